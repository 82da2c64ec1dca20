"""Spend a costly bound on a node only where it is likely to save more than it costs.

For each node of a unit, a sampled dive measures the subtree under the fast bound. A small subtree
is simply searched. A large one is *screened* with the costly bound, if that has pruned such nodes
often enough in this run. A node that survives is split into its children, which are judged in turn.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Records
from bnb_qap.search.tree.job import Job, Screen
from bnb_qap.search.tree.node import Counts, Report, Unit, allowed_count
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.stopwatch import Stopwatch

# Steps that a screening is expected to take, at first, and how fast measurements take over.
FIRST_STEPS, LEARNING_RATE = 120.0, 0.25
# The share of a screening's work that goes into measuring the subtree.
SAMPLE_SHARE = 0.03
# A screening is given up after this share of the subtree's work: near misses converge slowly.
SCREEN_SHARE = 0.3
# A node that will survive is bounded to this share of its gap. Under a huge subtree accuracy is
# cheap, and it is what lifts the global bound.
PATIENCE_SCALE, PATIENCE_RANGE = 20.0, (0.04, 0.3)
# A cascade runs only on huge trees. So a node with this share of the tree has a subtree worth at
# least this many screenings, however much a small sample understates it.
TOP_SHARE, TOP_SUBTREE = 0.02, 500.0
# A subtree that is not worth screening is searched for up to this many times the price of that.
OVERRUN = 4.0


class Cascade:
    """A worker with two bounds."""

    def __init__(self, job: Job, screen: Screen, signals: Records) -> None:
        self._screen = screen
        self._job, self._signals, self._fast = job, signals, Worker(job, signals)
        self._steps, self._samples, self._seed = FIRST_STEPS, 4.0, 0
        # By the subtree's work over the screening's, in powers of 4: nodes pruned, and screened.
        self._record: dict[int, list[int]] = defaultdict(lambda: [1, 1])

    def run(self, unit: Unit) -> Report:
        """Like `Worker.run`. A unit that samples, or has a node limit, gets only the fast bound."""
        if unit.samples < math.inf or unit.node_limit < math.inf:
            return self._fast.run(unit)
        stopwatch, parts, left = Stopwatch(), list[Report](), list(unit.nodes)
        while left and not (parts and self._must_return(unit, parts)):
            parts += self._treat(replace(unit, nodes=(left.pop(0),)))
        counts = Counts(np.zeros(self._job.root.size, np.int64))
        for part in parts:
            counts.add(part.counts)
        solutions = [part.solution for part in parts if part.solution is not None]
        return Report(
            counts=counts,
            cutoff=min(part.cutoff for part in parts),
            seconds=stopwatch.seconds,
            solution=min(solutions, key=self._job.root.cost, default=None),
            open_nodes=left + [node for part in parts for node in part.open_nodes],
            root_bound=parts[-1].root_bound,
            suggestion=next((p.suggestion for p in parts if p.suggestion is not None), None),
        )

    def _must_return(self, unit: Unit, parts: list[Report]) -> bool:
        asked = self._signals["stop"][0] or self._signals["idle"][0]
        return bool(asked) or sum(part.counts.work for part in parts) >= unit.work

    def _treat(self, unit: Unit) -> list[Report]:
        """Deal with the one node of a unit."""
        step = self._screen.step_work(allowed_count(unit.nodes[0]))
        price = self._steps * step
        sample = self._sample(unit, SAMPLE_SHARE * price)
        subtree = sample.estimate[1]
        if unit.nodes[0].share >= TOP_SHARE:
            subtree = max(subtree, TOP_SUBTREE * price)
        record = self._record[int(math.log(min(max(subtree / price, 1), 1e30), 4))]
        if subtree * record[0] / record[1] < price:
            return [sample, self._fast.run(replace(unit, work=OVERRUN * price))]
        patience = float(np.clip(PATIENCE_SCALE * price / subtree, *PATIENCE_RANGE))
        allowance = max(SCREEN_SHARE * subtree, price)
        screened = self._fast.screen(replace(unit, work=allowance), self._screen, patience)
        self._steps += LEARNING_RATE * (screened.counts.work / step - self._steps)
        record[0] += not screened.open_nodes
        record[1] += 1
        split = self._fast.run(replace(unit, nodes=tuple(screened.open_nodes), node_limit=1))
        return [sample, replace(screened, open_nodes=[]), split]

    def _sample(self, unit: Unit, work: float) -> Report:
        """Measure a node's subtree. The report settles nothing, but may hold a solution."""
        self._seed += 1
        whole = (unit.nodes[0]._replace(share=1.0),)
        report = self._fast.run(
            replace(unit, nodes=whole, work=math.inf, samples=self._samples, seed=self._seed)
        )
        counts = report.counts
        # A small subtree is cheap at any number of samples, and says nothing about the pace.
        if report.estimate[1] > 4 * work:
            self._samples = max(self._samples * min(work / max(counts.work, 1.0), 4), 1.0)
        aside = Counts(0 * counts.per_depth, counts.nodes + counts.trials, 0, counts.work)
        return replace(report, counts=aside, open_nodes=[])


def make_worker(job: Job, signals: Records) -> Worker | Cascade:
    """The worker that the job calls for."""
    return Cascade(job, job.screen, signals) if job.screen else Worker(job, signals)
