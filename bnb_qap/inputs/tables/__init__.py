"""Named tables and their columns, which files and Python objects share."""
