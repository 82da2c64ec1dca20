"""The linear assignment problem in float64, at any size, with its reduced costs.

SciPy's solver gives no dual solution, and cannot be called from a kernel.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask
from bnb_qap.kernels.jit import entry, kernel
from bnb_qap.kernels.memory import private
from bnb_qap.kernels.reference import by_reference


class AssignmentSpace(NamedTuple):
    """Working arrays. After a solve, `column_of` holds the optimal assignment."""

    column_of: Ints
    row_of: Ints
    came_from: Ints
    row_price: Floats
    column_price: Floats
    distance: Floats
    reached: Mask

    @classmethod
    def make(cls, size: int) -> "AssignmentSpace":
        """Room for problems up to this size."""
        whole, real = private((3, size), np.int64), private((3, size))
        return cls(whole[0], whole[1], whole[2], real[0], real[1], real[2], private(size, bool))


def solve_assignment(cost: Floats) -> tuple[float, Floats, Ints]:
    """The least cost, the reduced costs and the best permutation of a square matrix.

    An infinite entry forbids its pair. If no permutation is left, the cost is infinite.
    NaN or minus infinity raises `LinAlgError`: the solver would take either for a forbidden pair.
    """
    reduced = np.array(cost, dtype=float, order="C")
    if not reduced.min(initial=0.0) > -np.inf:
        raise np.linalg.LinAlgError("the costs of an assignment problem hold NaN or minus infinity")
    space = AssignmentSpace.make(len(reduced))
    return _solve(reduced, space), reduced, space.column_of


@entry
def _solve(cost: Floats, space: AssignmentSpace) -> float:
    return reduce_costs(cost, len(cost), by_reference(space))


@kernel
def reduce_costs(cost: Floats, size: int, space: AssignmentSpace) -> float:
    """Solve by shortest augmenting paths, overwrite `cost` with reduced costs, return the value."""
    row_price, column_price = space.row_price, space.column_price
    for k in range(size):
        space.row_of[k] = -1
        row_price[k] = column_price[k] = 0.0
    for row in range(size):
        end = _shortest_path(cost, size, row, space)
        if end < 0:
            return np.inf
        _augment(size, row, end, space)
    value = 0.0
    for row in range(size):
        value += row_price[row] + column_price[row]
        for column in range(size):
            cost[row, column] = max(cost[row, column] - row_price[row] - column_price[column], 0.0)
    return value


@kernel
def _shortest_path(cost: Floats, size: int, row: int, space: AssignmentSpace) -> int:
    """Dijkstra's search from an unassigned row. Return the free column it ends in, or -1."""
    distance, reached, price = space.distance, space.reached, space.column_price
    came_from, row_of = space.came_from, space.row_of
    for column in range(size):
        distance[column] = np.inf
        reached[column] = False
    so_far = 0.0
    while True:
        offset = so_far - space.row_price[row]
        nearest, so_far = -1, np.inf
        for column in range(size):
            if reached[column]:
                continue
            through = offset + cost[row, column] - price[column]
            if through < distance[column]:
                distance[column] = through
                came_from[column] = row
            if distance[column] < so_far or (distance[column] == so_far and row_of[column] < 0):
                nearest, so_far = column, distance[column]
        if so_far == np.inf:
            return -1
        if row_of[nearest] < 0:
            return nearest
        reached[nearest] = True
        row = row_of[nearest]


@kernel
def _augment(size: int, source: int, end: int, space: AssignmentSpace) -> None:
    """Move the prices so that the path is tight, then flip the path."""
    length = space.distance[end]
    space.row_price[source] += length
    for column in range(size):
        if space.reached[column]:
            space.row_price[space.row_of[column]] += length - space.distance[column]
            space.column_price[column] -= length - space.distance[column]
    row = -1
    while row != source:
        row = space.came_from[end]
        space.row_of[end] = row
        space.column_of[row], end = end, space.column_of[row]
