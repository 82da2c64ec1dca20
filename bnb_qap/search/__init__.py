"""Branch and bound. `solving` leads a run, and the folders hold its parts."""
