"""Robust tabu search, restarted from shaken copies of good solutions."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.bounders.linear import assign
from bnb_qap.kernels.jit import as_int, entry, inline, kernel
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
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.subproblem import Subproblem

# Moves in one walk, per facility. Long walks suit uniform data; restarts suit skewed data.
WALK_LENGTH = 20
# Walks without progress after which the search starts again from a random permutation.
PATIENCE = 15


class Walk(NamedTuple):
    """One tabu walk. Column k stands for the location that facility k holds now.

    Attributes
    ----------
    placed
        ``placed[0, i, k]`` is what facility i would cost there, with all others staying.
        ``placed[1]`` is its transpose, so that both directions load as vectors.
    barred_until
        The move until which facility i may not go back there, and its transpose.
    flow_sum, distance_sum
        Each matrix plus its transpose.
    """

    flow: Floats
    distance: Floats
    flow_sum: Floats
    distance_sum: Floats
    placed: Floats
    barred_until: Floats
    own_cost: Floats
    changes: Floats
    current: Ints
    best: Ints


class TabuSearch:
    """A search that can be carried on at any time. It visits only allowed permutations."""

    def __init__(self, root: Subproblem, real_rows: int, seed: int) -> None:
        self._root, self._real_rows = root, real_rows
        self._linear = barred_linear(root)
        self._random = np.random.default_rng(seed)
        self._base: Ints = np.arange(root.size)
        self._base_cost = np.inf
        self._stalled = PATIENCE
        self.move_work = 400.0 + root.size * (15.0 + 0.7 * root.size)

    def run(self, work: float, signals: Records, start: Ints | None = None) -> tuple[Ints, float]:
        """Search for about this much work. Return the best permutation seen, and the work done."""
        best, best_cost = self._base, np.inf
        moves = left = max(int(work / self.move_work), 1)
        while left > 0 and (left == moves or not signals["stop"][0]):
            length = min(left, WALK_LENGTH * self._root.size)
            left -= length
            found, start = (
                self._walk(self._shaken() if start is None else start, length, signals),
                None,
            )
            cost = self._root.cost(found) if self._root.admits(found) else np.inf
            self._stalled += 1
            if cost < self._base_cost:
                self._stalled = 0
            if cost <= self._base_cost:
                self._base, self._base_cost = found, cost
            if cost < best_cost or best_cost == np.inf:
                best, best_cost = found, cost
        return best, (moves - left) * self.move_work

    def adopt(self, permutation: Ints) -> None:
        """Go on from a good permutation that was found elsewhere."""
        self._base, self._base_cost, self._stalled = permutation, self._root.cost(permutation), 0

    def _shaken(self) -> Ints:
        """A random allowed permutation that keeps part of the base."""
        n = self._root.size
        noise = np.where(self._root.allowed, self._random.random(self._linear.shape), np.inf)
        if self._stalled >= PATIENCE:
            self._base_cost = np.inf
        else:
            kept = self._random.permutation(n)[: int(n * self._random.uniform(0.3, 0.8))]
            noise[kept, self._base[kept]] -= n + 1
        return assign(self._root, noise)[2]

    def _walk(self, start: Ints, length: int, signals: Records) -> Ints:
        n, flow = self._root.size, self._root.flow
        distance = self._root.distance[start][:, start]
        placed = self._linear[:, start] + flow @ distance.T + flow.T @ distance
        walk = Walk(
            flow=np.array(flow, order="C"),
            distance=np.array(self._root.distance, order="C"),
            flow_sum=padded_copy(flow + flow.T),
            distance_sum=padded_copy(distance + distance.T),
            placed=padded_copy(np.array([placed, placed.T])),
            barred_until=padded(2, n, n),
            own_cost=padded_copy(placed.diagonal()),
            changes=padded(4, n),
            current=start.copy(),
            best=start.copy(),
        )
        run_walk(walk, self._real_rows, self._tenures(length), signals)
        return walk.best

    def _tenures(self, length: int) -> Floats:
        """For each move, how long its two facilities may not go back."""
        n = self._root.size
        return self._random.uniform(0.2 * n, 1.1 * n + 2, (length, 2))


@entry
def run_walk(arrays: Walk, real_rows: int, tenures: Floats, signals: Records) -> None:
    """Make one move for each row of `tenures`, and leave the best permutation in the walk."""
    walk = by_reference(arrays)
    above_best = 0.0
    for move in range(len(tenures)):
        r, s, change = _best_swap(walk, real_rows, move, -above_best)
        if signals[0].stop:
            return
        if change == np.inf:
            continue
        barred = walk.barred_until
        barred[0, r, r] = barred[1, r, r] = move + tenures[move, 0]
        barred[0, s, s] = barred[1, s, s] = move + tenures[move, 1]
        _swap(walk, r, s)
        above_best += change
        if above_best < 0:
            above_best = 0.0
            for k in range(len(walk.best)):
                walk.best[k] = walk.current[k]


@kernel
def _best_swap(walk: Walk, real_rows: int, move: int, aspiration: float) -> tuple[int, int, float]:
    """The cheapest swap that is not tabu, or that changes the cost by less than `aspiration`."""
    n = len(walk.current)
    placed, barred, own = walk.placed, walk.barred_until, walk.own_cost
    flow_sum, distance_sum = walk.flow_sum, walk.distance_sum
    best_r, best_s, best = 0, 0, np.inf
    for start in range(0, n, LANES):
        lane = lane_numbers() + start
        lowest, lowest_row = splat(np.inf), lane
        for r in range(min(start + LANES, real_rows)):
            change = load(placed, 0, r, start) + load(placed, 1, r, start) - load(own, start)
            change += load(flow_sum, r, start) * load(distance_sum, r, start) - own[r]
            free = minimum(load(barred, 0, r, start), load(barred, 1, r, start)) <= move
            better = (free | (change < aspiration)) & (lane > r) & (lane < n) & (change < lowest)
            lowest, lowest_row = where(better, change, lowest), where(better, r, lowest_row)
        if least(lowest) < best:
            best = least(lowest)
            offset = lowest_bit(bits(lowest == best))
            best_r = as_int(least(where(lane == start + offset, lowest_row, n)))
            best_s = start + offset
    return best_r, best_s, best


@kernel
def _swap(walk: Walk, r: int, s: int) -> None:
    """Exchange two facilities' locations, which changes `placed` by a matrix of rank two."""
    a, b, p, changes, placed = walk.flow, walk.distance, walk.current, walk.changes, walk.placed
    n = len(p)
    for k in range(n):
        changes[0, k], changes[1, k] = a[k, r] - a[k, s], b[p[k], p[s]] - b[p[k], p[r]]
        changes[2, k], changes[3, k] = a[r, k] - a[s, k], b[p[s], p[k]] - b[p[r], p[k]]
    for side in range(2):
        for start in range(0, n, LANES):
            out, back = load(changes, 1 - side, start), load(changes, 3 - side, start)
            for i in range(n):
                moved = out * changes[side, i] + back * changes[2 + side, i]
                store(load(placed, side, i, start) + moved, placed, side, i, start)
    _exchange(placed[0], placed[1], r, s)
    _exchange(walk.barred_until[0], walk.barred_until[1], r, s)
    _exchange(walk.distance_sum, walk.distance_sum, r, s)
    p[r], p[s] = p[s], p[r]
    for k in range(n):
        walk.own_cost[k] = placed[0, k, k]


@inline
def _exchange(by_column: Floats, by_row: Floats, r: int, s: int) -> None:
    """Exchange two columns of one matrix, and the same two rows of another."""
    n = len(by_column)
    for start in range(0, n, LANES):
        first, second = load(by_row, r, start), load(by_row, s, start)
        store(second, by_row, r, start)
        store(first, by_row, s, start)
    for k in range(n):
        by_column[k, r], by_column[k, s] = by_column[k, s], by_column[k, r]
