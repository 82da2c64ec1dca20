"""The assignment of rows to columns that each have some seats, in float64, with reduced costs."""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_int, entry, inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy, private
from bnb_qap.kernels.reference import by_reference
from bnb_qap.kernels.vector import (
    LANES,
    bits,
    least,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from bnb_qap.system.arrays import Floats, Ints


class CapacitatedSpace(NamedTuple):
    """Working arrays. After a solve, `column_of` holds the optimal assignment.

    A column's `dual` is at most 0, and is 0 while it has a seat `left`. In the search for a path,
    a column has either a `distance` so far, or has been `closed_at` its final one. `closed`
    counts those steps.
    """

    column_of: Ints
    row_dual: Floats
    dual: Floats
    left: Ints
    distance: Floats
    closed_at: Floats
    came_from: Ints
    closed: Ints

    @classmethod
    def make(cls, rows: int, width: int) -> "CapacitatedSpace":
        """Room for problems up to this shape."""
        real, whole = padded(3, width), padded(2, width, dtype=np.int32)
        by_row, closed = (private(rows, np.int64), private(rows)), private(1, np.int64)
        return cls(*by_row, real[0], whole[0], real[1], real[2], whole[1], closed)


def solve_capacitated(cost: Floats, seats: Ints) -> tuple[float, Floats, Ints]:
    """The least cost, the reduced costs and the best columns, as `solve_assignment` gives them."""
    value, reduced, space = _solved(cost, seats)
    return value, reduced, space.column_of


def seat_prices(cost: Floats, seats: Ints) -> tuple[Ints, Floats] | None:
    """The best columns, and prices at which each row's is its cheapest; or None if none fit."""
    value, _, space = _solved(cost, seats)
    return (space.column_of, -space.dual[: len(seats)]) if value < np.inf else None


def _solved(cost: Floats, seats: Ints) -> tuple[float, Floats, CapacitatedSpace]:
    if not cost.min(initial=0.0) > -np.inf:
        raise np.linalg.LinAlgError("the costs of an assignment problem hold NaN or minus infinity")
    (rows, width), reduced = cost.shape, padded_copy(cost)
    reduced[:, width:] = np.inf
    space = CapacitatedSpace.make(rows, width)
    value = _solve(reduced, width, padded_copy(np.minimum(seats, rows), np.int32), space)
    return value, reduced[:, :width], space


@entry
def _solve(cost: Floats, width: int, seats: Ints, space: CapacitatedSpace) -> float:
    return reduce_capacitated(cost, len(cost), width, seats, 0.0, np.inf, by_reference(space))


@kernel
def reduce_capacitated(
    cost: Floats,
    rows: int,
    width: int,
    seats: Ints,
    value: float,
    limit: float,
    space: CapacitatedSpace,
) -> float:
    """Add the least cost to `value`, and overwrite `cost` with the reduced costs.

    Lanes past the width must be infinite. The solve stops once the sum is known to reach `limit`.
    """
    space.closed[0] = 0
    for start in range(0, width, LANES):
        store(load(seats, start), space.left, start)
        store(splat(0.0), space.dual, start)
    for row in range(rows):
        cheapest, column = _nearest(cost[row], width, space.left)
        value += cheapest
        space.row_dual[row], space.column_of[row] = cheapest, column if space.left[column] else -1
        space.left[column] = max(space.left[column] - 1, 0)
    if not value < limit:
        return value
    for row in range(rows):
        if space.column_of[row] < 0:
            length, end = _shortest_path(cost, rows, width, row, limit - value, space)
            if end < 0:
                return max(value + length, limit)
            value += length
            _augment(rows, width, row, end, length, space)
    for start in range(0, width, LANES):
        for row in range(rows):
            excess = load(cost, row, start) - load(space.dual, start) - space.row_dual[row]
            store(maximum(excess, 0), cost, row, start)
    return value


@inline
def _nearest(costs: Floats, width: int, left: Ints) -> tuple[float, int]:
    """The least entry and its column, which in a tie is one with a seat left."""
    lowest = splat(np.inf)
    for start in range(0, width, LANES):
        lowest = minimum(load(costs, start), lowest)
    cheapest, column = least(lowest), as_int(0)
    for start in range(0, width, LANES):
        ties = load(costs, start) == cheapest
        free = bits(ties & (load(left, start) > 0))
        if free:
            return cheapest, start + lowest_bit(free)
        if bits(ties):
            column = start + lowest_bit(bits(ties))
    return cheapest, column


@inline
def _shortest_path(
    cost: Floats, rows: int, width: int, source: int, limit: float, space: CapacitatedSpace
) -> tuple[float, int]:
    """Dijkstra's search from a waiting row to a seat. The end is -1 if it is `limit` or farther."""
    for start in range(0, width, LANES):
        store(splat(np.inf), space.distance, start)
        store(splat(np.inf), space.closed_at, start)
    _reach_through(cost, source, 0.0, width, space)
    while True:
        length, column = _nearest(space.distance, width, space.left)
        if not length < limit:
            return length, -1
        if space.left[column]:
            return length, column
        space.closed_at[column], space.distance[column] = length, np.inf
        space.closed[0] += 1
        for row in range(rows):
            if space.column_of[row] == column:
                _reach_through(cost, row, length, width, space)


@inline
def _reach_through(
    cost: Floats, row: int, so_far: float, width: int, space: CapacitatedSpace
) -> None:
    for start in range(0, width, LANES):
        through = load(cost, row, start) - load(space.dual, start) + (so_far - space.row_dual[row])
        known = load(space.distance, start)
        better = (through < known) & (load(space.closed_at, start) == np.inf)
        store(where(better, through, known), space.distance, start)
        store(where(better, row, load(space.came_from, start)), space.came_from, start)


@inline
def _augment(
    rows: int, width: int, source: int, end: int, length: float, space: CapacitatedSpace
) -> None:
    """Move the duals so that the path is tight, then flip the path."""
    space.row_dual[source] += length
    for row in range(rows):
        if space.column_of[row] >= 0:
            space.row_dual[row] += max(length - space.closed_at[space.column_of[row]], 0.0)
    for start in range(0, width, LANES):
        gained = maximum(length - load(space.closed_at, start), 0)
        store(load(space.dual, start) - gained, space.dual, start)
    space.left[end] -= 1
    while end >= 0:
        row = space.came_from[end]
        space.column_of[row], end = end, space.column_of[row]
