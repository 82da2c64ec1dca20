"""The coordinator: best-first search over units of work."""

import math
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from bnb_qap.result import Status
from bnb_qap.search.blas import single_threaded_blas
from bnb_qap.search.incumbent import Improver
from bnb_qap.search.interrupts import stop_requests
from bnb_qap.search.ledger import Ledger
from bnb_qap.search.monitor import Callback, Monitor, Stopped
from bnb_qap.search.node import Report, Unit
from bnb_qap.search.pool import Pool
from bnb_qap.search.tree import SIGNALS
from bnb_qap.search.worker import Job, Worker
from bnb_qap.settings import Settings

T = TypeVar("T")

# A unit's budget is this share of all work so far, within limits. Long units waste less on
# starting cold; short ones keep the order closer to best-first and the bound up to date.
UNIT_SHARE = 0.1
SHORTEST_UNIT, LONGEST_UNIT = 5e6, 1e9
# Nodes that a unit takes along, so that small subtrees do not each cost a round trip.
LARGEST_BATCH = 32
# Seconds between looks at the limits, and seconds that running tasks get to end after a stop.
POLL, GRACE = 0.02, 0.3
# With these bounders, up to this size, no matrix is large enough for BLAS to start threads, and
# limiting it would take longer than a small solve.
COMPILED, LARGEST_WITHOUT_BLAS = ("auto", "glb", "qpb", "rlt1"), 40


