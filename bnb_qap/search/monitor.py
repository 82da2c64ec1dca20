"""Watch the time limit and interrupts, and keep the user's callback informed."""

import math
import time
from collections.abc import Callable

from bnb_qap.result import Progress, Status
from bnb_qap.search.ledger import Ledger

Callback = Callable[[Progress], bool | None]

# Seconds between calls of the callback while the incumbent stays the same.
REPORT_INTERVAL = 0.2


class Stopped(Exception):
    """The search must end before its tree does."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Monitor:
    """Runs on the thread that called `solve`."""

    wall_clock = staticmethod(time.monotonic)

    def __init__(
        self,
        ledger: Ledger,
        time_limit: float | None,
        callback: Callback | None,
        signals: list[int],
    ) -> None:
        self._ledger, self._callback, self._signals = ledger, callback, signals
        self._time_limit = math.inf if time_limit is None else time_limit
        self._reported_at, self._reported_cost = self.wall_clock(), math.nan

    def check(self) -> None:
        """Report progress if it is due, and raise `Stopped` if the search must end."""
        if self._signals or self._report():
            raise Stopped(Status.INTERRUPTED)
        if self._ledger.stopwatch.seconds >= self._time_limit:
            raise Stopped(Status.TIME_LIMIT)

    def _report(self) -> bool:
        now, cost = self.wall_clock(), self._ledger.incumbent.cost
        due = cost != self._reported_cost or now >= self._reported_at + REPORT_INTERVAL
        if self._callback is None or not due:
            return False
        self._reported_at, self._reported_cost = now, cost
        return bool(self._callback(self._ledger.progress()))
