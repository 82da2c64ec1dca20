"""The doubly nonnegative relaxation, with facial reduction."""