class Engine:
    """Hands out units, books their reports, and stops when the monitor says so.

    All heavy work runs on other threads, so that a limit or an interrupt is seen at once.
    """

    def __init__(self, ledger: Ledger, settings: Settings, monitor: Monitor) -> None:
        self.ledger, self.settings, self._monitor = ledger, settings, monitor
        self.signals = np.zeros(1, SIGNALS)
        self.signals["cutoff"] = math.inf
        self._pool = Pool(ledger.watch)
        self._running: dict[Future[Any], Callable[[Future[Any]], Any]] = {}
        self._completed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._spare_workers: dict[Job, list[Worker]] = {}
        self._improving = False
        self._improver = None
        if settings.heuristic:
            self._improver = Improver(ledger.normalised, settings.seed, self.signals)

    def explore(self, job: Job, allowance: float = math.inf) -> bool:
        """Branch and bound for about that much work, and say whether the tree is finished.

        Raises `Stopped` at a limit.
        """
        ledger = self.ledger
        ledger.bounder, until = job.name, ledger.counts.work + allowance
        threads = self.settings.thread_count
        if self.settings.best_first or not job.thread_safe:
            threads = 1
        while not ledger.finished and (ledger.counts.work < until or self._running):
            self._monitor.check()
            if not ledger.in_flight and self._nodes_left() < 1:
                raise Stopped(Status.NODE_LIMIT)
            if ledger.counts.work < until:
                self._fill(job, threads)
            self._collect(POLL)
        self.signals["idle"] = 0
        return ledger.finished

    def run_aside(self, tasks: list[tuple[Job, Unit]]) -> list[Report]:
        """Run units that are no part of the tree, such as probes."""
        futures = []
        for job, unit in tasks:
            self._wait(self.settings.thread_count - 1)
            futures.append(self._start(self._book_aside, self._run_unit, job, unit))
        self._wait()
        return [future.result() for future in futures]

    def improve(self, tree_work: float = 0.0) -> None:
        """Give the heuristic the effort that a tree of this much work would earn it."""
        self._wait()
        while self._start_improver(tree_work):
            self._wait()
            self._monitor.check()

    def call(self, task: Callable[..., T], *arguments: Any) -> T:
        """Run a task on another thread, watching the limits meanwhile."""
        future = self._start(Future.result, task, *arguments)
        self._wait()
        return future.result()

    def close(self) -> None:
        """Stop all tasks, and book those that end in time. The others' nodes stay in flight."""
        self.signals["stop"] = self.ledger.watch.stopped = True
        deadline = self._monitor.wall_clock() + GRACE
        try:
            while self._running and self._monitor.wall_clock() < deadline:
                self._collect(POLL)
        finally:
            self._pool.close()

    def _nodes_left(self) -> float:
        if self.settings.node_limit is None or self.settings.node_limit == math.inf:
            return math.inf
        promised = sum(unit.node_limit for unit in self.ledger.in_flight.values())
        return self.settings.node_limit - self.ledger.counts.nodes - promised

    def _fill(self, job: Job, threads: int) -> None:
        """Give every thread a task, or else ask the running units to share theirs."""
        ledger = self.ledger
        while len(self._running) < threads and ledger.frontier and self._nodes_left() >= 1:
            if not self._start_improver(ledger.counts.work):
                self._start_unit(job, threads)
        self.signals["idle"] = len(self._running) < threads and not ledger.frontier

    def _start_unit(self, job: Job, threads: int) -> None:
        ledger, single = self.ledger, self.settings.best_first
        batch = min(LARGEST_BATCH, -(-len(ledger.frontier) // threads))
        work = UNIT_SHARE * ledger.counts.work / threads
        unit = Unit(
            nodes=ledger.frontier.take(1 if single else batch),
            cutoff=ledger.incumbent.cutoff,
            root_bound=ledger.root_bound,
            work=min(max(work, SHORTEST_UNIT), LONGEST_UNIT),
            node_limit=1 if single else np.ceil(np.floor(self._nodes_left()) / threads),
        )
        ledger.in_flight[self._start(self._book_unit, self._run_unit, job, unit)] = unit

    def _run_unit(self, job: Job, unit: Unit) -> Report:
        spare = self._spare_workers.setdefault(job, [])
        try:
            worker = spare.pop()
        except IndexError:
            worker = Worker(job, self.signals)
        report = worker.run(unit)
        spare.append(worker)
        return report

    def _book_aside(self, future: Future[Report]) -> None:
        if self.ledger.book_aside(future.result()):
            self._note_success()

    def _book_unit(self, future: Future[Report]) -> None:
        if self.ledger.book(future, future.result()):
            self._note_success()

    def _start_improver(self, tree_work: float) -> bool:
        if self._improver is None or self._improving:
            return False
        if work := self._improver.work_due(tree_work):
            self._improving = True
            self._start(
                self._book_improver, self._improver.run, work, self.ledger.incumbent.permutation
            )
        return self._improving

    def _book_improver(self, future: Future[Any]) -> None:
        self._improving = False
        if self.ledger.incumbent.offer(future.result()):
            self._note_success()

    def _note_success(self) -> None:
        self.signals["cutoff"] = min(self.signals["cutoff"][0], self.ledger.incumbent.cutoff)
        if self._improver:
            self._improver.note_success()

    def _start(self, book: Callable[[Future[T]], Any], *task: Any) -> Future[T]:
        future = self._pool.submit(*task)
        self._running[future] = book
        future.add_done_callback(self._completed.put)
        return future

    def _collect(self, seconds: float) -> None:
        try:
            future = self._completed.get(timeout=seconds)
        except queue.Empty:
            return
        self._running.pop(future)(future)

    def _wait(self, until_running: int = 0) -> None:
        while len(self._running) > until_running:
            self._collect(POLL)
            if len(self._running) > until_running:
                self._monitor.check()


@contextmanager
def running(ledger: Ledger, settings: Settings, callback: Callback | None) -> Iterator[Engine]:
    """An engine for one run, which leaves no signal handler, thread or BLAS limit behind."""
    quiet = ledger.normalised.root.size <= LARGEST_WITHOUT_BLAS and ledger.bounder in COMPILED
    with stop_requests() as signals, nullcontext() if quiet else single_threaded_blas():
        engine = Engine(ledger, settings, Monitor(ledger, settings.time_limit, callback, signals))
        try:
            yield engine
        finally:
            engine.close()
