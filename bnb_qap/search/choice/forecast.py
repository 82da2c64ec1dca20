"""How much of the tree is left, from sampled dives below the open nodes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from bnb_qap.search.choice.probes import sample_of_the_rest
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report
from bnb_qap.search.tree.outlook import Outlook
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
    """An errand that keeps the ledger's outlook up to date. It never changes the search."""

    def __init__(self, engine: Engine, job: Job) -> None:
        ledger = self._ledger = engine.ledger
        self._tasks, self._job = engine.tasks, job
        # What a sample finds must not reach the search.
        self._signals = engine.new_signals()
        self._random = np.random.default_rng(0)
        self._due, self._samples, self._asked_at = ledger.all_work + FIRST_AFTER, 2.0, 0.0
        self._share, self._cap, memory = SHARE, 5 * LONGEST, MEMORY
        if job.strong:
            self._share, self._cap, memory = STRONG_SHARE, math.inf, STRONG_MEMORY
        self._outlook = ledger.outlook = Outlook(ledger.all_work, ledger.stopwatch.seconds, memory)

    def start_if_due(self, tree_work: float) -> bool:
        """Start another sample, if it is time."""
        if self._ledger.all_work < self._due:
            return False
        self._due, self._asked_at = math.inf, tree_work
        unit = sample_of_the_rest(self._ledger, self._samples, self._random)
        self._tasks.start(lambda: self._worker.run(replace(unit, work=self._cap)), self._book)
        return True

    @cached_property
    def _worker(self) -> Worker:
        return Worker(self._job, self._signals)

    def _book(self, report: Report) -> None:
        """Take in a sample, and size the next."""
        spent, work_done = max(report.counts.work, 1.0), self._ledger.all_work
        # A sample that was cut short is too low, but better than none.
        if not (report.open_nodes and self._outlook.weight) and math.isfinite(report.estimate[1]):
            self._outlook.add(self._asked_at + report.estimate[1], self._samples)
        watched = work_done - self._outlook.first_work
        wanted = min(max(self._share * watched / 2, SHORTEST), LONGEST)
        self._samples = max(self._samples * min(wanted / spent, 30), 1.0)
        self._due = work_done + max(spent, SHORTEST / 10) / self._share
