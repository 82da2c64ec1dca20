"""Threads that run tasks while the coordinator stays free to watch the limits."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from bnb_qap.system.blas import single_threaded_accelerate
from bnb_qap.system.watch import Watch, attach


class Pool:
    """Daemon threads, started as they are needed.

    The standard executor joins its threads at exit. A conic solve cannot be cut short, so a search
    that must stop now has to be able to leave one behind. An `inline` pool runs each task at
    once on the calling thread.
    """

    def __init__(self, watch: Watch, inline: bool = False) -> None:
        self._watch, self._inline = watch, inline
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._idle: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Run the task on an idle thread, or on a new one."""
        future: Future[Any] = Future()
        if self._inline:
            future.set_result(task(*arguments))
            return future
        self._tasks.put((future, task, arguments))
        if self._idle.empty():
            self._threads.append(threading.Thread(target=self._serve, name="bnb-qap", daemon=True))
            self._threads[-1].start()
        else:
            self._idle.get()
        return future

    def close(self) -> None:
        """End each thread once its task is done, and wait for them if all are idle."""
        all_idle = self._idle.qsize() == len(self._threads)
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads if all_idle else ():
            thread.join()

    @single_threaded_accelerate()
    def _serve(self) -> None:
        attach(self._watch)
        for future, task, arguments in iter(self._tasks.get, None):
            try:
                outcome, settle = task(*arguments), future.set_result
            except BaseException as error:
                outcome, settle = error, future.set_exception
            self._idle.put(None)
            settle(outcome)
