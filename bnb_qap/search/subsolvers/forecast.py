"""How much of the tree is left, from random dives below the open nodes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT, Budget, Subsolver
from bnb_qap.search.state.tree_status import Forecast, Stage
from bnb_qap.search.tree.estimates import sample_below
from bnb_qap.search.tree.executor import LocalExecutor
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report

# The work of one sample: at least, and at most.
SHORTEST, LONGEST = 1e7, 3e8
# Earlier samples fade by this factor with each new one: under a fast bound, and the strong one.
MEMORY = 0.8, 0.95


class Forecaster(Subsolver[Report]):
    """Its samples change nothing in the search, so a callback does not alter a node count."""

    name = "the forecast"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._job: Job | None = None
        self._is_running, self._random = False, np.random.default_rng(0)
        # The dives of the next sample. Then the fading sums of dives, and of totals times dives.
        self._dives = self._weight = self._weighted_total = 0.0

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """A forecast is made for a callback, and for a result that may be cut short."""
        settings = engine.settings
        return engine.request.has_listener or (settings.has_limit and not settings.counting)

    def claim(self) -> float:
        """A sample is due once the others have done enough work since the last."""
        tree = self.state.tree
        if tree.job is None or tree.stage is Stage.OPEN or self._is_running:
            return 0.0
        if tree.job.has_large_nodes:
            return 0.0
        if tree.job is not self._job:
            self._watch(tree.job)
        return URGENT if self.engine.work >= self._due else 0.0

    def next_task(self, budget: Budget) -> Callable[[], Report]:
        """A sample of what is left."""
        state, cutoff = self.state, self.state.incumbent.cutoff
        self._is_running, self._asked_at = True, state.counts.work
        unit = sample_below(
            state.open_nodes(), self._dives, cutoff, state.tree.root_bound, self._random
        )
        return partial(self._executor.run, replace(unit, work=self._longest))

    def take_result(self, result: Report) -> float:
        """Update the forecast, and size the next sample. Its work is left off the accounts."""
        spent, watched = max(result.counts.work, 1.0), self.engine.work - self._first_work
        self._is_running = False
        # A sample that was cut short is too low, but better than none.
        is_of_use = math.isfinite(result.estimate[1]) and not (result.open_nodes and self._weight)
        if is_of_use and self._job is self.state.tree.job:
            self._weight = self._memory * self._weight + self._dives
            total = self._asked_at + result.estimate[1]
            self._weighted_total = self._memory * self._weighted_total + self._dives * total
            pace = (self.state.stopwatch.seconds - self._first_seconds) / watched
            is_tentative = self.state.tree.stage is not Stage.SETTLED
            self.state.predict(Forecast(self._weighted_total / self._weight, pace, is_tentative))
        wanted = min(max(self._share * watched / 2, SHORTEST), LONGEST)
        self._dives = max(self._dives * min(wanted / spent, 30), 1.0)
        self._due = self.engine.work + max(spent, SHORTEST / 10) / self._share
        return 0.0

    def _watch(self, job: Job) -> None:
        """Start again, for a new job."""
        engine, effort = self.engine, self.engine.parameters.effort
        self._job, self._executor = job, LocalExecutor(job, engine.new_signals())
        self._share, self._memory = effort.forecast_shares[job.strong], MEMORY[job.strong]
        self._longest = math.inf if job.strong else 5 * LONGEST
        self._first_work, self._first_seconds = engine.work, self.state.stopwatch.seconds
        self._due, self._dives = engine.work + effort.first_forecast, 2.0
        self._weight = self._weighted_total = 0.0
