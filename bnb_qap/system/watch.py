"""A line between a long computation and the thread that waits for it."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from bnb_qap.system.team import Team


class Cancelled(BaseException):
    """Nobody waits for this computation any more. No handler of errors should take it for one."""


class Watch:
    """The best root bound so far, and whether anyone still wants a better one.

    Attributes
    ----------
    enough
        A root bound need not go on past this.
    flag
        One number, which is not 0 once the watch is stopped. Kernels read it.
    work_left
        What the threads can still do, in nominal nanoseconds. None where a root gets only one turn.
    team
        The threads that can help.
    """

    def __init__(self) -> None:
        self.bound, self.enough = -math.inf, math.inf
        self.flag, self.team = np.zeros(1, np.int64), Team()
        self.work_left: float | None = None
        self._on_stop: list[Callable[[], object]] = []

    @property
    def stopped(self) -> bool:
        """Whether the computations should end."""
        return bool(self.flag[0])

    def stop(self) -> None:
        """Ask the computations to end."""
        self.flag[0] = 1
        for action in self._on_stop.copy():
            action()

    def ask_for(self, bound: float) -> None:
        """Say which root bound is `enough`."""
        self.enough = bound

    def allow(self, work: float) -> None:
        """Say how much work is left."""
        self.work_left = work

    def report(self, bound: float) -> None:
        """Pass on a valid bound for the whole problem."""
        self.bound = max(self.bound, bound)

    @contextmanager
    def on_stop(self, action: Callable[[], object]) -> Iterator[None]:
        """Within this block, a stop calls the action at once, on the thread that stops."""
        self._on_stop.append(action)
        try:
            yield
        finally:
            self._on_stop.remove(action)


_local = threading.local()


def attach(watch: Watch) -> None:
    """Make this the watch of the calling thread."""
    _local.watch = watch


@contextmanager
def attached(watch: Watch) -> Iterator[None]:
    """The same, within a block."""
    before = getattr(_local, "watch", None)
    attach(watch)
    try:
        yield
    finally:
        _local.watch = before


def current() -> Watch:
    """The calling thread's watch. On a thread that has none, nobody is listening."""
    return getattr(_local, "watch", None) or Watch()


def check() -> None:
    """Raise `Cancelled` if the calling thread's watch is stopped. Long loops call this."""
    if (watch := getattr(_local, "watch", None)) and watch.stopped:
        raise Cancelled


def share(pieces: Iterable[Callable[[], object]]) -> None:
    """Carry out independent pieces of work, with any help that the calling thread has."""
    current().team.share(pieces)
