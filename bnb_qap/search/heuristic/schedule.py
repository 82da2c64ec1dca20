"""The effort that the heuristic gets to improve the incumbent."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bnb_qap.arrays import Ints, Records
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.plain.normalise import Normalised, normalise
from bnb_qap.plain.seating import Seating
from bnb_qap.problem import Problem
from bnb_qap.search.heuristic.moves import Moves
from bnb_qap.search.heuristic.population import Population
from bnb_qap.search.heuristic.swaps import Swaps
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.ledger import Ledger

# Tabu moves before the tree search starts, per pair, and a cap on their work.
FIRST_MOVES_PER_PAIR = 2
LONGEST_RUN = 1e8
# The heuristic gets as much work as the tree at this size; far less below, where proofs are quick.
EVEN_SIZE = 50
LARGEST_SHARE = 3.0
# Without a better solution it rests after this many moves, times the size cubed, and from then on
# gets only a small share of the tree's work.
FRUITLESS_MOVES, RESTING_SHARE = 8, 0.01
MOST_NEIGHBOURS = 1000


# Runs a task on another thread, and later passes on its result.
Run = tuple[Ints, float]
Start = Callable[[Callable[[], Run], Callable[[Run], None]], None]


def heuristic_for(normalised: Normalised, seed: int) -> Population:
    """A population whose walks suit the form of the root."""
    root = normalised.root
    if isinstance(root, Seating):
        return Population(root, Moves(root), seed)
    return Population(root, Swaps(root, normalised.real_rows, normalised.precision.wide), seed)


class Improver:
    """The heuristic in short runs, with effort in proportion to what the tree has needed."""

    def __init__(self, ledger: Ledger, seed: int, signals: Records, start: Start) -> None:
        self._ledger, self._signals, self._start = ledger, signals, start
        normalised, n = ledger.normalised, ledger.normalised.root.size
        self._population = population = heuristic_for(normalised, seed)
        self._first = min(FIRST_MOVES_PER_PAIR * n**2 * population.move_work, LONGEST_RUN)
        self._share = float(np.clip((n / EVEN_SIZE) ** 2, 0.05, LARGEST_SHARE))
        self._patience = FRUITLESS_MOVES * n**3 * population.move_work
        self._spent = self._spent_at_best = 0.0
        self._best_cost, self._running = math.inf, 0
        # The last incumbent that the population found, or was given.
        self._known: Ints | None = None

    @property
    def is_fruitful(self) -> bool:
        """Whether the last better solution is recent enough to hope for another."""
        return self._spent < self._spent_at_best + max(self._patience, self._spent_at_best)

    def start_if_due(self, tree_work: float) -> bool:
        """Start a run, if one has been earned and none is under way."""
        if self._running or not (work := self._work_due(tree_work)):
            return False
        self.start(work)
        return True

    def start(self, work: float) -> None:
        """Start a run of that length, from a suggestion or a new incumbent if there is one."""
        ledger, self._running = self._ledger, self._running + 1
        start, ledger.suggestion = ledger.suggestion, None
        if start is None and ledger.incumbent.permutation is not self._known:
            start = self._known = ledger.incumbent.permutation
        self._start(partial(self._population.run, work, self._signals, start), self._book)

    def _work_due(self, tree_work: float) -> float:
        """The work that the heuristic should get now, which is often none."""
        self._note_progress()
        if self._ledger.suggestion is not None:
            return self._first
        earned = self._first + self._share * tree_work
        rest_at = self._spent_at_best + self._patience + RESTING_SHARE * tree_work
        owed = min(earned, max(rest_at, 2 * self._spent_at_best)) - self._spent
        # Runs grow with the effort so far, so that their number stays small.
        worthwhile = min(max(self._first, self._spent / 4), LONGEST_RUN)
        return min(owed, LONGEST_RUN) if owed >= worthwhile else 0.0

    def _note_progress(self) -> None:
        if self._ledger.incumbent.cost < self._best_cost:
            self._best_cost, self._spent_at_best = self._ledger.incumbent.cost, self._spent

    def _book(self, run: Run) -> None:
        (permutation, spent), incumbent = run, self._ledger.incumbent
        self._running, self._spent = self._running - 1, self._spent + spent
        if incumbent.offer(permutation) and incumbent.wanted > 1:
            incumbent.offer(*_neighbours(permutation, self._ledger.normalised))
        if incumbent.permutation is permutation:
            self._known = permutation
        self._note_progress()


def _neighbours(permutation: Ints, normalised: Normalised) -> Iterator[Ints]:
    """Some that differ in one swap or move, so that runners-up give a cutoff from the start."""
    rows, columns = normalised.real_rows, normalised.root.linear.shape[1]
    for pair in np.random.default_rng(0).permutation(rows * columns)[:MOST_NEIGHBOURS]:
        (row, column), moved = divmod(pair, columns), permutation.copy()
        moved[np.flatnonzero(permutation == column)[:1]], moved[row] = permutation[row], column
        yield moved


def heuristic_assignment(problem: Problem, seed: int) -> Ints | None:
    """A good assignment from a few seconds of tabu search at most, or None if it finds none."""
    normalised = normalise(problem)
    if not is_feasible(normalised.root):
        return None
    population, n = heuristic_for(normalised, seed), normalised.root.size
    work = min(10 * FRUITLESS_MOVES * n**3 * population.move_work, 20 * LONGEST_RUN)
    found = population.run(work, make_signals())[0]
    return normalised.assignment(found) if normalised.root.admits(found) else None
