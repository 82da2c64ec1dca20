"""How much of the tree is left, from sampled dives below the open nodes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from bnb_qap.search.choice.ladder import Ladder
from bnb_qap.search.choice.probes import sample_of_the_rest
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.node import Report
from bnb_qap.search.tree.worker import Worker

# The first forecast waits for this much work; after that, forecasts get this share of the work.
FIRST_AFTER, SHARE = 5e8, 0.01
# The work of one forecast: at least, and at most.
SHORTEST, LONGEST = 1e7, 3e8
# Earlier forecasts of the total fade by this factor with each new one.
MEMORY = 0.8
# Under the strong bound a forecast sees only a few nodes, so it takes more of them to settle.
STRONG_SHARE, STRONG_MEMORY = 0.04, 0.95


class Forecast:
    """A running estimate of the whole tree's work. It never changes the search."""

    def __init__(self, engine: Engine, ladder: Ladder) -> None:
        self._ledger, self._tasks, self._ladder = engine.ledger, engine.tasks, ladder
        self._job = ladder.job
        # What a sample finds must not reach the search.
        self._signals, work_done = engine.new_signals(), self._all_work()
        self._start = work_done, engine.ledger.stopwatch.seconds
        self._random = np.random.default_rng(0)
        self._due, self._samples = work_done + FIRST_AFTER, 2.0
        self._share, self._cap, self._memory = SHARE, 5 * LONGEST, MEMORY
        if ladder.job.strong:
            self._share, self._cap, self._memory = STRONG_SHARE, math.inf, STRONG_MEMORY
        self._asked_at = self._weight = self._weighted_total = 0.0

    @property
    def is_provisional(self) -> bool:
        """Whether a stronger bound may be about to take over, and change everything."""
        return self._ladder.is_trying_a_rival

    def start_if_due(self, tree_work: float) -> bool:
        """Start another sample, if it is time."""
        if self._all_work() < self._due:
            return False
        self._due, self._asked_at = math.inf, tree_work
        unit = sample_of_the_rest(self._ledger, self._samples, self._random)
        self._tasks.start(lambda: self._worker.run(replace(unit, work=self._cap)), self._book)
        return True

    def _all_work(self) -> float:
        return self._ledger.counts.work + self._ledger.work_aside

    @cached_property
    def _worker(self) -> Worker:
        return Worker(self._job, self._signals)

    def _book(self, report: Report) -> None:
        """Take in a sample, and size the next."""
        spent, work_done = max(report.counts.work, 1.0), self._all_work()
        # A sample that was cut short is too low, but better than none.
        if not (report.open_nodes and self._weight) and math.isfinite(report.estimate[1]):
            self._weight = self._memory * self._weight + self._samples
            total = self._asked_at + report.estimate[1]
            self._weighted_total = self._memory * self._weighted_total + self._samples * total
        wanted = min(max(self._share * (work_done - self._start[0]) / 2, SHORTEST), LONGEST)
        self._samples = max(self._samples * min(wanted / spent, 30), 1.0)
        self._due = work_done + max(spent, SHORTEST / 10) / self._share

    def outlook(self, work_done: float, seconds: float) -> tuple[float | None, float | None]:
        """The share of the tree that is done and the seconds left, once they can be guessed."""
        if not self._weight:
            return None, None
        left = max(self._weighted_total / self._weight - work_done, 0.02 * work_done)
        pace = (seconds - self._start[1]) / (self._all_work() - self._start[0])
        return work_done / (work_done + left), left * pace
