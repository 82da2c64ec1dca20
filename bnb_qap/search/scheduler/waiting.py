"""Work before and after a search, under its time limit and Ctrl-C."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from bnb_qap.result import Status
from bnb_qap.search.scheduler.monitor import Stopped
from bnb_qap.search.scheduler.pool import Pool
from bnb_qap.search.scheduler.tasks import Tasks
from bnb_qap.system.interrupts import catching
from bnb_qap.system.stopwatch import Stopwatch
from bnb_qap.system.watch import Cancelled, Watch

T = TypeVar("T")


def wait_for(task: Callable[[], T], stopwatch: Stopwatch, seconds: float) -> T:
    """Run a task on another thread. Raise `Stopped` at Ctrl-C, or when the clock shows `seconds`.

    The task is then left behind, and ends at its next look at its watch.
    """
    with catching() as ctrl_c:

        def check() -> None:
            if ctrl_c.received:
                raise Stopped(Status.INTERRUPTED)
            if stopwatch.seconds >= seconds:
                raise Stopped(Status.TIME_LIMIT)

        check()
        with closing(Tasks(Pool(Watch()), check)) as tasks:
            try:
                return tasks.call(task)
            except Cancelled:  # Python is exiting, and the caller is a daemon thread.
                raise Stopped(Status.INTERRUPTED) from None
