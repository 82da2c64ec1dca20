"""How much of the tree is left, from sampled dives below the open nodes."""

import math

import numpy as np

from bnb_qap.search.tree.node import Node, Report, Unit

# The first forecast waits for this much work; after that, forecasts get this share of the work.
FIRST_AFTER, SHARE = 5e8, 0.01
# The work of one forecast: at least, and at most.
SHORTEST, LONGEST = 1e7, 3e8
# Earlier forecasts of the total fade by this factor with each new one.
MEMORY = 0.8


class Forecast:
    """A running estimate of the whole tree's work. It never changes the search."""

    def __init__(self, work_done: float, seconds: float) -> None:
        self._start = work_done, seconds
        self._random = np.random.default_rng(0)
        self._due, self._samples = work_done + FIRST_AFTER, 2.0
        self._asked_at = self._weight = self._weighted_total = 0.0

    def is_due(self, work_done: float) -> bool:
        """Whether it is time for another sample."""
        return work_done >= self._due

    def unit(self, nodes: list[Node], cutoff: float, root_bound: float, work_done: float) -> Unit:
        """Pick open nodes by their share of the tree, as a sampled dive picks children."""
        self._due, self._asked_at = math.inf, work_done
        shares = np.array([node.share for node in nodes])
        samples = self._samples / max(shares.sum(), 1e-300)
        reached = np.cumsum(np.minimum(samples * shares, 1)) + self._random.random()
        picked = np.flatnonzero(np.diff(np.floor(reached), prepend=0))
        seed = int(self._random.integers(2**32))
        return Unit(
            tuple(nodes[k] for k in picked),
            cutoff,
            root_bound,
            5 * LONGEST,
            samples=samples,
            seed=seed,
        )

    def book(self, report: Report, work_done: float) -> None:
        """Take in a sample, and size the next."""
        spent = max(report.counts.work, 1.0)
        if not report.open_nodes and math.isfinite(report.estimate[1]):
            self._weight = MEMORY * self._weight + self._samples
            total = self._asked_at + report.estimate[1]
            self._weighted_total = MEMORY * self._weighted_total + self._samples * total
        wanted = min(max(SHARE * (work_done - self._start[0]) / 2, SHORTEST), LONGEST)
        self._samples = max(self._samples * min(wanted / spent, 30), 1.0)
        self._due = work_done + max(spent, SHORTEST / 10) / SHARE

    def outlook(self, work_done: float, seconds: float) -> tuple[float | None, float | None]:
        """The share of the tree that is done and the seconds left, once they can be guessed."""
        if not self._weight:
            return None, None
        left = max(self._weighted_total / self._weight - work_done, 0.02 * work_done)
        pace = (seconds - self._start[1]) / (work_done - self._start[0])
        return work_done / (work_done + left), left * pace
