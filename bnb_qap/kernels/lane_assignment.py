"""The linear assignment problem in exact int32 arithmetic, with a whole row in vector registers."""

import numpy as np

from bnb_qap.kernels.jit import as_index, as_int, inline, kernel
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    bits,
    lane_numbers,
    least,
    load_like,
    lowest_bit,
    maximum,
    minimum,
    store,
    total,
    where,
    wide_lane_numbers,
)
from bnb_qap.system.arrays import Ints

MAX_LANES = 2 * LANES
# Costs and limits lie in [0, COST_CAP]. Path lengths then stay below 4 * COST_CAP, which leaves
# room for six tag bits: five for the column, and one to prefer a free column in a tie.
COST_CAP = 1 << 23
_TAG_BITS = 6
_TAKEN = MAX_LANES
_FAR = np.iinfo(np.int32).max

# The rows of the working array. A finished solve leaves its duals there.
_ROW_OF, _COLUMN_OF, _CAME_FROM, ROW_DUAL, COLUMN_DUAL = range(5)


def lane_space() -> Ints:
    """The working array of `reduce_lanes`."""
    return padded(5, MAX_LANES, dtype=np.int32)


@kernel
def reduce_lanes(cost: Ints, size: int, limit: int, space: Ints) -> int:
    """Solve a problem of size up to `MAX_LANES`, and return its value.

    `cost` is overwritten with the reduced costs. If the value is `limit` or more, the solve
    stops as soon as that is certain, returns `limit` and leaves `cost` as it was.
    """
    if size <= LANES:
        return _reduce(cost, size, limit, space, lane_numbers())
    return _reduce(cost, size, limit, space, wide_lane_numbers())


@inline
def _reduce(cost: Ints, size: int, limit: int, space: Ints, lane: Vector) -> int:
    inside = lane < size
    dual = load_like(lane, cost, 0, 0)
    for row in range(1, size):
        dual = minimum(dual, load_like(lane, cost, row, 0))
    value = as_int(total(where(inside, dual, 0)))

    # Each row takes a cheapest column if one is free. The others wait for a shortest path.
    free, waiting = (1 << size) - 1, 0
    tag = lane
    for row in range(size):
        excess = where(inside, load_like(lane, cost, row, 0) - dual, _FAR)
        cheapest = least(excess)
        space[ROW_DUAL, row] = cheapest
        value += cheapest
        choices = bits(excess == cheapest) & free
        if choices:
            column = lowest_bit(choices)
            free ^= 1 << column
            tag = where(lane == column, lane | _TAKEN, tag)
            space[_ROW_OF, column] = row
            space[_COLUMN_OF, row] = column
        else:
            waiting |= 1 << row
    store(dual, space, COLUMN_DUAL, 0)

    while waiting and value < limit:
        source = lowest_bit(waiting)
        waiting &= waiting - 1
        distance = load_like(lane, cost, source, 0) - dual - space[ROW_DUAL, source]
        came_from = lane * 0 + source
        closed = where(inside, lane * 0, _FAR)
        while True:
            key = least((distance << _TAG_BITS | tag) & _FAR | closed)
            length, column = key >> _TAG_BITS, key & (_TAKEN - 1)
            if value + length >= limit:
                return limit
            if not key & _TAKEN:
                break
            closed = where(lane == column, _FAR, closed)
            row = as_index(space[_ROW_OF, column])
            # An assigned pair is tight, which gives its row's dual.
            offset = length - cost[row, column] + space[COLUMN_DUAL, column]
            through = load_like(lane, cost, row, 0) - dual + offset
            came_from = where(through < distance, row, came_from)
            distance = minimum(through, distance)
        value += length
        dual -= maximum(length - distance, 0)
        tag = where(lane == column, lane | _TAKEN, tag)
        store(dual, space, COLUMN_DUAL, 0)
        store(came_from, space, _CAME_FROM, 0)
        _flip_path(source, column, space)
    if value >= limit:
        return limit

    for row in range(size):
        column = space[_COLUMN_OF, row]
        row_dual = cost[row, column] - space[COLUMN_DUAL, column]
        space[ROW_DUAL, row] = row_dual
        store(load_like(lane, cost, row, 0) - dual - row_dual, cost, row, 0)
    return value


@inline
def _flip_path(source: int, column: int, space: Ints) -> None:
    row = -1
    while row != source:
        row = space[_CAME_FROM, as_index(column)]
        space[_ROW_OF, as_index(column)] = row
        space[_COLUMN_OF, as_index(row)], column = column, space[_COLUMN_OF, as_index(row)]
