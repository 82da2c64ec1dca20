"""The coordinator: best-first search over units of work."""

import math
import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, TypeVar

import numpy as np

from bnb_qap.result import Status
from bnb_qap.search.choice.forecast import Forecast
from bnb_qap.search.heuristic.schedule import Improver
from bnb_qap.search.running.crew import Crew, Threads
from bnb_qap.search.running.footprint import thread_count
from bnb_qap.search.running.monitor import Monitor, Stopped
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.running.scale import Outgrown
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.search.tree.worker import Job, Worker, is_warm
from bnb_qap.settings import Settings
from bnb_qap.system.blas import single_threaded_blas

T = TypeVar("T")

# Nodes that a unit takes along, so that small subtrees do not each cost a round trip.
LARGEST_BATCH = 32
# Seconds between looks at the limits, and seconds that running tasks get to end after a stop.
POLL, GRACE = 0.02, 0.3
# With these bounders, up to this size, no matrix is large enough for BLAS to start threads, and
# limiting it would take longer than a small solve.
COMPILED, LARGEST_WITHOUT_BLAS = ("auto", "glb", "qpb", "rlt1"), 40
# Up to this size, handing a task to another thread takes longer than the task.
LARGEST_INLINE = 10


class Engine:
    """Hands out units, books their reports, and stops when the monitor says so.

    Heavy work runs on other threads, so that a limit or an interrupt is seen at once.
    """

    def __init__(self, ledger: Ledger, settings: Settings, monitor: Monitor) -> None:
        self.ledger, self.settings, self._monitor = ledger, settings, monitor
        # Forecasts have signals of their own: what they find must not change the search.
        self._signals, self._forecast_signals = make_signals(), make_signals()
        tiny = ledger.normalised.root.size <= LARGEST_INLINE and ledger.bounder in ("auto", "glb")
        self._pool = Pool(ledger.watch, inline=tiny and is_warm(settings.heuristic))
        self._running: dict[Future[Any], Callable[[Future[Any]], Any]] = {}
        self._completed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._crews: dict[Job, Threads] = {}
        self._forecasters: dict[Job, Worker] = {}
        self._cleanup = ExitStack()
        self._improving = False
        self._improver = None
        if settings.heuristic:
            self._improver = Improver(ledger.normalised, settings.seed, self._signals)

    def explore(self, job: Job, allowance: float = math.inf, crew: Crew | None = None) -> bool:
        """Branch and bound for about that much work, and say whether the tree is finished.

        Raises `Stopped` at a limit.
        """
        ledger, crew = self.ledger, crew or self._threads(job)
        # The arrays of the candidates that lost are not needed again.
        self._crews = {kept: threads for kept, threads in self._crews.items() if kept is job}
        ledger.bounder, until = job.name, ledger.counts.work + allowance
        # Samples see only the fast bound, and would overstate a cascade's tree by far.
        ledger.forecast = (
            None if job.screen else Forecast(ledger.counts.work, ledger.stopwatch.seconds)
        )
        while not ledger.finished and (ledger.counts.work < until or self._running):
            self._monitor.check()
            if not ledger.in_flight and self._nodes_left() < 1:
                raise Stopped(Status.NODE_LIMIT)
            if ledger.counts.work < until:
                self._fill(job, crew)
            self._collect(POLL)
        self._signals["idle"] = 0
        return ledger.finished

    def run_aside(self, tasks: list[tuple[Job, Unit]]) -> list[Report]:
        """Run units that are no part of the tree, such as probes."""
        futures = []
        for job, unit in tasks:
            self._wait(self.threads_for(job) - 1)
            futures.append(self._track(self._threads(job).submit(unit), self._book_aside))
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
        future = self._track(self._pool.submit(task, *arguments), Future.result)
        self._wait()
        return future.result()

    def limit_blas(self) -> None:
        """Hold BLAS to one thread until the engine closes."""
        self._cleanup.enter_context(single_threaded_blas())

    def threads_for(self, job: Job) -> int:
        """How many threads may work on the job at once."""
        return self._threads(job).slots

    def close(self) -> None:
        """Stop all tasks, and book those that end in time. The others' nodes stay in flight."""
        self._signals["stop"] = self._forecast_signals["stop"] = self.ledger.watch.stopped = True
        deadline = time.monotonic() + GRACE
        try:
            while self._running and time.monotonic() < deadline:
                self._collect(POLL)
        finally:
            self._pool.close()
            self._cleanup.close()

    def _threads(self, job: Job) -> Threads:
        if job not in self._crews:
            slots = thread_count(job, self.settings)
            self._crews[job] = Threads(job, self._pool, self._signals, slots)
        return self._crews[job]

    def _nodes_left(self) -> float:
        if self.settings.node_limit is None or self.settings.node_limit == math.inf:
            return math.inf
        searched = self.ledger.counts.nodes - self.ledger.nodes_resumed
        promised = sum(unit.node_limit for unit in self.ledger.in_flight.values())
        return self.settings.node_limit - searched - promised

    def _fill(self, job: Job, crew: Crew) -> None:
        """Give every slot a task, or else ask the running units to share theirs."""
        # A cluster that has failed says so when it is asked for its slots.
        ledger, slots = self.ledger, crew.slots
        slots = 1 if self.settings.best_first else slots
        while len(self._running) < slots and ledger.frontier and self._nodes_left() >= 1:
            if not self._start_improver(ledger.counts.work) and not self._start_forecast(job):
                self._start_unit(crew, slots)
        self._signals["idle"] = len(self._running) < slots and not ledger.frontier

    def _start_unit(self, crew: Crew, slots: int) -> None:
        ledger, single = self.ledger, self.settings.best_first
        work = crew.budget(ledger.counts.work, len(ledger.frontier))
        batch = 1 if single else min(LARGEST_BATCH, -(-len(ledger.frontier) // slots))
        limit = 1 if single else float(np.ceil(np.floor(self._nodes_left()) / slots))
        unit = Unit(
            ledger.frontier.take(batch), ledger.incumbent.cutoff, ledger.root_bound, work, limit
        )
        # On the record before it is sent, so that not even a failure to send can lose it.
        ledger.in_flight[id(unit)] = unit
        self._track(crew.submit(unit), partial(self._book_unit, crew, id(unit)))

    def _book_unit(self, crew: Crew, key: int, future: Future[Report]) -> None:
        report = crew.report_of(future)
        if report is None:
            self.ledger.frontier.add(list(self.ledger.in_flight.pop(key).nodes))
            return
        if self.ledger.book(key, report):
            self._note_success()
        if self._improver and report.suggestion is not None:
            self._improver.suggestion = report.suggestion

    def _book_aside(self, future: Future[Report]) -> None:
        if self.ledger.book_aside(future.result()):
            self._note_success()

    def _start_improver(self, tree_work: float) -> bool:
        if self._improver is None or self._improving:
            return False
        if work := self._improver.work_due(tree_work):
            self._improving = True
            future = self._pool.submit(self._improver.run, work, self.ledger.incumbent.permutation)
            self._track(future, self._book_improver)
        return self._improving

    def _book_improver(self, future: Future[Any]) -> None:
        self._improving = False
        if self.ledger.incumbent.offer(future.result()):
            self._note_success()

    def _note_success(self) -> None:
        self._signals["cutoff"] = min(self._signals["cutoff"][0], self.ledger.incumbent.cutoff)
        if self._improver:
            self._improver.note_success()

    def _start_forecast(self, job: Job) -> bool:
        ledger, forecast = self.ledger, self.ledger.forecast
        if not (self._monitor.has_listener and forecast and forecast.is_due(ledger.counts.work)):
            return False
        nodes = list(ledger.open_nodes())
        unit = forecast.unit(nodes, ledger.incumbent.cutoff, ledger.root_bound, ledger.counts.work)
        future = self._pool.submit(self._run_forecast, job, unit)
        self._track(future, lambda done: forecast.book(done.result(), ledger.counts.work))
        return True

    def _run_forecast(self, job: Job, unit: Unit) -> Report:
        if job not in self._forecasters:
            self._forecasters[job] = Worker(job, self._forecast_signals)
        return self._forecasters[job].run(unit)

    def _track(self, future: Future[T], book: Callable[[Future[T]], Any]) -> Future[T]:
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


def run(ledger: Ledger, settings: Settings, monitor: Monitor, task: Callable[[Engine], T]) -> T:
    """Give a task an engine, and a new one whenever the scale changes.

    No signal handler, thread or BLAS limit is left behind.
    """
    with monitor.watching():
        monitor.scale.fit()
        while True:
            try:
                with closing(Engine(ledger, settings, monitor)) as engine:
                    size = ledger.normalised.root.size
                    if size > LARGEST_WITHOUT_BLAS or ledger.bounder not in COMPILED:
                        engine.limit_blas()
                    outcome = task(engine)
                    monitor.scale.check(final=True)
                    return outcome
            except Outgrown:
                monitor.scale.refit()
