"""Objective probing: search the tree under a cutoff just above the bound, and raise that in steps.

This is iterative deepening. An iteration that ends has seen every solution below its cutoff, so it
either lifts the bound to there, or has found the optimum. It has nodes of its own.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT, Budget, Subsolver
from bnb_qap.search.tree.executor import LocalExecutor
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Node, Report, Unit, root_node

# Each iteration should take this many times the work of the last, so that little is done twice.
# It is also the most by which a step grows or shrinks.
GROWTH = 3.0
# For real data, the least step as a share of the gap.
LEAST_STEP = 1e-3
# It counts as early for this many head starts.
EARLY = 20
# Each thread needs arrays of its own, which the memory limit does not count.
MOST_THREADS = 4
# The nominal nanoseconds that Python takes for a unit. Early ones hold little else.
UNIT_WORK = 3e5


class Iterations:
    """The iterations under one job, in units that several threads can share.

    Attributes
    ----------
    reached
        The bound that they have proved.
    nodes, running
        The open nodes of the iteration under way, and the number of its units that are out.
    """

    def __init__(self, engine: Engine, job: Job, first_work: float) -> None:
        """`first_work` is about that of an iteration of a few dives."""
        self.job, self._state, self._signals = job, engine.state, engine.new_signals()
        # Low cutoffs leave few children, whose subtrees take less than strong branching would.
        plain = replace(job, policy=job.policy._replace(strong_branching_gap=math.inf))
        self.executor = LocalExecutor(plain, self._signals)
        self.reached, self.nodes, self.running = -math.inf, list[Node](), 0
        self._overshoot, self._first_work = engine.parameters.effort.overshoot, first_work
        self._step = self._last_work = self._work = 0.0
        # What the iteration aims at, and its cutoff, which solutions may bring below that.
        self._target = self._cutoff = math.inf
        self._is_given_up = False

    def next_unit(self, work: float, ways: int) -> Unit:
        """One of this many shares of the open nodes, or the root of the next iteration."""
        if not self.nodes:
            self._begin()
        self._cutoff = min(self._cutoff, self._state.incumbent.cutoff)
        # An iteration starts with a short run, which leaves nodes for other threads.
        work = min(work, max(self._work, self._last_work) or work)
        # The first iteration only bounds the root.
        limit = 1 if self.reached == -math.inf else math.inf
        unit = Unit(tuple(self.nodes[::ways]), self._cutoff, work=work, node_limit=limit)
        del self.nodes[::ways]
        self.running += 1
        return unit

    def take_report(self, report: Report, work: float) -> None:
        """Raise the bound if the iteration has ended. The report's solutions must be known."""
        self.running, self._work = self.running - 1, self._work + work
        self._cutoff = min(self._cutoff, report.cutoff)
        if self._is_given_up:
            return
        # The deepest nodes come first, so that the iteration stays depth-first.
        self.nodes = sorted(self.nodes + report.open_nodes, key=lambda n: (n.size, n.bound))
        if not (self.nodes or self.running):
            self._end(self._cutoff, self._target >= self._state.incumbent.cutoff)
        elif self.reached == -math.inf:
            self._end(min(self._cutoff, *(node.bound for node in self.nodes)), False)
        elif self._work > self._overshoot * self._last_work and self._step > self._least_step():
            self.nodes, self._step, self._is_given_up = [], self._step / GROWTH, True
            self._last_work *= 2

    def _begin(self) -> None:
        precision, self._work, self._is_given_up = self._state.normalised.precision, 0.0, False
        self.nodes, self._signals["cutoff"] = [root_node(self.job.root.allowed)], math.inf
        if self.reached > -math.inf:
            # Just past a possible cost, so that the bound rounds up to the next.
            level = precision.round_up(self.reached + max(self._step - precision.step, 0.0))
            self._target = self._cutoff = level + 2 * precision.guard + precision.noise

    def _end(self, bound: float, is_exhaustive: bool) -> None:
        """Raise the bound, and size the next step by how the work has grown."""
        self._state.raise_bound(ObjectiveProbing.name, bound, is_exhaustive)
        self.reached, self.nodes = max(self.reached, bound), []
        growth = math.log(self._work / self._last_work) if self._last_work else math.inf
        factor = math.log(GROWTH) / max(growth, math.log(GROWTH) / GROWTH)
        self._step = max(self._step * factor, self._least_step())
        # An iteration that is over at the root says nothing about the work of one dive.
        self._last_work = max(self._work, self._first_work)

    def _least_step(self) -> float:
        gap = self._state.incumbent.cutoff - self.reached
        return self._state.normalised.precision.step or LEAST_STEP * gap


class ObjectiveProbing(Subsolver[Report]):
    """It has a head start with the first job. Under pressure it goes on with the tree's job."""

    name = "objective probing"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._effort = effort = engine.parameters.effort
        self._dives_work = effort.head_start * self.state.normalised.root.size**4
        self._head_start = min(self._dives_work, effort.longest_head_start, engine.time_limit / 10)
        self._iterations: Iterations | None = None
        self._spent = 0.0

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """It seeks one solution."""
        return engine.may_look_aside and engine.settings.solutions == 1

    def claim(self) -> float:
        """It is worth most while it has the best bound, and most of all early on."""
        job, own = self.state.tree.job, self._iterations
        if job is None or not self.engine.is_hard or job.strong:
            return 0.0
        if self._spent < self._head_start:
            return URGENT
        if (pressure := self.engine.pressure) < 1:
            return 0.0
        early, later, behind = self._effort.probing
        if own and own.job is job and own.reached < self.state.bound():
            return pressure * behind
        return pressure * (early if self._spent < EARLY * self._head_start else later)

    def next_task(self, budget: Budget) -> Callable[[], Report] | None:
        """A unit of the iteration under way, or of the next."""
        job, own, ahead = self.state.tree.job, self._iterations, self._head_start - self._spent
        if job and (own is None or (own.job is not job and ahead <= 0 and not own.running)):
            first_work = min(self._dives_work, 1e9) / self._effort.overshoot / GROWTH
            own = self._iterations = Iterations(self.engine, job, first_work)
        if own is None or (own.running and not own.nodes):
            return None
        if (ways := min(self.engine.threads, MOST_THREADS) - own.running) < 1:
            return None
        return partial(
            own.executor.run, own.next_unit(ahead / ways if ahead > 0 else budget.work, ways)
        )

    def take_result(self, result: Report) -> float:
        """Offer its solutions, and go on with the iteration."""
        assert self._iterations
        work = max(result.counts.work, 1.0)
        self._spent += work + UNIT_WORK
        self.state.count_trial_bounds(result.counts.bounds)
        self.state.offer(self.name, *result.solutions)
        self._iterations.take_report(result, work)
        return work
