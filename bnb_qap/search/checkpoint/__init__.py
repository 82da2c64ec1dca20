"""What a search stores: its checkpoint, and its proof."""
