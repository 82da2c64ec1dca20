"""The compiled depth-first search inside one unit of work, and how it branches."""
