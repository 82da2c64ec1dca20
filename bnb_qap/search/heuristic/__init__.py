"""Tabu search, and when it gets to run."""
