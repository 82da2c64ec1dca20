"""A lower bound on a linear assignment problem, from a few sweeps over its duals in int32.

A sweep sets each row's dual, or each column's, midway between its two cheapest entries. That seldom
reaches the optimum, but comes close at a fraction of the cost: it has no branch, and no step waits
for the least entry of a vector.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.transposition import transpose
from bnb_qap.kernels.vector import (
    LANES,
    convert,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.system.arrays import Ints

# Costs lie between 0 and this. A sweep moves the range of the duals by no more, so none overflows.
LARGEST_COST = 1 << 24
# The rounds over the rows and then the columns. In the last, a dual is its cheapest entry.
ROUNDS = 2
_FAR = np.int32(np.iinfo(np.int32).max)


class Ascent(NamedTuple):
    """The caller fills `costs`. The size is 2 or more."""

    costs: Ints
    transposed: Ints
    row_duals: Ints
    column_duals: Ints

    @classmethod
    def make(cls, size: int) -> "Ascent":
        """Room for this size."""
        return cls(*padded(2, size, size, dtype=np.int32), *padded(2, size, dtype=np.int32))


@kernel
def ascend(space: Ascent) -> float:
    """Find duals whose sum for a row and a column is at most their cost. Return the sum of all."""
    size, rows, columns = len(space.costs), space.row_duals, space.column_duals
    transpose(space.costs, space.transposed, size, size)
    for start in range(0, size, LANES):
        store(splat(np.int32(0)), columns, start)
    for left in range(ROUNDS - 1, -1, -1):
        _sweep(space.transposed, columns, rows, left == 0)
        _sweep(space.costs, rows, columns, left == 0)
    sums = splat(0.0)
    for start in range(0, size, LANES):
        both = convert(load(rows, start) + load(columns, start), np.float64)
        sums += where(lane_numbers() < size - start, both, 0)
    return total(sums)


@inline
def _sweep(costs: Ints, theirs: Ints, own: Ints, is_last: bool) -> None:
    """Set each column's dual, given those of the rows. The last is its cheapest entry."""
    size = len(costs)
    for start in range(0, size, LANES):
        cheapest = second = splat(_FAR)
        for row in range(size):
            entries = load(costs, row, start) - theirs[row]
            second = minimum(maximum(entries, cheapest), second)
            cheapest = minimum(entries, cheapest)
        store(cheapest if is_last else cheapest + second >> 1, own, start)
