"""The linear assignment problem in float64, at any size, with its reduced costs.

SciPy's solver gives no dual solution, and cannot be called from a kernel.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_int, compact, entry, inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.reference import by_reference
from bnb_qap.kernels.vector import (
    LANES,
    bits,
    lane_numbers,
    least,
    load,
    lowest_bit,
    minimum,
    splat,
    store,
    where,
)
from bnb_qap.system.arrays import Floats, Ints


class AssignmentSpace(NamedTuple):
    """Working arrays. After a solve, `column_of` holds the optimal assignment.

    In the search for a path, a column is `waiting` (1) until its distance is final (0).
    """

    column_of: Ints
    row_of: Ints
    came_from: Ints
    row_dual: Floats
    column_dual: Floats
    distance: Floats
    waiting: Floats

    @classmethod
    def make(cls, size: int) -> "AssignmentSpace":
        """Room for problems up to this size."""
        return cls(*padded(3, size, dtype=np.int32), *padded(4, size))


def solve_assignment(cost: Floats) -> tuple[float, Floats, Ints]:
    """The least cost, the reduced costs and the best permutation of a square matrix.

    An infinite entry forbids its pair. If no permutation is left, the cost is infinite.
    NaN or minus infinity raises `LinAlgError`: the solver would take either for a forbidden pair.
    """
    cost = np.asarray(cost, dtype=float)
    if not cost.min(initial=0.0) > -np.inf:
        raise np.linalg.LinAlgError("the costs of an assignment problem hold NaN or minus infinity")
    size, reduced = len(cost), padded_copy(cost)
    space = AssignmentSpace.make(size)
    value = _solve(reduced, space)
    return value, reduced[:, :size].copy(), space.column_of[:size].astype(np.int64)


@entry
def _solve(cost: Floats, space: AssignmentSpace) -> float:
    return reduce_costs(cost, len(cost), by_reference(space))


@kernel
def reduce_costs(cost: Floats, size: int, space: AssignmentSpace) -> float:
    """Solve by shortest augmenting paths, overwrite `cost` with reduced costs, return the value.

    The rows of `cost` are read in whole vectors, so it must be `padded`.
    """
    row_dual, column_dual = space.row_dual, space.column_dual
    for k in range(size):
        space.row_of[k] = -1
        row_dual[k] = column_dual[k] = 0.0
    for row in range(size):
        end = _shortest_path(cost, size, row, space)
        if end < 0:
            return np.inf
        _augment(size, row, end, space)
    value = 0.0
    for row in range(size):
        value += row_dual[row] + column_dual[row]
        for column in range(size):
            cost[row, column] = max(cost[row, column] - row_dual[row] - column_dual[column], 0.0)
    return value


@compact
def _shortest_path(cost: Floats, size: int, row: int, space: AssignmentSpace) -> int:
    """Dijkstra's search from an unassigned row. Return the free column it ends in, or -1."""
    for start in range(0, size, LANES):
        store(splat(np.inf), space.distance, start)
        store(where(lane_numbers() < size - start, splat(1.0), 0.0), space.waiting, start)
    so_far = 0.0
    while True:
        offset, lowest = so_far - space.row_dual[row], splat(np.inf)
        for start in range(0, size, LANES):
            through = load(cost, row, start) + offset - load(space.column_dual, start)
            known, waiting = load(space.distance, start), load(space.waiting, start) > 0
            better = waiting & (through < known)
            known = where(better, through, known)
            store(known, space.distance, start)
            store(where(better, row, load(space.came_from, start)), space.came_from, start)
            lowest = minimum(where(waiting, known, np.inf), lowest)
        so_far = least(lowest)
        if so_far == np.inf:
            return -1
        nearest = _waiting_at(so_far, size, space)
        if space.row_of[nearest] < 0:
            return nearest
        space.waiting[nearest], row = 0.0, as_int(space.row_of[nearest])


@inline
def _waiting_at(distance: float, size: int, space: AssignmentSpace) -> int:
    """A waiting column at that distance, and a free one if there is any."""
    column = as_int(0)
    for start in range(0, size, LANES):
        ties = (load(space.waiting, start) > 0) & (load(space.distance, start) == distance)
        free = bits(ties & (load(space.row_of, start) < 0))
        if free:
            return start + lowest_bit(free)
        if bits(ties):
            column = start + lowest_bit(bits(ties))
    return column


@kernel
def _augment(size: int, source: int, end: int, space: AssignmentSpace) -> None:
    """Move the duals so that the path is tight, then flip the path."""
    length = space.distance[end]
    space.row_dual[source] += length
    for column in range(size):
        if not space.waiting[column]:
            space.row_dual[space.row_of[column]] += length - space.distance[column]
            space.column_dual[column] -= length - space.distance[column]
    row = -1
    while row != source:
        row = space.came_from[end]
        space.row_of[end] = row
        space.column_of[row], end = end, space.column_of[row]
