"""The first level of the reformulation-linearisation technique."""
