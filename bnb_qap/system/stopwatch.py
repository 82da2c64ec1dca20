"""Wall time that leaves out the one-off cost of compiling kernels."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("bnb_qap")


class _Compiler:
    """The time this process has spent compiling, and what it is `doing` if it is at it now."""

    def __init__(self) -> None:
        # Seconds finished, and the start of the compilation under way: one value, read at once.
        self._state: tuple[float, float | None] = (0.0, None)
        self._lock, self._depth, self.doing = threading.Condition(), 0, ""

    def clock(self) -> float:
        """A monotonic clock that stands still during compilation."""
        finished, since = self._state
        return (time.perf_counter() if since is None else since) - finished

    @property
    def is_busy(self) -> bool:
        """Whether some thread is compiling."""
        return self._state[1] is not None

    def status(self) -> str | None:
        """A line for the user, while a compilation is under way."""
        finished, since = self._state
        if since is None:
            return None
        return f"{finished + time.perf_counter() - since:7.1f} s  compiling {self.doing}".rstrip()

    @contextmanager
    def busy(self, doing: str) -> Iterator[None]:
        """Stop the clock. The first use is logged."""
        with self._lock:
            self._depth, self.doing = self._depth + 1, doing
            if self._depth == 1:
                if not self._state[0]:
                    log.warning("compiling kernels for this processor; later runs will reuse them")
                self._state = (self._state[0], time.perf_counter())
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if not self._depth:
                    self._state, self.doing = (time.perf_counter() - self.clock(), None), ""
                    self._lock.notify_all()

    def wait(self) -> None:
        """Return once no thread compiles."""
        with self._lock:
            self._lock.wait_for(lambda: not self._depth)

    def after_fork(self) -> None:
        """In a child process: whichever thread was at work belongs to the parent."""
        if self._depth:
            self._state = (time.perf_counter() - self.clock(), None)
        self._lock, self._depth, self.doing = threading.Condition(), 0, ""


COMPILER = _Compiler()


class Stopwatch:
    """Seconds since its creation, less those spent compiling."""

    def __init__(self) -> None:
        self._start = COMPILER.clock()

    @property
    def seconds(self) -> float:
        """The reading now."""
        return max(COMPILER.clock() - self._start, 0.0)
