"""Tabu search in the capacitated form: a facility moves to a free seat, or swaps with another.

A walk may violate constraints at a penalty, which rises while it does and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.jit import as_int, compact, entry, inline
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.pinned import Callee, call, keep_alive, pinned
from bnb_qap.kernels.vector import LANES, bits, least, load, lowest_bit, store, where
from bnb_qap.plain.capacitated import Capacitated
from bnb_qap.plain.constraint import Calls, Violations
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.reduction import both_ways
from bnb_qap.search.tree.symmetry import facility_group

# Each move multiplies or divides the penalty of a violation by this, within a factor of its first.
PENALTY_STEP, PENALTY_RANGE = 1.1, 1e3
# A facility may not go back for a number of moves between these shares of the size.
TENURES = 0.2, 1.1


class Walk(NamedTuple):
    """One tabu walk.

    Attributes
    ----------
    placed
        What each facility would cost at each column, with all others staying.
    violations, pricers
        What the constraints make of each move, and the addresses of their kernels.
    barred_until
        The move until which a facility may not go back to a column.
    twins
        The same number for facilities whose swap changes nothing.
    """

    lengths: Floats
    flow: Floats
    placed: Floats
    violations: Violations
    pricers: Ints
    barred_until: Floats
    twins: Ints
    best: Ints


class Moves:
    """Walks that keep to the mask and the seats. One may end with violations left."""

    def __init__(self, root: Capacitated) -> None:
        n, m = root.linear.shape
        self._root, self._linear, self._lengths = (
            root,
            barred_linear(root),
            both_ways(root.distance),
        )
        spread = np.abs(root.flow).sum() / n * np.ptp(root.distance) + np.ptp(root.linear)
        self._first_penalty = float(spread / 4) or 1.0
        self._twins = facility_group(root, automorphisms=False).twins
        unlike = (self._twins[:, None] != self._twins).sum()
        self.move_work = 300.0 + 3.0 * float(unlike) + 12.0 * n * -(-m // LANES)

    def walk(self, start: Ints, moves: int, random: np.random.Generator, signals: Records) -> Ints:
        """Make this many moves, and return the best solution on the way."""
        root, (n, m) = self._root, self._root.linear.shape
        placed, closed = padded(n, m), padded(m, dtype=np.int32)
        placed[:], placed[:, :m] = np.inf, self._linear
        violations = Violations(start.copy(), padded(n, m), np.zeros((n, n)), closed)
        pricers, table = [c.pricer() for c in root.constraints], Calls.table(len(root.constraints))
        walk = pinned(
            Walk(
                lengths=self._lengths,
                flow=np.array(root.flow, order="C"),
                placed=placed,
                violations=violations,
                pricers=table,
                barred_until=padded(n, m),
                twins=self._twins.copy(),
                best=start.copy(),
            )
        )
        keep_alive(walk, Calls(pricers, table, pinned(violations), 0, 0, 0))
        tenures = random.uniform(TENURES[0] * n, TENURES[1] * n + 2, (moves, 2))
        run_walk(walk, self._first_penalty, tenures, signals)
        return walk.best


@entry
def run_walk(walk: Walk, first_penalty: float, tenures: Floats, signals: Records) -> None:
    """Make one move for each row of `tenures`, and keep the best solution that has no violation."""
    cost, broken, penalty = 0.0, 0.0, first_penalty
    p, counts = walk.violations.current, walk.violations.counts
    for i in range(len(p)):
        broken += counts[i, p[i]]
        _count_in(walk, i, p[i], as_int(1))
    best_cost = np.inf if broken else 0.0
    for move in range(len(tenures)):
        i, column, other = _best_move(walk, move, penalty, broken, best_cost - cost)
        if signals[0].stop:
            return
        for turn in range(0 if i < 0 else 1 if other < 0 else 2):
            mover, old = (other if turn else i), p[other if turn else i]
            cost += walk.placed[mover, column] - walk.placed[mover, old]
            broken += counts[mover, column] - counts[mover, old]
            _count_in(walk, mover, old, as_int(-1))
            p[mover] = column
            _count_in(walk, mover, column, as_int(1))
            walk.barred_until[mover, old] = move + tenures[move, turn]
            column = old
        penalty = penalty * PENALTY_STEP if broken else penalty / PENALTY_STEP
        penalty = min(max(penalty, first_penalty / PENALTY_RANGE), first_penalty * PENALTY_RANGE)
        if not broken and cost < best_cost:
            best_cost = cost
            for k in range(len(p)):
                walk.best[k] = p[k]


@compact
def _count_in(walk: Walk, facility: int, column: int, sign: int) -> None:
    """Add what a facility at a column means for all others, or take it away."""
    flow = walk.flow
    for k in range(len(flow)):
        out, back = sign * flow[facility, k], sign * flow[k, facility]
        for start in range(0, len(walk.violations.closed) if out or back else 0, LANES):
            added = load(walk.lengths, 0, column, start) * out
            added += load(walk.lengths, 1, column, start) * back
            store(load(walk.placed, k, start) + added, walk.placed, k, start)
    for k in range(len(walk.pricers)):
        pricer = Callee(walk.pricers[k, 0], walk.pricers[k, 1])
        call(pricer, (walk.violations, facility, column, sign))


@compact
def _best_move(
    walk: Walk, move: int, penalty: float, broken: float, to_best: float
) -> tuple[int, int, int]:
    """The facility, its new column, and the one that it swaps with or -1.

    It is the cheapest move that is not tabu, or that is feasible and costs less than `to_best`.
    """
    p, counts, closed = walk.violations.current, walk.violations.counts, walk.violations.closed
    barred, best, found = walk.barred_until, np.inf, (-1, -1, -1)
    aspiration = to_best - penalty * broken
    for i in range(len(p)):
        own, own_clashes = walk.placed[i, p[i]], counts[i, p[i]]
        barred[i, p[i]] = np.inf
        for start in range(0, len(closed), LANES):
            clashes = load(counts, i, start) - own_clashes
            change = load(walk.placed, i, start) - own + clashes * penalty
            until = load(barred, i, start)
            wanted = (until <= move) | (
                (change < aspiration) & (clashes <= -broken) & (until < np.inf)
            )
            change = where(wanted & (load(closed, start) == 0), change, np.inf)
            if bits(change < best):
                best = least(change)
                found = (i, start + lowest_bit(bits(change == best)), as_int(-1))
        for k in range(i):
            if p[i] == p[k] or walk.twins[i] == walk.twins[k]:
                continue
            change, more = _swap_change(walk, i, k)
            change += penalty * more
            is_free = min(barred[i, p[k]], barred[k, p[i]]) <= move
            if change < best and (is_free or (change < aspiration and more <= -broken)):
                best, found = change, (i, p[k], k)
    return found


@inline
def _swap_change(walk: Walk, i: int, k: int) -> tuple[float, float]:
    """The change in cost and in violations. In `placed`, each sees the other stay."""
    placed, counts, d = walk.placed, walk.violations.counts, walk.lengths[0]
    a, b = walk.violations.current[i], walk.violations.current[k]
    change = placed[i, b] - placed[i, a] + placed[k, a] - placed[k, b]
    change += (walk.flow[i, k] + walk.flow[k, i]) * (d[a, b] + d[b, a] - d[a, a] - d[b, b])
    more = counts[i, b] - counts[i, a] + counts[k, a] - counts[k, b]
    return change, more + walk.violations.swaps[i, k]
