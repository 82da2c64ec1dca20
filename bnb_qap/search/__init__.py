"""Branch and bound: the frontier, the unit of work, and the workers that carry it out."""
