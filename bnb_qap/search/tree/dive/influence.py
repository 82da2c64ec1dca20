"""A guess, before any child is bounded, at which assignments will tighten the bound most.

Reduced costs miss what a bound gains once a pair is fixed and its interactions become linear. That
gain grows with how far the row's entries stray from the mean of the matrix's free part.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_index, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.vector import LANES, lane_numbers, load, maximum, sqrt, store, where
from bnb_qap.presolve.matrices import symmetric_part
from bnb_qap.system.arrays import Floats, Ints

# How much a row's distance from the common mean counts, beside the variance within the row.
OFFSET_WEIGHT = 1.5
# Added to each row's relative variation, so that a nearly constant row is not ruled out.
EVENNESS = 0.15


class Influence(NamedTuple):
    """One matrix's row sums and sums of squares over the free indices, at each depth.

    `discount` is the result: for each free row, a factor on the guessed size of its subtrees.
    """

    matrix: Floats
    sums: Floats
    squares: Floats
    discount: Floats

    @classmethod
    def make(cls, matrix: Floats) -> "Influence":
        """The sums at the root.

        The unit is a power of two. Sums of whole numbers then stay exact in any order, so a node
        branches alike whether it is reached in a dive or taken from the frontier.
        """
        n, scaled = len(matrix), np.ldexp(symmetric_part(matrix), -np.frexp(abs(matrix).max())[1])
        sums, squares = padded(2, n, n)
        sums[0, :n], squares[0, :n] = scaled.sum(axis=1), (scaled**2).sum(axis=1)
        return cls(padded_copy(scaled), sums, squares, padded(n) + 1)


@kernel
def remove_index(influence: Influence, depth: int, index: int) -> None:
    """Derive the sums at `depth` from the parent's, once `index` is fixed."""
    for start in range(0, len(influence.matrix), LANES):
        entries = load(influence.matrix, index, start)
        store(load(influence.sums, depth - 1, start) - entries, influence.sums, depth, start)
        squares = load(influence.squares, depth - 1, start) - entries * entries
        store(squares, influence.squares, depth, start)


@kernel
def set_discounts(influence: Influence, free: Ints, depth: int, size: int) -> None:
    """Discount each free row by the square root of its variation, relative to the average row's."""
    sums, squares, discount = influence.sums[depth], influence.squares[depth], influence.discount
    share, within = 1 / size, 1 / (size - 1)
    mean = all_variations = 0.0
    for k in range(size):
        mean += sums[as_index(free[k])] * share
    for k in range(size):
        own = sums[as_index(free[k])]
        variance = squares[as_index(free[k])] - own * own * within
        discount[k] = variation = variance + OFFSET_WEIGHT * share * (own - mean) ** 2
        all_variations += variation
    scale = size / max(all_variations, 1e-13)
    for start in range(0, size, LANES):
        relative = where(lane_numbers() < size - start, load(discount, start) * scale, 0)
        store(1 / sqrt(maximum(relative, 0) + EVENNESS), discount, start)
