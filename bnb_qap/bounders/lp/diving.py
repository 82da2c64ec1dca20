"""A bound and a good solution for a large problem whose cost is linear, by one dive.

HiGHS sees only a *core*: the few columns of each row that are cheapest at the latest prices. The
dive then fixes the heaviest rows first, and solves the programme again. The lighter rows make room
for them, and fill the gaps that are left.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from bnb_qap.bounders.lp.deepening import WHOLE
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.bounders.lp.simplex import Simplex, Solved
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.step import Step
from bnb_qap.system.arrays import Floats, Ints, Mask

# The columns of each row in a core. More make each programme slower, and fewer need more pricing.
CORE_WIDTH = 4
# Where a core has no solution, it gets this many times as many columns, up to this many pairs.
WIDENING, LARGEST_CORE = 4, 200_000
# The core is chosen anew at most this often, and no more once the bound is this close to its value.
MOST_PRICINGS, CLOSE_ENOUGH = 8, 1e-4
# The share of the split rows that one round fixes. Less gives better solutions, in more rounds.
FIXED_SHARE = 1 / 3


class Dive:
    """One dive in one programme."""

    def __init__(self, root: Capacitated, programme: Programme, seconds: float) -> None:
        self._root, self._programme = root, programme
        self._simplex = Simplex(programme, seconds)
        n, m = programme.linear.shape
        self._weights = programme.packings.matrix(n).tocsc()
        self._heaviness = np.zeros(n)
        np.maximum.at(self._heaviness, programme.packings.row, programme.packings.weight)
        # The packings with what is left of them beside the fixed rows, and the pairs that fit that.
        self._room, self._fits = programme.packings.limits.copy(), programme.allowed.copy()
        self._is_fixed = np.zeros(n, bool)
        # All rows may like the same few columns, so a core has some that are spread evenly too.
        self._turns = (np.arange(m) - np.arange(n)[:, None]) % m

    def findings(self) -> Iterator[Step]:
        """The programme's bound, and then a solution, unless the dive gets stuck."""
        # A column that is cheap for all rows will be full, and get a price that evens that out.
        prices = self._programme.linear - self._programme.linear.mean(axis=0)
        used = np.zeros_like(self._fits)
        for _ in range(MOST_PRICINGS):
            if (solved := (yield from self._solve(prices, used))) is None:
                return
            assert solved.overall
            yield Step(0.0, solved.overall.value)
            prices, used = _prices_and_pairs(solved)
            value = solved.bound.value
            if value - solved.overall.value <= CLOSE_ENOUGH * abs(value):
                break
        while solved is not None and solved.shares is not None:
            prices, used = _prices_and_pairs(solved)
            if solved.shares.max(axis=1).min() > 1 - WHOLE:
                solution = solved.shares.argmax(axis=1)[self._programme.row_of]
                yield Step(0.0, solution=solution if self._root.admits(solution) else None)
                return
            if not self._fix_heaviest(solved.shares, prices):
                return
            solved = yield from self._solve(prices, used)

    def _solve(self, prices: Floats, used: Mask) -> Generator[Step, None, Solved | None]:
        """The programme on the narrowest core that has a solution. It keeps the `used` pairs."""
        width, fits = CORE_WIDTH, self._fits
        while True:
            core = (used & fits) | _least(prices, fits, width)
            core |= _least(self._turns, fits, width // CORE_WIDTH)
            solved = self._simplex.solve(core, overall=True)
            yield Step(solved.work)
            if solved.shares is not None:
                return solved
            is_widest = width >= fits.shape[1] or WIDENING * core.sum() > LARGEST_CORE
            if is_widest or solved.bound.value < math.inf:
                return None
            width *= WIDENING

    def _fix_heaviest(self, shares: Floats, prices: Floats) -> bool:
        """Fix the heaviest of the split rows, and the whole ones that are as heavy as those.

        Return whether each of them had a column with room.
        """
        largest, heaviness = shares.max(axis=1), self._heaviness
        split = np.flatnonzero(largest <= 1 - WHOLE)
        split = split[np.lexsort((-largest[split], -heaviness[split]))]
        split = split[: math.ceil(FIXED_SHARE * len(split))]
        is_as_heavy = heaviness >= heaviness[split[-1]]
        whole = np.flatnonzero(is_as_heavy & (largest > 1 - WHOLE) & ~self._is_fixed)
        for row in np.concatenate([whole, split]).tolist():
            if not len(columns := np.flatnonzero(self._with_room(row))):
                return False
            self._fix(row, columns[np.lexsort((prices[row, columns], -shares[row, columns]))[0]])
        for row in np.flatnonzero(~self._is_fixed).tolist():
            self._fits[row] = self._with_room(row)
        return True

    def _own(self, row: int) -> tuple[Ints, Floats]:
        """The packings that a row is in, and its weight in each."""
        own = slice(*self._weights.indptr[row : row + 2])
        return self._weights.indices[own], self._weights.data[own]

    def _with_room(self, row: int) -> Mask:
        packings, weights = self._own(row)
        is_enough = (self._room[packings] >= weights[:, None])[weights > 0]
        return self._fits[row] & is_enough.all(axis=0)

    def _fix(self, row: int, column: int) -> None:
        packings, weights = self._own(row)
        self._room[packings, column] -= weights
        self._fits[row] = np.arange(self._fits.shape[1]) == column
        self._is_fixed[row] = True


def _prices_and_pairs(solved: Solved) -> tuple[Floats, Mask]:
    """The reduced costs of all pairs, and the pairs that the programme's solution uses."""
    assert solved.overall
    assert solved.overall.reduced_costs is not None
    assert solved.shares is not None
    return solved.overall.reduced_costs, solved.shares > WHOLE


def _least(values: Floats | Ints, among: Mask, count: int) -> Mask:
    """In each row, so many of the pairs with the least values."""
    if count >= among.shape[1]:
        return among.copy()
    columns = np.argpartition(np.where(among, values, np.inf), count, axis=1)[:, :count]
    chosen = np.zeros_like(among)
    np.put_along_axis(chosen, columns, True, axis=1)
    return chosen & among
