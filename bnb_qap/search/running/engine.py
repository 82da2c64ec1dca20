"""The coordinator: best-first search over units of work."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from typing import Protocol

import numpy as np

from bnb_qap.arrays import Records
from bnb_qap.result import Status
from bnb_qap.search.heuristic.schedule import Improver
from bnb_qap.search.running.crew import Crew, Threads
from bnb_qap.search.running.footprint import thread_count
from bnb_qap.search.running.monitor import Monitor, Stopped
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.running.tasks import Tasks
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.settings import Settings

# Nodes that a unit takes along, so that small subtrees do not each cost a round trip. Under the
# strong bound each node takes long, and brings a large hint.
LARGEST_BATCH, LARGEST_STRONG_BATCH = 32, 4


class Errand(Protocol):
    """Work beside the tree, which takes a slot now and then."""

    def start_if_due(self, tree_work: float) -> bool:
        """Start a task if the tree's work so far has earned one, and say whether it has."""
        ...


class Engine:
    """Hands out units, books their reports, and stops when the monitor says so.

    Heavy work runs on other threads, so that a limit or an interrupt is seen at once.
    """

    def __init__(self, ledger: Ledger, settings: Settings, monitor: Monitor, pool: Pool) -> None:
        self.ledger, self.settings, self.monitor = ledger, settings, monitor
        self.tasks, self._pool, self._cleanup = Tasks(pool, monitor.check), pool, ExitStack()
        self._signals = self.new_signals()
        self._crews: dict[Job, Threads] = {}
        self.improver: Improver | None = None
        if settings.heuristic:
            self.improver = Improver(ledger, settings.seed, self._signals, self.tasks.start)

    def explore(
        self,
        job: Job,
        allowance: float = math.inf,
        crew: Crew | None = None,
        errands: Sequence[Errand] = (),
        pause: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Branch and bound for about that much work, or to a `pause`. Say if the tree has ended."""
        ledger, tasks, crew = self.ledger, self.tasks, self._begin(job, crew)
        errands, until = [*filter(None, [self.improver]), *errands], ledger.counts.work + allowance
        largest = LARGEST_STRONG_BATCH if job.strong else LARGEST_BATCH
        while not ledger.finished and ledger.counts.work < until and not pause():
            self._check_limits()
            slots = self._slots(crew)
            while len(tasks) < slots and ledger.frontier and self._nodes_left() >= 1:
                if not any(errand.start_if_due(ledger.counts.work) for errand in errands):
                    self._send_best_nodes(crew, slots, largest)
            self._signal(idle=len(tasks) < slots and not ledger.frontier)
            tasks.collect()
        self._recall_units()
        return ledger.finished

    def improve(self, tree_work: float = 0.0) -> None:
        """Give the heuristic the effort that a tree of this much work would earn it."""
        self.tasks.wait()
        while self.improver and self.improver.start_if_due(tree_work):
            self.tasks.wait()
            self.monitor.check()

    def threads(self, job: Job) -> Threads:
        """The job's crew in this process."""
        if job not in self._crews:
            slots = thread_count(job, self.settings)
            self._crews[job] = self.new_threads(job, self._signals, slots)
        return self._crews[job]

    def new_threads(self, job: Job, signals: Records, slots: int) -> Threads:
        """A new crew, which shares its cutoff through these signals."""
        return Threads(job, self._pool, signals, slots)

    def new_signals(self) -> Records:
        """Signals that share nothing with the search, but stop when it does."""
        signals = make_signals()
        self._cleanup.enter_context(
            self.ledger.watch.on_stop(partial(signals.__setitem__, "stop", 1))
        )
        return signals

    def limit_blas(self) -> None:
        """Hold BLAS to one thread until the engine's last thread has ended."""
        self._pool.limit_blas()

    def close(self) -> None:
        """Stop all tasks. The nodes of those that do not end in time stay in flight."""
        self.ledger.watch.stop()
        with self._cleanup:
            self.tasks.close()

    def _begin(self, job: Job, crew: Crew | None) -> Crew:
        self.ledger.bounder = job.name
        if not self.tasks:
            # With no probe under way, the arrays of the other candidates are not needed again.
            self._crews = {kept: threads for kept, threads in self._crews.items() if kept is job}
        return crew or self.threads(job)

    def _recall_units(self) -> None:
        while self.ledger.in_flight:
            self._signal(idle=True)
            self.monitor.check()
            self.tasks.collect()
        self._signal(idle=False)

    def _check_limits(self) -> None:
        self.monitor.check()
        if not self.ledger.in_flight and self._nodes_left() < 1:
            raise Stopped(Status.NODE_LIMIT)

    def _slots(self, crew: Crew) -> int:
        slots = crew.slots  # A cluster that has failed says so when it is asked.
        return 1 if self.settings.best_first else slots

    def _nodes_left(self) -> float:
        if self.settings.node_limit is None or self.settings.node_limit == math.inf:
            return math.inf
        searched = self.ledger.counts.nodes - self.ledger.nodes_resumed
        promised = sum(unit.node_limit for unit in self.ledger.in_flight.values())
        return self.settings.node_limit - searched - promised

    def _signal(self, idle: bool) -> None:
        """Tell the running units the cutoff, and whether a thread waits for some of their nodes."""
        signals = self._signals[0]
        signals["idle"] = idle
        if self.ledger.incumbent.cutoff < signals["cutoff"]:
            signals["cutoff"] = self.ledger.incumbent.cutoff

    def _send_best_nodes(self, crew: Crew, slots: int, largest: int) -> None:
        ledger, single = self.ledger, self.settings.best_first
        work = crew.budget(ledger.counts.work, len(ledger.frontier))
        batch = 1 if single else min(largest, -(-len(ledger.frontier) // slots))
        limit = 1 if single else float(np.ceil(np.floor(self._nodes_left()) / slots))
        nodes = ledger.frontier.take(batch)
        cutoff, known = ledger.incumbent.cutoff, ledger.incumbent.known
        unit = Unit(nodes, cutoff, ledger.root_bound, work, limit, known=known)
        # On the record before it is sent, so that not even a failure to send can lose it.
        ledger.in_flight[id(unit)] = unit
        self.tasks.track(crew.submit(unit), partial(self._book, crew, id(unit)))

    def _book(self, crew: Crew, key: int, future: Future[Report]) -> None:
        if report := crew.report_of(future):
            self.ledger.book(key, report)
        else:
            self.ledger.frontier.add(list(self.ledger.in_flight.pop(key).nodes))
