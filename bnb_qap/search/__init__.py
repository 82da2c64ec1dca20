"""Branch and bound. `strategy` and `root` lead a run; the folders hold its parts."""
