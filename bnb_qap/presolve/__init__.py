"""A model becomes a root: a minimisation, at a scale that float64 can hold."""
