"""Work that runs elsewhere, and whose results are booked on the coordinator's thread."""

import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from bnb_qap.search.running.pool import Pool
from bnb_qap.system.watch import Cancelled

T = TypeVar("T")

# Seconds between looks at the limits, and seconds that running tasks get to end after a stop.
POLL, GRACE = 0.02, 0.07


class Tasks:
    """The tasks under way. `check` is called while waiting, and may raise to end the wait."""

    def __init__(self, pool: Pool, check: Callable[[], None]) -> None:
        self._pool, self._check = pool, check
        self._running: dict[Future[Any], Callable[[Future[Any]], object]] = {}
        self._completed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def __len__(self) -> int:
        return len(self._running)

    def start(self, task: Callable[[], T], book: Callable[[T], object]) -> None:
        """Run a task on another thread, and later pass its result to `book`."""
        self.track(self._pool.submit(task), lambda future: book(future.result()))

    def track(self, future: Future[T], book: Callable[[Future[T]], object]) -> Future[T]:
        """Take on a task that has been started, and later pass it to `book`."""
        self._running[future] = book
        future.add_done_callback(self._completed.put)
        return future

    def call(self, task: Callable[..., T], *arguments: Any) -> T:
        """Run a task on another thread, and wait for it and all others."""
        future = self.track(self._pool.submit(task, *arguments), Future.result)
        self.wait()
        return future.result()

    def collect(self) -> None:
        """Book one task, if any ends within a moment."""
        try:
            future = self._completed.get(timeout=POLL)
        except queue.Empty:
            return
        self._running.pop(future)(future)

    def wait(self, until_running: int = 0) -> None:
        """Book tasks until only that many are left."""
        while len(self) > until_running:
            self.collect()
            if len(self) > until_running:
                self._check()

    def close(self) -> None:
        """Book the tasks that end in time, and leave the others behind."""
        deadline = time.monotonic() + GRACE
        try:
            while self._running and time.monotonic() < deadline:
                with suppress(Cancelled):
                    self.collect()
        finally:
            # Their `book` would keep the engine and its arrays in a cycle.
            self._running.clear()
            self._pool.close()
