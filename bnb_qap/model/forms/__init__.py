"""The standard forms in which parts describe themselves to bounds and heuristics."""
