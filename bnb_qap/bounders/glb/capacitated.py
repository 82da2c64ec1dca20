"""The Gilmore-Lawler bound in the capacitated form.

Facility i at location j pays at least its heaviest flow times the distance to the nearest other
free seat, and so on down. Negative flows meet the farthest seats in the same way.

Where the free rows are the last ones and their *doll* is known, that takes the place of those
products: it is the least that these rows can cost each other.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.compiled import BoundNode, CompiledBounder
from bnb_qap.bounders.glb.sorted_rows import SortedRows, nearest_seats, remove_index, signed_parts
from bnb_qap.kernels.capacitated_assignment import CapacitatedSpace, reduce_capacitated
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import entry, inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.vector import LANES, bits, lane_numbers, load, store, where
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.reduction import Path
from bnb_qap.system.arrays import Floats

# Nominal nanoseconds: for a node, for each vector of its costs, and for each vector and row, in
# the products and in the long augmenting paths where few columns are shared by many rows.
NODE_WORK, VECTOR_WORK, PRODUCT_WORK, CROWDED_WORK = 500.0, 60.0, 1.0, 6.0
# The same for each further vector of a row, in a step of an augmenting path.
STEP_WORK = 15.0


class Pulls(NamedTuple):
    """Flows of 0 or more, each row falling, and for each column the nearest seats, rising.

    ``nearest[depth, k, j]`` is the distance from j to its k-th, and ``towards[l, j]`` that to l.
    """

    any: bool
    flow: SortedRows
    nearest: Floats
    towards: Floats
    products: Floats

    @classmethod
    def make(cls, flow: Floats, distance: Floats, root: Capacitated) -> "Pulls":
        """Sort both at the root."""
        n, m = root.linear.shape
        nearest = padded(n, n, m)
        nearest[0, : n - 1, :m] = nearest_seats(distance, root.seats, n - 1).T
        rows = SortedRows.make(flow, -1.0)
        return cls(bool(flow.any()), rows, nearest, padded_copy(distance.T), padded(n, m))


class CapacitatedState(NamedTuple):
    """One worker's arrays: for the positive flows, and for the negative ones, negated."""

    positive: Pulls
    negative: Pulls
    dolls: Floats
    space: CapacitatedSpace


class CapacitatedGlb(CompiledBounder):
    """The bound for one problem."""

    root: Capacitated
    strong_branching_gap, strong_branching_lines = 0.5, 4

    def __init__(self, root: Capacitated, dolls: Floats | None = None) -> None:
        """`dolls` are by the first row, and minus infinity where they are not known."""
        super().__init__(root)
        self._dolls = np.full(root.size, -np.inf) if dolls is None else dolls.copy()

    @property
    def bound_node(self) -> BoundNode:
        """The kernel."""
        return _bound

    def make_state(self) -> CapacitatedState:
        """One worker's arrays."""
        positive, negative = (Pulls.make(*part, self.root) for part in signed_parts(self.root))
        space = CapacitatedSpace.make(*self.root.linear.shape)
        return CapacitatedState(positive, negative, self._dolls.copy(), space)


@entry
def _bound(state: CapacitatedState, path: Path, depth: int, cutoff: float) -> float:
    has_doll = state.dolls[depth] > -np.inf and path.facilities[depth, 0] == depth
    constant = path.steps[depth].constant + (state.dolls[depth] if has_doll else 0.0)
    if not has_doll:
        write_products(state.positive, path, depth)
        write_products(state.negative, path, depth)
    write_costs(state, path, depth, not has_doll)
    return finish(state, path, depth, constant, cutoff)


@inline
def write_costs(state: CapacitatedState, path: Path, depth: int, with_products: bool) -> None:
    """Write the pairs' costs where their reduced costs will be."""
    size, width = path.size - depth, path.columns
    for start in range(0, width, LANES):
        inside = lane_numbers() < width - start
        for row in range(size):
            cost = load(path.linear, depth, row, start)
            if with_products:
                cost += load(state.positive.products, row, start)
                cost += load(state.negative.products, row, start)
            store(where(inside, cost, np.inf), path.reduced, depth, row, start)
        path.meter[0].work += PRODUCT_WORK * size * size * with_products


@inline
def finish(state: CapacitatedState, path: Path, depth: int, value: float, cutoff: float) -> float:
    """Add to `value` the least that the rows pay for their seats, and leave the reduced costs."""
    size, width, seats = path.size - depth, path.columns, path.seats[depth]
    value = reduce_capacitated(path.reduced[depth], size, width, seats, value, cutoff, state.space)
    per_row = (width + LANES - 1) // LANES
    row_work = CROWDED_WORK if per_row == 1 else 0.0
    path.meter[0].work += NODE_WORK + size * per_row * (VECTOR_WORK + size * row_work)
    path.meter[0].work += STEP_WORK * state.space.closed[0] * (per_row - 1)
    return value


@kernel
def write_products(pulls: Pulls, path: Path, depth: int) -> None:
    """Bring the sorted rows down to `depth`, and write their scalar products."""
    if not pulls.any:
        return
    for level in range(1 if depth == path.meter[0].base else depth, depth + 1):
        remove_index(pulls.flow, path.facilities, level, path.size - level, path.steps[level].row)
        _remove_seat(pulls, level, path.size - level, path.steps[level].column, path.columns)
    size, flows, ranks = path.size - depth, pulls.flow.ranked[depth], 0
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        while ranks < size - 1 and bits(inside & (load(flows, ranks, start) > 0)):
            ranks += 1
    multiply(flows, pulls.nearest[depth], pulls.products, size, ranks, path.columns)


@kernel
def _remove_seat(pulls: Pulls, depth: int, size: int, taken: int, width: int) -> None:
    """The entries nearer than the seat that was taken stay, and the rest move up."""
    parent, child = pulls.nearest[depth - 1], pulls.nearest[depth]
    for start in range(0, width, LANES):
        leaving, here = load(pulls.towards, taken, start), load(parent, 0, start)
        for rank in range(size - 1):
            following = load(parent, rank + 1, start)
            store(where(here < leaving, here, following), child, rank, start)
            here = following
