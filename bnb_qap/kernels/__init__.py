"""Compiled building blocks that know nothing of the QAP."""
