"""Simulated annealing for shared locations and constraints, at any size.

Its one move is an *exchange*: some rows of two columns each go over to the other. That covers a
shift, a swap, a Kempe chain (Thompson and Dowsland, 1996) and the swap of two whole columns.
"""
