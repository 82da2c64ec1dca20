"""Pickles of release 0.2 name these modules. Their classes have moved."""
