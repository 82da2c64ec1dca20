"""The nodes of the tree, and the workers that search below them."""
