"""When to stop a first-order method whose bound is certified now and then."""

import math
from abc import ABC, abstractmethod

from bnb_qap.bounders.protocol import Bound
from bnb_qap.system import watch

# A method is asked for its bound after this share of the steps so far, so that certificates cost
# little, and never sooner than after a few steps.
CHECK_SHARE, FEWEST_STEPS = 0.15, 20
# The doubt about where a method is heading is judged from this many checks.
CHECKS_REMEMBERED = 3


class Ascent(ABC):
    """A method under way, with the best bound that it has certified.

    Attributes
    ----------
    scale
        The size of the quadratic term, against which accuracy is judged.
    most_steps
        The longest run between checks, which keeps a stop request from waiting.
    """

    # Before this many steps, the guess at the limit says too little to give up on.
    trusted_from = 0

    def __init__(self, scale: float, most_steps: int) -> None:
        self.best, self.steps = Bound(-math.inf), 0
        self._scale, self._most_steps = scale, max(most_steps, 1)
        self._estimates: list[float] = []

    @abstractmethod
    def run(self, steps: int) -> tuple[Bound | None, float]:
        """Take some steps. Return the certified bound, if any, and a guess at its limit."""

    def advance(self) -> None:
        """Go on to the next check."""
        steps = min(max(int(CHECK_SHARE * self.steps), FEWEST_STEPS), self._most_steps)
        bound, estimate = self.run(steps)
        self.steps += steps
        self._estimates = [*self._estimates, estimate][-CHECKS_REMEMBERED:]
        if bound is not None and bound.value > self.best.value:
            self.best = bound

    @property
    def doubt(self) -> float:
        """How far the limit may be from the best bound."""
        return max(
            (abs(estimate - self.best.value) for estimate in self._estimates), default=math.inf
        )

    def converged(self, tolerance: float) -> bool:
        """Whether the bound is within about this share of its limit."""
        size = min(max(abs(self.best.value), 0.05 * self._scale), 5 * self._scale)
        return len(self._estimates) == CHECKS_REMEMBERED and self.doubt <= tolerance * size

    def settle(self, cutoff: float, tolerance: float, most_steps: int, patience: float) -> Bound:
        """Run until the bound reaches the cutoff, or plainly will not.

        That is plain once the doubt is less than `patience` times the distance left.
        """
        while self.steps < most_steps:
            self.advance()
            left = cutoff - self.best.value
            unsure = abs(self._estimates[-1] - self.best.value)
            hopeless = unsure < patience * left < math.inf or self.converged(tolerance)
            if (
                left <= 0
                or (hopeless and self.steps >= self.trusted_from)
                or watch.current().stopped
            ):
                break
        return self.best


def race(ascents: list[Ascent], tolerance: float, fair_start: int, most_steps: int) -> Ascent:
    """Run methods on the root in turn, and return the best.

    One that falls behind is dropped, but not before `fair_start` steps: early guesses mislead.
    Nor is convergence believed before twice as many, since a bound can rest and then rise again.
    """
    running, listener = list(ascents), watch.current()
    while True:
        min(running, key=lambda ascent: ascent.steps).advance()
        leader = max(ascents, key=lambda ascent: ascent.best.value)
        listener.report(leader.best.value)
        running = [
            ascent
            for ascent in running
            if ascent.steps < most_steps
            and (ascent.steps < 2 * fair_start or not ascent.converged(tolerance))
            and (
                ascent.steps < fair_start
                or ascent.best.value + 2 * ascent.doubt >= leader.best.value
            )
        ]
        if not running or listener.stopped:
            return leader
