"""The tree: its nodes, what is known of it, and the workers that search parts of it."""
