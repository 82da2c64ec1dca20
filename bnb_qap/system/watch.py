"""A line between a long root bound and the thread that waits for it."""

import math
import threading


class Watch:
    """The best root bound so far, and whether anyone still wants a better one."""

    def __init__(self) -> None:
        self.bound = -math.inf
        self.stopped = False

    def report(self, bound: float) -> None:
        """Pass on a valid bound for the whole problem."""
        self.bound = max(self.bound, bound)


_local = threading.local()


def attach(watch: Watch) -> None:
    """Make this the watch of the calling thread."""
    _local.watch = watch


def current() -> Watch:
    """The calling thread's watch. On a thread that has none, nobody is listening."""
    return getattr(_local, "watch", None) or Watch()
