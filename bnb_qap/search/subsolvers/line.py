"""Facilities in a row: a dynamic programme over the sets that can fill the first locations.

On a line, the cost is the sum over the gaps of each gap's length times the flow that crosses it.
That flow depends only on the set to the left. Rules of order leave few such sets. Other rules are
left out, so the result is a bound, and the optimum if its order keeps them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.matrices import barred_linear
from bnb_qap.presolve.precision import EPSILON
from bnb_qap.presolve.step import Step
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.subsolvers.stepwise import Stepwise
from bnb_qap.search.subsolvers.structure import may_use_structure, structure_claim
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints, Mask

# A set is one 64-bit word.
MOST_ROWS = 62
# The bytes of a set that is kept, and those of a candidate while its level is sorted.
SET_BYTES, CANDIDATE_BYTES = 25, 90
# The nominal nanoseconds of a candidate, and of each flow of its last row.
CANDIDATE_WORK, FLOW_WORK = 200.0, 3.0


class Level(NamedTuple):
    """The sets of one size. For each: its least cost, the flow that leaves it, and its last row."""

    sets: Ints
    costs: Floats
    crossing: Floats
    last: Ints


class LineProgramme(Stepwise):
    """Where it fits in memory, it often ends the search at once."""

    name = "the dynamic programme"

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """Each column must get one row. Whether they lie along a line is for the first step."""
        root = engine.state.normalised.root
        is_row = isinstance(root, Capacitated) and root.is_tight and root.size == len(root.seats)
        return is_row and root.size <= MOST_ROWS and may_use_structure(engine)

    def weight(self) -> float:
        """See `structure_claim`."""
        return structure_claim(self.engine, self.spent)

    def steps(self, memory: float) -> Iterator[Step]:
        """One for each level."""
        root = self.state.normalised.root
        assert isinstance(root, Capacitated)
        return levels_of(root, memory)


def levels_of(root: Capacitated, memory: float) -> Iterator[Step]:
    """The last step has the best permutation under the rules of order, and its cost as a bound.

    It is given up before a level that would take it past this many bytes.
    """
    n, gaps = root.size, root.distance.diagonal(1)
    if not _is_line(root.distance):
        return
    weights, linear = root.flow + root.flow.T, barred_linear(root)
    precedes = np.zeros((n, n), bool)
    for tables in root.forms().tables:
        precedes[tuple(tables.precedences().T)] = True
    earlier = (precedes.T * (1 << np.arange(n))).sum(axis=1)
    levels = [Level(np.zeros(1, np.int64), np.zeros(1), np.zeros(1), np.zeros(1, np.int8))]
    for column, gap in enumerate([*gaps, 0.0]):
        rows = np.flatnonzero(linear[:, column] < np.inf).tolist()
        counts = np.array([_may_follow(levels[-1], earlier, row).sum() for row in rows])
        work = counts @ (CANDIDATE_WORK + FLOW_WORK * np.count_nonzero(weights[rows], axis=1))
        held = SET_BYTES * sum(len(level.sets) for level in levels)
        if not counts.any() or held + CANDIDATE_BYTES * counts.sum() > memory:
            return
        levels.append(_grown(levels[-1], weights, earlier, linear[:, column], gap))
        yield Step(float(work))
    permutation, members = np.empty(n, np.int64), levels[-1].sets[0]
    for column in range(n - 1, -1, -1):
        level = levels[column + 1]
        row = int(level.last[np.searchsorted(level.sets, members)])
        permutation[row], members = column, members ^ (1 << row)
    yield Step(0.0, root.cost(permutation), permutation)


def _is_line(distance: Floats) -> bool:
    places = np.append(0, np.cumsum(distance.diagonal(1)))
    error = np.abs(np.abs(np.subtract.outer(places, places)) - distance).max()
    return bool((distance.diagonal(1) >= 0).all() and error <= 4 * EPSILON * places[-1])


def _may_follow(level: Level, earlier: Ints, row: int) -> Mask:
    """The sets that lack this row, and hold all that must come before it."""
    watch.check()
    return level.sets & (earlier[row] | 1 << row) == earlier[row]


def _grown(level: Level, weights: Floats, earlier: Ints, linear: Floats, gap: float) -> Level:
    """The sets with one more row, which takes the next column."""
    parts = []
    for row in np.flatnonzero(linear < np.inf).tolist():
        fits = np.flatnonzero(_may_follow(level, earlier, row))
        sets, crossing = level.sets[fits], level.crossing[fits] + weights[row].sum()
        for other in np.flatnonzero(weights[row]):
            crossing -= 2 * weights[row, other] * (sets >> other & 1)
        costs = level.costs[fits] + linear[row] + gap * crossing
        parts.append((sets | 1 << row, costs, crossing, np.full(len(fits), row, np.int8)))
    grown = Level(*map(np.concatenate, zip(*parts, strict=True)))
    del parts
    # Each row's sets are in order already, which a stable sort makes use of.
    order = grown.sets.argsort(kind="stable")
    watch.check()
    is_first, costs = np.diff(grown.sets[order], prepend=-1) != 0, grown.costs[order]
    group = np.cumsum(is_first) - 1
    cheapest = np.flatnonzero(costs == np.minimum.reduceat(costs, np.flatnonzero(is_first))[group])
    kept = order[cheapest[np.diff(group[cheapest], prepend=-1) != 0]]
    return Level(*(part[kept] for part in grown))
