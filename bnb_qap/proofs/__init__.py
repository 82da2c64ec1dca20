"""Proof files: their checker, their steps, and what they cover. See docs/proofs.md."""
