"""Wall time that leaves out the one-off cost of compiling kernels."""

import logging
import time
from collections.abc import Callable
from typing import Any

log = logging.getLogger("bnb_qap")


class _Compiler:
    """The time this process has spent compiling. Numba compiles on one thread at a time."""

    def __init__(self) -> None:
        # Seconds finished, and the start of the compilation under way: one value, read at once.
        self._state: tuple[float, float | None] = (0.0, None)

    def clock(self) -> float:
        """A monotonic clock that stands still during compilation."""
        finished, since = self._state
        return (time.perf_counter() if since is None else since) - finished

    def timed(self, compile_: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a compile function so that it stops the clock, and logs its first use."""

        def wrapper(*args: Any) -> Any:
            finished, since = self._state
            if since is not None:
                return compile_(*args)
            if not finished:
                log.info("compiling kernels for this processor; later runs will reuse them")
            start = time.perf_counter()
            self._state = (finished, start)
            try:
                return compile_(*args)
            finally:
                self._state = (finished + time.perf_counter() - start, None)

        return wrapper


COMPILER = _Compiler()


class Stopwatch:
    """Seconds since its creation, less those spent compiling."""

    def __init__(self) -> None:
        self._start = COMPILER.clock()

    @property
    def seconds(self) -> float:
        """The reading now."""
        return max(COMPILER.clock() - self._start, 0.0)
