"""Doubts about a table that was read, and refusals of what cannot be meant."""
