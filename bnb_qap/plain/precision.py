"""How far apart costs can be, and so when a bound rules a node out."""

import math
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.plain.matrices import is_symmetric, off_diagonal
from bnb_qap.plain.seating import Seating
from bnb_qap.plain.terms import Terms
from bnb_qap.subproblem import Subproblem

EPSILON = float(np.finfo(float).eps)
# Real data: a solution is optimal if none is better by more than this share of its cost. Where
# terms cancel to about zero, the second share, of the smallest term, stands in.
REAL_TOLERANCE, TERM_TOLERANCE = 1e-9, 1e-6
# The share of the tolerance that the search uses. The rest is left for the rounding of costs.
PRUNED_SHARE = 0.5
# Where the terms span more than this ratio, small ones would hide within the tolerance of a cost
# that holds a large one. So the search uses a smaller share of it.
WIDE_RATIO, WIDE_PRUNED_SHARE = 1e5, 0.005
# A float64 bound is a nest of a few sums, each of at most `size` terms, whose absolute values
# add up to a small multiple of the problem's magnitude. This covers their rounding.
ROUNDING_PER_TERM = 16 * EPSILON
# A bound must pass a possible cost by this share of a step before it rounds up to the next.
STEP_GUARD = 1 / 256
# A stored cutoff may rest on another margin, and so fall short by this share of the tolerance.
LEEWAY = STEP_GUARD / 2


class Precision(NamedTuple):
    """The grid on which costs lie, and the rounding errors that bounds and costs may carry.

    Attributes
    ----------
    step, anchor
        Every cost is `anchor` plus a multiple of `step`. The step is 0 unless sums are exact.
    margin
        The most by which float64 rounding can lift a bound.
    noise
        The most by which it can move a cost in which large terms cancel.
    magnitude, rewards, smallest
        The sizes of the terms: see `Terms`.
    """

    step: float
    anchor: float
    margin: float
    noise: float
    magnitude: float
    rewards: float
    smallest: float
    wide: bool

    @classmethod
    def of(cls, root: Subproblem, terms: Terms, whole: bool, cost: float) -> "Precision":
        """The precision of a search for solutions that cost no more than `cost`."""
        magnitude, rewards, smallest = terms.magnitude(), terms.rewards(), terms.smallest()
        step = anchor = 0.0
        if whole and magnitude < EXACT_LIMIT:
            step, anchor = _cost_grid(root)
        elif whole and sums_are_exact(cost, rewards):
            step = 1.0
        rounding = ROUNDING_PER_TERM * max(root.linear.shape)
        return cls(
            step=step,
            anchor=anchor,
            margin=rounding * magnitude,
            noise=0.0 if step else rounding * rewards,
            magnitude=magnitude,
            rewards=rewards,
            smallest=smallest if smallest < math.inf else 0.0,
            wide=magnitude > WIDE_RATIO * root.size**2 * smallest,
        )

    @property
    def ceiling(self) -> float:
        """A number well above every cost, which stands in as cutoff until a solution is known."""
        return 2 * (self.magnitude + self.step) or 1.0

    @property
    def guard(self) -> float:
        """What is taken off a bound before it is trusted."""
        return self.margin + self.step * STEP_GUARD

    @property
    def resolution(self) -> float:
        """The share by which two costs must differ to count as two."""
        return 0.0 if self.step else REAL_TOLERANCE

    def tolerance(self, cost: float) -> float:
        """By how much a solution may beat an optimal one of this cost, or must to be better."""
        at_zero = TERM_TOLERANCE * self.smallest if self.rewards else 0.0
        return self.step or max(REAL_TOLERANCE * abs(cost), at_zero)

    def cutoff_terms(self, gap: float) -> tuple[float, float, float]:
        """The (absolute, relative, guard) terms of `cutoff`, for the kernels to use."""
        if self.step:
            return self.step, float(gap), self.guard
        share = WIDE_PRUNED_SHARE if self.wide else PRUNED_SHARE
        # The tolerance comes off the gap, so that the reported gap stays within the one asked for.
        relative = max(gap - REAL_TOLERANCE, share * REAL_TOLERANCE)
        return max(2 * self.noise, PRUNED_SHARE * self.tolerance(0)), relative, self.guard

    def cutoff(self, cost: float, gap: float = 0.0) -> float:
        """The bound from which a node cannot beat `cost` by more than the `gap` allows."""
        if cost == math.inf:
            return self.ceiling
        if self.is_unbeatable(cost):
            return -self.ceiling
        absolute, relative, guard = self.cutoff_terms(gap)
        return cost - max(absolute, relative * abs(cost)) + guard

    def is_unbeatable(self, cost: float) -> bool:
        """Whether the cost is 0 with no negative term about. No relative tolerance prunes there."""
        return cost == 0 == self.rewards and not self.step

    def separates(self, cost: float) -> bool:
        """Whether costs near this one are summed accurately enough to be told apart."""
        return 4 * self.noise <= self.tolerance(cost)

    def proves(self, bound: float, cost: float) -> bool:
        """Whether a computed bound shows that this cost is optimal."""
        leeway = LEEWAY * self.tolerance(cost) + 4 * EPSILON * self.margin
        needed = cost - self.tolerance(cost) + self.guard - leeway
        return self.is_unbeatable(cost) or (self.separates(cost) and bound >= needed)

    def is_lost_in_leeway(self, cost: float) -> bool:
        """Whether the margin is too small to matter to `proves`."""
        return self.margin < LEEWAY * self.tolerance(cost)

    def round_up(self, bound: float) -> float:
        """The least cost that a solution with this computed bound could have."""
        if not self.step or not math.isfinite(bound):
            return bound - self.margin * (1 + 4 * EPSILON) - self.noise
        return self.anchor + self.step * math.ceil((bound - self.guard - self.anchor) / self.step)


def sums_are_exact(cost: float, rewards: float) -> bool:
    """Whether float64 holds each partial sum of the whole terms of a solution up to this cost."""
    return max(cost, 0) + rewards < EXACT_LIMIT


def _cost_grid(root: Subproblem) -> tuple[float, float]:
    """A common divisor of the differences between costs, and one number on their grid.

    Adding a constant to all off-diagonal entries of a matrix, or to a row of the linear term,
    moves all costs alike, so only differences between entries count. Against a symmetric matrix,
    the entries (i, k) and (k, i) of the other act as their sum.
    """
    flow, distance, rows = root.flow, root.distance, np.arange(root.size)
    if is_symmetric(distance):
        flow = flow + flow.T
    elif is_symmetric(flow):
        distance = distance + distance.T
    quadratic, typical = 0, root.distance
    if flow.any() and distance.any():
        flows, distances = off_diagonal(flow).ravel(), off_diagonal(distance).ravel()
        if isinstance(root, Seating):
            # Any flow may meet any distance, so the flows count as they are.
            flows, distances = np.append(0, flows), distance.ravel()
        quadratic = _divisor(flows) * _divisor(distances)
    if isinstance(root, Seating):
        typical = root.distance[0, 0]
    firsts = root.linear[rows, root.allowed.argmax(axis=1)]
    linear = _divisor(np.where(root.allowed, root.linear, firsts[:, None]))
    anchor = root.constant + (root.flow * typical).sum() + firsts.sum()
    return float(math.gcd(quadratic, linear) or 1), float(anchor)


def _divisor(values: Floats) -> int:
    whole = values.astype(np.int64)
    return int(np.gcd.reduce(whole - whole[..., :1], axis=None))
