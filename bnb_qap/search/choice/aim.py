"""Aim low: search the whole tree under a cutoff just above the bound, and raise it in steps.

A *pass* that ends has seen every solution below its cutoff. So it either lifts the bound to there,
or has found the optimum. Passes have their own nodes, and settle none of the ledger's.
"""

import math
from dataclasses import replace

from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Node, Report, Unit, root_node

# Each pass should take this many times the work of the last, so that little is done twice.
GROWTH = 3.0
# One that takes this many times the last has aimed too high. It starts again with a shorter step.
OVERSHOOT = 30.0
# The most by which a step grows or shrinks, and the first, as a share of the gap.
LARGEST_FACTOR, FIRST_STEP = 3.0, 1e-3
# Where the bound is tight, a few dives end the search. They take this work, times the size to the
# fourth. So passes get that much as a head start, within a cap and a share of the time limit.
HEAD_START, LONGEST_HEAD_START, HEAD_START_SHARE = 40.0, 1e9, 0.1
# Each thread needs arrays of its own for the passes, which the memory limit does not count.
MOST_THREADS = 4


class AimLow:
    """The passes of one job, in runs that several threads can share.

    Attributes
    ----------
    reached
        The bound that the passes have proved.
    """

    def __init__(self, engine: Engine, job: Job) -> None:
        self._engine, self._ledger, self._signals = engine, engine.ledger, engine.new_signals()
        # Low cutoffs leave few children, and trials would take longer than their subtrees.
        untried = replace(job, rules=job.rules._replace(trial_gap=math.inf))
        slots = min(engine.threads(job).slots, MOST_THREADS)
        self._crew = engine.new_threads(untried, self._signals, slots)
        self._root = root_node(job.root.allowed)
        self.reached, self.spent = -math.inf, 0.0
        self._running, self._is_given_up = 0, False
        self._step = self._last_work = self._work = 0.0
        # What the pass aims at, and its cutoff, which solutions may bring below that.
        self._target = self._cutoff = math.inf
        self._nodes = list[Node]()
        limit = HEAD_START_SHARE * 1e9 * (engine.settings.time_limit or math.inf)
        self.head_start = min(HEAD_START * job.root.size**4, LONGEST_HEAD_START, limit)

    @staticmethod
    def suits(engine: Engine) -> bool:
        """Passes seek one solution, and their nodes would escape a node limit."""
        return engine.settings.solutions == 1 and engine.settings.node_limit is None

    @property
    def is_busy(self) -> bool:
        """Whether the pass can use no further thread."""
        return self._running >= (self._crew.slots if self._nodes else 1)

    def take_head_start(self) -> bool:
        """Run passes for that long, and say whether they have ended the search."""
        tasks, slots = self._engine.tasks, self._crew.slots
        while self.spent < self.head_start and not self._ledger.finished:
            while not self.is_busy:
                self.start((self.head_start - self.spent) / slots)
            tasks.collect()
            self._engine.monitor.check()
        tasks.wait()
        return self._ledger.finished

    def start(self, work: float) -> None:
        """Go on with the pass under way for that long, or with the next."""
        if not self._nodes:
            self._begin_pass()
        self._cutoff = min(self._cutoff, self._ledger.incumbent.cutoff)
        # The first pass only bounds the root.
        limit = 1 if self.reached == -math.inf else math.inf
        # A pass starts with a short run, which leaves nodes for other threads.
        work = min(work, max(self._work, self._last_work) or work)
        ways = self._crew.slots - self._running
        unit = Unit(tuple(self._nodes[::ways]), self._cutoff, work=work, node_limit=limit)
        del self._nodes[::ways]
        self._running += 1
        self._engine.tasks.track(self._crew.submit(unit), lambda run: self._book(run.result()))

    def _begin_pass(self) -> None:
        precision, self._work, self._is_given_up = self._ledger.normalised.precision, 0.0, False
        self._nodes, self._signals["cutoff"] = [self._root], math.inf
        if self.reached > -math.inf:
            # Just past a possible cost, so that the bound rounds up to the next.
            level = precision.round_up(self.reached + max(self._step - precision.step, 0.0))
            self._target = self._cutoff = level + 2 * precision.guard + precision.noise

    def _book(self, report: Report) -> None:
        ledger, work = self._ledger, max(report.counts.work, 1.0)
        self._running -= 1
        self.spent, self._work = self.spent + work, self._work + work
        ledger.counts.trials += report.counts.nodes + report.counts.trials
        ledger.incumbent.offer(*report.solutions)
        self._cutoff = min(self._cutoff, report.cutoff)
        if self._is_given_up:
            return
        # The deepest nodes come first, so that the pass stays depth-first.
        self._nodes += report.open_nodes
        self._nodes.sort(key=lambda node: (node.size, node.bound))
        if not (self._nodes or self._running):
            self._lift(self._cutoff)
            if self._target >= ledger.incumbent.cutoff:
                ledger.note_whole_search(self._cutoff)
        elif self.reached == -math.inf:
            self._lift(min(self._cutoff, *(node.bound for node in self._nodes)))
        elif self._work > OVERSHOOT * self._last_work and self._step > self._least_step():
            self._nodes, self._step, self._is_given_up = [], self._step / LARGEST_FACTOR, True
            self._last_work *= 2

    def _lift(self, bound: float) -> None:
        """End a pass, and size the next step by how the work has grown."""
        self._ledger.note_floor(bound)
        self.reached, self._nodes = max(self.reached, bound), []
        growth = math.log(self._work / self._last_work) if self._last_work else math.inf
        factor = math.log(GROWTH) / max(growth, math.log(GROWTH) / LARGEST_FACTOR)
        self._step = max(self._step * factor, self._least_step())
        # A pass that is over at the root says nothing about the work of one dive.
        self._last_work = max(self._work, self.head_start / OVERSHOOT / GROWTH)

    def _least_step(self) -> float:
        precision, cutoff = self._ledger.normalised.precision, self._ledger.incumbent.cutoff
        return precision.step or FIRST_STEP * (cutoff - self.reached)
