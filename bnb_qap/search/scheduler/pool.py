"""Threads that run tasks while the scheduler stays free to watch the limits."""

import atexit
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

from bnb_qap.system.blas import single_threaded_blas
from bnb_qap.system.watch import Watch, attach

THREAD_NAME = "bnb-qap"


class _Thread(threading.Thread):
    def __init__(self, pool: "Pool") -> None:
        super().__init__(target=pool._serve, name=THREAD_NAME, daemon=True)
        self.close = pool._end


class Pool:
    """Threads, started as they are needed.

    A conic solve or a user's bounder cannot be cut short, so a search that must stop now has to be
    able to leave a thread behind. An `inline` pool runs each task at once on the calling thread,
    and leaves BLAS as that thread has it.
    """

    def __init__(self, watch: Watch, inline: bool = False) -> None:
        self._watch, self._inline, self._limits_blas = watch, inline, False
        self._tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._idle: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._cleanup = ExitStack()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """Run the task on an idle thread, or on a new one."""
        future: Future[Any] = Future()
        if self._inline:
            future.set_result(task())
            return future
        self._tasks.put((future, task))
        if self._idle.empty():
            self._threads.append(_Thread(self))
            self._threads[-1].start()
        else:
            self._idle.get()
        return future

    def limit_blas(self) -> None:
        """Hold BLAS to one thread, until the pool is closed and the last of its threads ends."""
        if not (self._limits_blas or self._inline):
            self._cleanup.enter_context(single_threaded_blas())
            self._limits_blas = True

    def close(self) -> None:
        """End each thread once its task is done, and wait for them if all are idle."""
        all_idle = self._idle.qsize() == len(self._threads)
        self._end()
        with self._cleanup:
            for thread in self._threads if all_idle else ():
                thread.join()
        self._threads = []

    def _end(self) -> None:
        self._watch.stop()
        for _ in self._threads:
            self._tasks.put(None)

    def _serve(self) -> None:
        attach(self._watch)
        with ExitStack() as limit:
            is_limited = False
            for future, task in iter(self._tasks.get, None):
                try:
                    if self._limits_blas and not is_limited:
                        limit.enter_context(single_threaded_blas())
                        is_limited = True
                    outcome, settle = task(), future.set_result
                except BaseException as error:
                    outcome, settle = error, future.set_exception
                self._idle.put(None)
                settle(outcome)


@atexit.register
def _wait_for_threads() -> None:
    """BLAS and LLVM hang or crash if they are shut down under a thread that is using them.

    This also stops a search on a daemon thread of the host's, which Python does not wait for.
    """
    threads = [thread for thread in threading.enumerate() if isinstance(thread, _Thread)]
    for thread in threads:
        thread.close()
    for thread in threads:
        thread.join()
