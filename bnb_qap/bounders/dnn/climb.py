"""How long to step at a node, and at what penalty. None of it bears on validity.

The penalty weighs a move of the multipliers against a move of Y, and the multipliers have about as
far to go as the bound has. So it follows the gap to the cutoff, in standard deviations of the cost.
"""

import math
from typing import NamedTuple

from bnb_qap.bounders.dnn.guidance import rounded
from bnb_qap.bounders.dnn.model import Relaxation
from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.bounders.dnn.start import State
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
    """

    eager: int
    fewest: int
    most: int
    horizon: int
    scale: float
    power: float
    highest: float

    def penalty(self, gap: float, deviation: float) -> float:
        """The penalty that suits this gap."""
        wanted = self.scale * (max(gap, 0) / deviation) ** self.power
        return deviation * min(max(wanted, LOWEST_PENALTY), self.highest)


COLD = Pace(eager=0, fewest=150, most=600, horizon=600, scale=4.0, power=0.5, highest=4.0)
WARM = Pace(eager=30, fewest=40, most=400, horizon=60, scale=2.0, power=0.7, highest=1.5)
# With no cutoff the bound itself is wanted. It is left once the horizon would add less than each of
# these shares: of the standard deviation, of the bound, and of its gap to the best rounding of Y.
ALONE = COLD._replace(fewest=60, most=2000, horizon=100)
OF_DEVIATION, OF_BOUND, OF_GAP = 1e-3, 3e-5, 0.02
# A rise of this share of the standard deviation is float32's noise.
NOISE = 1e-6
# Below this penalty the bound swings more than it rises.
LOWEST_PENALTY = 0.03
# The penalty changes only by more than this factor, and does not rise while a start settles.
BAND, SETTLING = 2.0, 15
# A child starts about this many of its parent's gaps below the cutoff.
FIRST_GAP = 2.0
# The steps over which the rate is taken. With no cutoff it is more: a bound can rest, then rise.
WINDOW = 20


def climb(
    relaxation: Relaxation, parent: State | None, pace: Pace, cutoff: float, is_root: bool
) -> tuple[Solver, Bound]:
    """Step until the bound reaches the cutoff, or plainly will not. Return the best bound."""
    pace = pace if parent or cutoff < math.inf else ALONE
    node, deviation, listener = relaxation.node, relaxation.deviation(), watch.current()
    gap = FIRST_GAP * (cutoff - parent.value) if parent else math.inf
    solver = Solver(relaxation, pace.penalty(gap, deviation), parent)
    best, values, goal = Bound(-math.inf), dict[int, float](), cutoff
    while True:
        for _ in range(1 if solver.steps < pace.eager else 2):
            solver.take_round()
        best = max(best, solver.certify(), key=lambda bound: bound.value)
        values[solver.steps] = best.value
        if is_root:
            listener.report(best.value)
        if best.value >= cutoff or solver.steps >= pace.most:
            return solver, best
        wanted, window = cutoff - best.value, WINDOW
        if pace is ALONE:
            goal = min(goal, node.cost(rounded(node, solver.marginals)))
            shares = (
                OF_DEVIATION * deviation,
                OF_BOUND * abs(best.value),
                OF_GAP * (goal - best.value),
            )
            wanted = max(min(shares), NOISE * deviation)
            window = max(WINDOW, solver.steps // 3)
        if solver.steps >= pace.fewest and pace.horizon * _rate(values, window) < wanted:
            return solver, best
        factor = pace.penalty(goal - best.value, deviation) / solver.penalty
        if factor < 1 / BAND or (factor > BAND and solver.steps > SETTLING):
            solver.scale_penalty(factor)


def _rate(values: dict[int, float], window: int) -> float:
    """The bound's latest rise for each step."""
    now = max(values)
    then = max(steps for steps in values if steps <= now - window)
    return (values[now] - values[then]) / (now - then)
