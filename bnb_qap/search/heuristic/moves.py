"""Tabu search for few facilities on many locations: one moves to a free location, or two swap."""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_int, compact, entry, inline
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.pinned import pinned
from bnb_qap.kernels.vector import LANES, bits, least, load, lowest_bit, store, where
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.matrices import barred_linear
from bnb_qap.presolve.reduction import both_ways
from bnb_qap.search.tree.symmetry import facility_group
from bnb_qap.system.arrays import Floats, Ints, Records

# A facility may not go back for a number of moves between these shares of the size.
TENURES = 0.2, 1.1


class Walk(NamedTuple):
    """One tabu walk.

    Attributes
    ----------
    placed
        What each facility would cost at each column, with all others staying.
    is_taken
        1 for each column that has a facility.
    barred_until
        The move until which a facility may not go back to a column.
    twins
        The same number for facilities whose swap changes nothing.
    """

    lengths: Floats
    flow: Floats
    placed: Floats
    current: Ints
    is_taken: Ints
    barred_until: Floats
    twins: Ints
    best: Ints


class Moves:
    """Walks that keep to the mask, on a root whose only constraint is one seat for each column."""

    def __init__(self, root: Capacitated) -> None:
        n, m = root.linear.shape
        self._root = root
        self._linear = barred_linear(root)
        self._lengths = both_ways(root.distance)
        self._twins = facility_group(root, automorphisms=False).twins
        unlike = (self._twins[:, None] != self._twins).sum()
        self.move_work = 300.0 + 3.0 * float(unlike) + 12.0 * n * -(-m // LANES)

    def walk(self, start: Ints, moves: int, random: np.random.Generator, signals: Records) -> Ints:
        """Make this many moves, and return the best solution on the way."""
        n, m = self._root.linear.shape
        placed = padded(n, m)
        placed[:], placed[:, :m] = np.inf, self._linear
        walk = Walk(
            lengths=self._lengths,
            flow=np.array(self._root.flow, order="C"),
            placed=placed,
            current=start.copy(),
            is_taken=padded(m, dtype=np.int32),
            barred_until=padded(n, m),
            twins=self._twins.copy(),
            best=start.copy(),
        )
        tenures = random.uniform(TENURES[0] * n, TENURES[1] * n + 2, (moves, 2))
        run_walk(pinned(walk), tenures, signals)
        return walk.best


@entry
def run_walk(walk: Walk, tenures: Floats, signals: Records) -> None:
    """Make one move for each row of `tenures`, and keep the best solution."""
    p, cost, best_cost = walk.current, 0.0, 0.0
    for i in range(len(p)):
        _count_in(walk, i, p[i], as_int(1))
    for move in range(len(tenures)):
        i, column, other = _best_move(walk, move, best_cost - cost)
        if signals[0].stop:
            return
        for turn in range(0 if i < 0 else 1 if other < 0 else 2):
            mover, old = (other if turn else i), p[other if turn else i]
            cost += walk.placed[mover, column] - walk.placed[mover, old]
            _count_in(walk, mover, old, as_int(-1))
            p[mover] = column
            _count_in(walk, mover, column, as_int(1))
            walk.barred_until[mover, old] = move + tenures[move, turn]
            column = old
        if cost < best_cost:
            best_cost = cost
            for k in range(len(p)):
                walk.best[k] = p[k]


@compact
def _count_in(walk: Walk, facility: int, column: int, sign: int) -> None:
    """Add what a facility at a column means for all others, or take it away."""
    flow = walk.flow
    for k in range(len(flow)):
        out, back = sign * flow[facility, k], sign * flow[k, facility]
        for start in range(0, len(walk.is_taken) if out or back else 0, LANES):
            added = load(walk.lengths, 0, column, start) * out
            added += load(walk.lengths, 1, column, start) * back
            store(load(walk.placed, k, start) + added, walk.placed, k, start)
    walk.is_taken[column] += sign


@compact
def _best_move(walk: Walk, move: int, aspiration: float) -> tuple[int, int, int]:
    """The facility, its new column, and the one that it swaps with or -1.

    It is the cheapest move that is not tabu, or that changes the cost by less than `aspiration`.
    """
    p, barred, best, found = walk.current, walk.barred_until, np.inf, (-1, -1, -1)
    for i in range(len(p)):
        own = walk.placed[i, p[i]]
        for start in range(0, len(walk.is_taken), LANES):
            change = load(walk.placed, i, start) - own
            wanted = (load(barred, i, start) <= move) | (change < aspiration)
            change = where(wanted & (load(walk.is_taken, start) == 0), change, np.inf)
            if bits(change < best):
                best = least(change)
                found = (i, start + lowest_bit(bits(change == best)), as_int(-1))
        for k in range(i):
            if walk.twins[i] == walk.twins[k]:
                continue
            change = _swap_change(walk, i, k)
            is_free = min(barred[i, p[k]], barred[k, p[i]]) <= move
            if change < best and (is_free or change < aspiration):
                best, found = change, (i, p[k], k)
    return found


@inline
def _swap_change(walk: Walk, i: int, k: int) -> float:
    """In `placed`, each sees the other stay."""
    placed, d, a, b = walk.placed, walk.lengths[0], walk.current[i], walk.current[k]
    change = placed[i, b] - placed[i, a] + placed[k, a] - placed[k, b]
    return change + (walk.flow[i, k] + walk.flow[k, i]) * (d[a, b] + d[b, a] - d[a, a] - d[b, b])
