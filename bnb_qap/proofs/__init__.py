"""Proof files: their checker and their steps. See docs/reference/proof-format.md."""
