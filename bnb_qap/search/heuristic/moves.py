"""Tabu search in the rectangular form: a facility moves to a free seat, or swaps with another.

A walk may break rules at a price, which rises while it does and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.jit import as_int, compact, entry, inline
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.reference import by_reference
from bnb_qap.kernels.vector import LANES, bits, least, load, lowest_bit, store, where
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.places import Places, fits, fits_beside
from bnb_qap.plain.seating import NO_RULE, Seating
from bnb_qap.search.tree.symmetry import facility_group

# Each move multiplies or divides the price of a broken rule by this, within a factor of its first.
PRICE_STEP, PRICE_RANGE = 1.1, 1e3
# A facility may not go back for a number of moves between these shares of the size.
TENURES = 0.2, 1.1


class Walk(NamedTuple):
    """One tabu walk.

    Attributes
    ----------
    placed, clashes
        What each facility would cost at each column, with all others staying, and how many rules it
        would break there.
    barred_until
        The move until which a facility may not go back to a column.
    left
        The free seats of each column.
    twins
        The same number for facilities whose swap changes nothing.
    """

    places: Places
    flow: Floats
    placed: Floats
    clashes: Floats
    barred_until: Floats
    left: Ints
    twins: Ints
    current: Ints
    best: Ints


class Moves:
    """Walks that keep to the mask and the seats. One may fail to mend all broken rules."""

    def __init__(self, root: Seating) -> None:
        n, m = root.linear.shape
        self._root, self._linear, self._places = root, barred_linear(root), Places.make(root)
        spread = np.abs(root.flow).sum() / n * np.ptp(root.distance) + np.ptp(root.linear)
        self._first_price = float(spread / 4) or 1.0
        self._twins = facility_group(root, automorphisms=False).twins
        unlike = (self._twins[:, None] != self._twins).sum()
        self.move_work = 300.0 + 3.0 * float(unlike) + 12.0 * n * -(-m // LANES)

    def walk(self, start: Ints, moves: int, random: np.random.Generator, signals: Records) -> Ints:
        """Make this many moves, and return the best solution on the way."""
        root, (n, m) = self._root, self._root.linear.shape
        placed = padded(n, m)
        placed[:], placed[:, :m] = np.inf, self._linear
        walk = Walk(
            places=self._places,
            flow=np.array(root.flow, order="C"),
            placed=placed,
            clashes=padded(n, m),
            barred_until=padded(n, m),
            left=padded_copy(root.seats, np.int32),
            twins=self._twins.copy(),
            current=start.copy(),
            best=start.copy(),
        )
        tenures = random.uniform(TENURES[0] * n, TENURES[1] * n + 2, (moves, 2))
        run_walk(walk, self._first_price, tenures, signals)
        return walk.best


@entry
def run_walk(arrays: Walk, first_price: float, tenures: Floats, signals: Records) -> None:
    """Make one move for each row of `tenures`, and keep the best solution that breaks no rule."""
    walk, cost, broken, price = by_reference(arrays), 0.0, 0.0, first_price
    p = walk.current
    for i in range(len(p)):
        broken += walk.clashes[i, p[i]]
        _count_in(walk, i, p[i], 1.0)
    best_cost = np.inf if broken else 0.0
    for move in range(len(tenures)):
        i, column, other = _best_move(walk, move, price, broken, best_cost - cost)
        if signals[0].stop:
            return
        for turn in range(0 if i < 0 else 1 if other < 0 else 2):
            mover, old = (other if turn else i), p[other if turn else i]
            cost += walk.placed[mover, column] - walk.placed[mover, old]
            broken += walk.clashes[mover, column] - walk.clashes[mover, old]
            _count_in(walk, mover, old, -1.0)
            _count_in(walk, mover, column, 1.0)
            walk.barred_until[mover, old] = move + tenures[move, turn]
            p[mover], column = column, old
        price = price * PRICE_STEP if broken else price / PRICE_STEP
        price = min(max(price, first_price / PRICE_RANGE), first_price * PRICE_RANGE)
        if not broken and cost < best_cost:
            best_cost = cost
            for k in range(len(p)):
                walk.best[k] = p[k]


@compact
def _count_in(walk: Walk, facility: int, column: int, sign: float) -> None:
    """Add what a facility at a column means for all others, or take it away."""
    places, flow = walk.places, walk.flow
    walk.left[column] -= np.int32(sign)
    for k in range(len(flow)):
        out, back, table = flow[facility, k], flow[k, facility], places.table_of[k, facility]
        for start in range(0, len(walk.left) if out or back else 0, LANES):
            added = load(places.lengths, 0, column, start) * (sign * out)
            added += load(places.lengths, 1, column, start) * (sign * back)
            store(load(walk.placed, k, start) + added, walk.placed, k, start)
        for start in range(0, len(walk.left) if table != NO_RULE else 0, LANES):
            count = load(walk.clashes, k, start)
            suits = fits_beside(places, table, column, start)
            store(where(suits, count, count + sign), walk.clashes, k, start)


@compact
def _best_move(
    walk: Walk, move: int, price: float, broken: float, to_best: float
) -> tuple[int, int, int]:
    """The facility, its new column, and the one that it swaps with or -1.

    It is the cheapest move that is not tabu, or that mends all rules and costs less than `to_best`.
    """
    p, barred, best, found = walk.current, walk.barred_until, np.inf, (-1, -1, -1)
    aspiration = to_best - price * broken
    for i in range(len(p)):
        own, own_clashes = walk.placed[i, p[i]], walk.clashes[i, p[i]]
        barred[i, p[i]] = np.inf
        for start in range(0, len(walk.left), LANES):
            clashes = load(walk.clashes, i, start) - own_clashes
            change = load(walk.placed, i, start) - own + clashes * price
            until = load(barred, i, start)
            wanted = (until <= move) | (
                (change < aspiration) & (clashes <= -broken) & (until < np.inf)
            )
            change = where(wanted & (load(walk.left, start) > 0), change, np.inf)
            if bits(change < best):
                best = least(change)
                found = (i, start + lowest_bit(bits(change == best)), as_int(-1))
        for k in range(i):
            if p[i] == p[k] or walk.twins[i] == walk.twins[k]:
                continue
            change, more = _swap_change(walk, i, k)
            change += price * more
            is_free = min(barred[i, p[k]], barred[k, p[i]]) <= move
            if change < best and (is_free or (change < aspiration and more <= -broken)):
                best, found = change, (i, p[k], k)
    return found


@inline
def _swap_change(walk: Walk, i: int, k: int) -> tuple[float, float]:
    """The change in cost and in broken rules. In `placed`, each sees the other stay."""
    a, b, placed, clashes = walk.current[i], walk.current[k], walk.placed, walk.clashes
    d, table = walk.places.lengths[0], walk.places.table_of[i, k]
    change = placed[i, b] - placed[i, a] + placed[k, a] - placed[k, b]
    change += (walk.flow[i, k] + walk.flow[k, i]) * (d[a, b] + d[b, a] - d[a, a] - d[b, b])
    more = clashes[i, b] - clashes[i, a] + clashes[k, a] - clashes[k, b]
    if table != NO_RULE:
        more += np.float64(fits(walk.places, table, a, a)) + fits(walk.places, table, b, b)
        more -= np.float64(fits(walk.places, table, a, b)) + fits(walk.places, table, b, a)
    return change, more
