"""How far apart costs can be, and so when a bound rules a node out."""

import math
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats
from bnb_qap.subproblem import Subproblem, is_symmetric, off_diagonal

# Real data: a solution is optimal if none is better by more than this share of its cost.
REAL_TOLERANCE = 1e-9
# A float64 bound is a nest of a few sums, each of at most `size` terms, whose absolute values
# add up to a small multiple of the problem's magnitude. This covers their rounding.
ROUNDING_PER_TERM = 16 * float(np.finfo(float).eps)
# A bound must pass a possible cost by this share of a step before it rounds up to the next.
STEP_GUARD = 1 / 256


class Precision(NamedTuple):
    """The grid on which costs lie, and the rounding error that a bound may carry.

    Attributes
    ----------
    step, anchor
        Every cost is `anchor` plus a multiple of `step`. The step is 0 for real data.
    margin
        The most by which float64 rounding can lift a bound.
    ceiling
        A number well above every cost, which stands in as cutoff until a solution is known.
    """

    step: float
    anchor: float
    margin: float
    ceiling: float

    @classmethod
    def of(cls, root: Subproblem, magnitude: float, integer: bool) -> "Precision":
        """The precision of a problem whose absolute terms sum to at most `magnitude`."""
        step = _cost_step(root) if integer else 0.0
        return cls(
            step=step,
            anchor=root.cost(np.arange(root.size)),
            margin=ROUNDING_PER_TERM * root.size * magnitude,
            ceiling=2 * (magnitude + step) or 1.0,
        )

    @property
    def guard(self) -> float:
        """What is taken off a bound before it is trusted."""
        return self.margin + self.step * STEP_GUARD

    def cutoff_terms(self, gap: float) -> tuple[float, float, float]:
        """The (absolute, relative, guard) terms of `cutoff`, for the kernels to use."""
        if self.step:
            return self.step, float(gap), self.guard
        # The tolerance comes off the gap, so that the reported gap stays within the one asked for.
        return self.margin, max(gap - REAL_TOLERANCE, REAL_TOLERANCE), 0.0

    def cutoff(self, cost: float, gap: float = 0.0) -> float:
        """The bound from which a node cannot beat `cost` by more than the `gap` allows."""
        if cost == math.inf:
            return self.ceiling
        absolute, relative, guard = self.cutoff_terms(gap)
        return cost - max(absolute, relative * abs(cost)) + guard

    def round_up(self, bound: float) -> float:
        """The least cost that a solution with this computed bound could have."""
        if not self.step or not math.isfinite(bound):
            return bound - self.margin
        return self.anchor + self.step * math.ceil((bound - self.guard - self.anchor) / self.step)


def _cost_step(root: Subproblem) -> float:
    """A common divisor of the differences between costs.

    Adding a constant to all off-diagonal entries of a matrix, or to a row of the linear term,
    moves all costs alike, so only differences between entries count. Against a symmetric matrix,
    the entries (i, k) and (k, i) of the other act as their sum.
    """
    flow, distance = root.flow, root.distance
    if is_symmetric(distance):
        flow = flow + flow.T
    elif is_symmetric(flow):
        distance = distance + distance.T
    quadratic = _divisor(off_diagonal(flow).ravel()) * _divisor(off_diagonal(distance).ravel())
    return float(math.gcd(quadratic, _divisor(root.linear)) or 1)


def _divisor(values: Floats) -> int:
    whole = values.astype(np.int64)
    return int(np.gcd.reduce(whole - whole[..., :1], axis=None))
