"""How many units to keep waiting in a cluster's queue.

An adaptive cluster asks for one thread for each `target-duration` of work that it has been sent.
With one unit a thread, and units far shorter than that, it would never grow.
"""

import time

# Each thread's queue holds this many target durations: the factor by which a cluster can grow.
GROWTH = 1.5
# A waiting unit's cutoff goes stale, and its nodes are out of the best-first order.
MOST_UNITS = 16
# The weight of the latest unit in the mean length.
LEARNING_RATE = 0.1


class Backlog:
    """The units to send for each thread, its running one included."""

    def __init__(self, target_duration: float) -> None:
        self._seconds = GROWTH * target_duration
        self._start: float | None = None
        self._mean = 0.0
        self.units_per_thread = 1.0

    def note(self, seconds: float) -> None:
        """Learn from the length of a unit. A young search, which may end soon, queues less."""
        if self._start is None:
            self._start, self._mean = time.monotonic() - seconds, seconds
        self._mean += LEARNING_RATE * (seconds - self._mean)
        wanted = min(self._seconds, time.monotonic() - self._start)
        self.units_per_thread = min(max(wanted / max(self._mean, 1e-6), 1.0), MOST_UNITS)
