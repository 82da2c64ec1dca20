"""Tables of who takes what, from a file or a data frame."""
