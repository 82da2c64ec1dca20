"""The native solver at the root: a race between the splittings, to within a tolerance."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.sdrms.native import LARGEST_LINEAR, NativeSdrms, Start, bound_node
from bnb_qap.bounders.sdrms.node import Side
from bnb_qap.bounders.sdrms.space import LIMITS, ROWS, SIGNS, Data, Space
from bnb_qap.kernels.pinned import pinned
from bnb_qap.presolve.reduction import Path
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats

# The relative accuracy at which the root is done, and the steps after which it is in any case.
TOLERANCE, MOST_STEPS = 2e-4, 40_000
# Until the steps times the size squared reach this, about 20 ms, the accuracy must be higher in
# proportion. On a small problem one unit of cost is a large share of the bound.
CHEAP_WORK = 1.5e6
# Before this many steps no splitting is dropped: early guesses mislead.
FAIR_START = 200
# The bound is certified after this share of the steps so far, and never sooner than after a few.
CHECK_SHARE, FEWEST_STEPS = 0.15, 20
# Steps between checks, times the size cubed: a few tenths of a second.
WORK_BETWEEN_CHECKS = 3 * 10**8
# The doubt about where the bound is heading is judged from this many checks.
CHECKS_REMEMBERED = 3
# The first penalty; the share of the observed ratio that it moves towards; and how eagerly.
FIRST_PENALTY, BALANCE, EAGERNESS = 1.0, 1 / 3, 0.25


class Ascent:
    """One splitting's solver under way, with the best bound that it has certified."""

    def __init__(self, root: Subproblem, side: Side) -> None:
        self.side, self.best, self.steps = side, -math.inf, 0
        self._root, self._data = root, Data.make(root, side, side.splitting, np.arange(root.size))
        self._space = space = pinned(Space.make(root, self._data, 1))
        self._path = Path.make(root)
        space.plan["penalty"] = space.scales["penalty"] = space.scales["x_weight"] = FIRST_PENALTY
        self._estimates: list[float] = []
        self._start, self._last = self._snapshot(), list[Floats]()

    def advance(self) -> float:
        """Go on to the next check, and return the work."""
        self._path.meter["work"] = 0.0
        longest = max(WORK_BETWEEN_CHECKS // self._root.size**3, 1)
        steps = min(max(int(CHECK_SHARE * self.steps), FEWEST_STEPS), longest)
        self._space.plan["steps"], self.steps = steps, self.steps + steps
        value = bound_node(self._space, self._path, 0, math.inf)
        self._estimates = [*self._estimates, self._space.plan["estimate"][0]][-CHECKS_REMEMBERED:]
        if value > self.best:
            self.best, self._start = value, self._snapshot()
        self._rebalance()
        return float(self._path.meter["work"][0])

    @property
    def doubt(self) -> float:
        """How far the limit may be from the best bound."""
        if len(self._estimates) < CHECKS_REMEMBERED:
            return math.inf
        return max(abs(estimate - self.best) for estimate in self._estimates)

    @property
    def converged(self) -> bool:
        """Whether the bound is within the tolerance of its limit."""
        if self._root.size <= LARGEST_LINEAR:
            return True
        pairs = self._root.size**2
        size = min(max(abs(self.best) / self._data.unit, 0.05 * pairs), 5 * pairs) * self._data.unit
        return self.doubt <= TOLERANCE * min(self.steps * pairs / CHEAP_WORK, 1) * size

    def may_beat(self, bound: float) -> bool:
        """Whether more steps are worth taking, beside a rival with this bound."""
        if self.steps < FAIR_START:
            return True
        return not (
            self.steps >= MOST_STEPS or self.converged or self.best + 2 * self.doubt < bound
        )

    def bounder(self) -> NativeSdrms:
        """The bounder that goes on from the best point."""
        return NativeSdrms(self._root, self._data, self._start)

    def _snapshot(self) -> Start:
        return Start(self._space.points[0].copy(), self._space.scales.copy())

    def _rebalance(self) -> None:
        """Move the penalty towards the ratio of the multipliers' movement to the variables'."""
        space, rows = self._space, self._data.rows
        penalty, x_weight, _ = space.scales[0].item()
        weights = np.ones(len(space.z))
        weights[SIGNS], weights[LIMITS], weights[ROWS:] = x_weight, rows[-1, 2], rows[:, 2]
        z, w = space.z[SIGNS:].copy(), space.points[0, SIGNS:]
        before, self._last = self._last, [z, penalty * (z - w)]
        if not before:
            return
        primal, dual = (
            math.sqrt(((now - then) ** 2).sum(axis=(1, 2)) @ weights[SIGNS:])
            for now, then in zip(self._last, before, strict=True)
        )
        if 1e-12 < primal < math.inf and 1e-12 < dual < math.inf:
            factor = (BALANCE * dual / primal / penalty) ** EAGERNESS
            space.plan["penalty"] *= min(max(factor, 0.2), 5)


class Heat(NamedTuple):
    """One turn in a race: the best splitting after it, and the work that it took."""

    leader: Ascent
    work: float


def heats(
    root: Subproblem, sides: Iterable[Side], rival: Callable[[], float] | None = None
) -> Iterator[Heat]:
    """Advance the splittings in turn, and drop those that fall behind the best.

    A `rival` gives another bound to beat, and time is short then: once each splitting has had a
    turn, the leader gets as many steps as all others.
    """
    ascents: list[Ascent] = []

    def heat(runner: Ascent) -> Heat:
        work = runner.advance()
        return Heat(max(ascents, key=lambda ascent: ascent.best), work)

    for side in sides:
        watch.check()
        ascents.append(Ascent(root, side))
        yield (last := heat(ascents[-1]))
    running, to_beat = list(ascents), rival or (lambda: -math.inf)
    while running := [a for a in running if a.may_beat(max(last.leader.best, to_beat()))]:
        is_behind = 2 * last.leader.steps < sum(ascent.steps for ascent in running)
        if rival and is_behind and last.leader in running:
            yield (last := heat(last.leader))
        else:
            yield (last := heat(min(running, key=lambda ascent: ascent.steps)))


def race(root: Subproblem, sides: list[Side]) -> Ascent:
    """The best splitting, once its bound has settled or nobody waits for it any more."""
    listener = watch.current()
    for leader, _ in heats(root, sides):
        listener.report(leader.best)
        if listener.stopped or leader.best >= listener.enough:
            break
    return leader
