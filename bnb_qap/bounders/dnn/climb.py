"""How long to step at a node, and at what penalty. None of it bears on validity.

The penalty weighs a move of the multipliers against a move of Y, and the multipliers have about as
far to go as the bound has. So it follows the gap to the cutoff, in standard deviations of the cost.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

from bnb_qap.bounders.protocol import Bound
from bnb_qap.system import watch


class Pace(NamedTuple):
    """The settings for one kind of start.

    Attributes
    ----------
    eager, fewest, most
        Up to `eager` steps the bound is certified after every round, and then after every other.
        The node is given up between `fewest` and `most` steps.
    horizon
        It is given up once this many more steps, at the present rate, would not prune it.
    scale, power, highest
        The penalty is ``scale * gap ** power``, up to `highest`.
    settles
        There is no cutoff, and the node is left once its bound has settled.
    """

    eager: int
    fewest: int
    most: int
    horizon: int
    scale: float
    power: float
    highest: float
    settles: bool = False

    def penalty(self, gap: float, deviation: float) -> float:
        """The penalty that suits this gap."""
        wanted = self.scale * (max(gap, 0) / deviation) ** self.power
        return deviation * min(max(wanted, LOWEST_PENALTY), self.highest)


COLD = Pace(eager=0, fewest=150, most=600, horizon=600, scale=4.0, power=0.5, highest=4.0)
WARM = Pace(eager=15, fewest=40, most=400, horizon=60, scale=2.0, power=0.7, highest=1.5)
# Halving makes only two children, so on clustered sites a root is given up sooner.
CLUSTERED = COLD._replace(fewest=100, horizon=100)
# A large root has a gap of several standard deviations, and needs a higher penalty.
LARGE = COLD._replace(fewest=100, most=200, highest=12.0)
# With no cutoff the bound itself is wanted. It is left once the horizon would add less than each of
# these shares: of the standard deviation, of the bound, and of its gap to the best rounding of Y.
ALONE = COLD._replace(fewest=60, most=2000, horizon=100, settles=True)
OF_DEVIATION, OF_BOUND, OF_GAP = 1e-3, 3e-5, 0.02
# A rise of this share of the standard deviation is float32's noise.
NOISE = 1e-6
# Below this penalty the bound swings more than it rises.
LOWEST_PENALTY = 0.03
# The penalty changes only by more than this factor, and does not rise while a start settles.
BAND, SETTLING = 2.0, 15
# A child starts about this many of its parent's gaps below the cutoff.
FIRST_GAP = 2.0
# A bound is sharpened if it lacks less than this share of its parent's gap, at the first
# certificate. At later ones it must lack less than it has just risen.
FIRST_HOPE = 1.2
# It is sharpened again if it lacks less than this many times the last gain.
FURTHER_HOPE = 1.5
# The steps over which the rate is taken. With no cutoff it is more: a bound can rest, then rise.
WINDOW = 20


class Paces(NamedTuple):
    """The settings for a cold start, for a warm one, and for a root with no cutoff."""

    cold: Pace
    warm: Pace
    alone: Pace

    def of(self, is_warm: bool, cutoff: float) -> Pace:
        """The one for a node."""
        return self.warm if is_warm else self.alone if cutoff == math.inf else self.cold


# In the capacitated form, a penalty that follows the gap gains nothing.
CAPACITATED = Paces(
    cold=COLD._replace(scale=0.5, power=0.0),
    warm=WARM._replace(eager=10, fewest=30, most=300, scale=0.3, power=0.0),
    alone=ALONE._replace(scale=0.5, power=0.0),
)


class Splitting(Protocol):
    """What is climbed: the solver of either form."""

    steps: int
    penalty: float

    def take_round(self) -> None:
        """Take a few steps."""

    def certify(self) -> Bound:
        """The bound that the multipliers prove."""

    def sharpen(self, last: Bound, cutoff: float) -> Bound:
        """Another bound from the multipliers of the `last`, with no step. It is often higher."""

    def rounded_cost(self) -> float:
        """The cost of a solution near the iterate."""

    def scale_penalty(self, ratio: float) -> None:
        """Change the penalty, and keep the iterate."""


S = TypeVar("S", bound=Splitting)


def climb(
    relaxation: Any,
    parent: Any,
    pace: Pace,
    cutoff: float,
    is_root: bool,
    begin: Callable[[Any, float, Any], S],
    stride: int = 1,
) -> tuple[S, Bound]:
    """Step until the bound reaches the cutoff, or plainly will not. Return the best bound.

    `begin` makes the solver from the relaxation, a penalty and the parent's state, if there is one.
    `stride` multiplies the rounds between certificates.
    """
    is_alone, deviation, listener = pace.settles, relaxation.deviation(), watch.current()
    gap = FIRST_GAP * (cutoff - parent.value) if parent else math.inf
    solver = begin(relaxation, pace.penalty(gap, deviation), parent)
    best, values, goal = Bound(-math.inf), dict[int, float](), cutoff
    # The steps follow the best of the plain certificates, as sharpening comes and goes.
    reached = -math.inf
    while True:
        for _ in range(stride * (1 if solver.steps < pace.eager else 2)):
            solver.take_round()
        plain = solver.certify()
        first_hope = FIRST_HOPE * (cutoff - parent.value) if parent else 0.0
        hope = plain.value - reached if values else first_hope
        best = max(best, sharpened(solver.sharpen, plain, cutoff, hope), key=lambda b: b.value)
        values[solver.steps] = reached = max(reached, plain.value)
        if is_root:
            listener.report(best.value)
        if best.value >= cutoff or solver.steps >= pace.most:
            return solver, best
        wanted, window = cutoff - reached, WINDOW
        if is_alone:
            goal = min(goal, solver.rounded_cost())
            shares = (
                OF_DEVIATION * deviation,
                OF_BOUND * abs(best.value),
                OF_GAP * (goal - best.value),
            )
            wanted = max(min(shares), NOISE * deviation)
            window = max(WINDOW, solver.steps // 3)
        if solver.steps >= pace.fewest and pace.horizon * _rate(values, window) < wanted:
            return solver, best
        factor = pace.penalty(goal - reached, deviation) / solver.penalty
        if factor < 1 / BAND or (factor > BAND and solver.steps > SETTLING):
            solver.scale_penalty(factor)


def sharpened(
    sharpen: Callable[[Bound, float], Bound], plain: Bound, cutoff: float, hope: float
) -> Bound:
    """Sharpen a bound for as long as the gain to `hope` for would reach the cutoff."""
    bounds = [plain]
    while 0 < cutoff - bounds[-1].value < hope:
        bounds.append(sharpen(bounds[-1], cutoff))
        hope = FURTHER_HOPE * (bounds[-1].value - bounds[-2].value)
    return max(bounds, key=lambda bound: bound.value)


def _rate(values: dict[int, float], window: int) -> float:
    """The bound's latest rise for each step."""
    now = max(values)
    then = max((steps for steps in values if steps <= now - window), default=None)
    return (values[now] - values[then]) / (now - then) if then else math.inf
