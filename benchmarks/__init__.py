"""Benchmarks. docs/reference/benchmarks.md has the commands and the current figures."""
