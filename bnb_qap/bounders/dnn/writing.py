"""Bound a node by what a proof can hold, and in as few bytes as its margin allows."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnb_qap.bounders.dnn.certificate import Multipliers
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.rounding import Rounded
from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.bounders.dnn.start import State
from bnb_qap.bounders.dnn.stored import Stored
from bnb_qap.bounders.guided import GuidedBound
from bnb_qap.bounders.protocol import Bound
from bnb_qap.proofs import steps
from bnb_qap.subproblem import Subproblem

# A pruned node may lose this share of what it has to spare. If it loses all, it is rounded again,
# this many times more finely. Any other node may lose a share of its gap, and of the standard
# deviation at most.
OF_SPARE, FINER, TRIES = 0.5, 4.0, 4
OF_GAP, OF_DEVIATION = 1e-2, 3e-3
# No less than this share of the standard deviation is asked for.
FINEST = 2.0**-40
# A pair whose reduced cost is this many times the gap is taken to have a penalty.
FAR = 100.0


class KeepingSolver(Solver):
    """It keeps the multipliers of its best bound."""

    def __init__(
        self, relaxation: Relaxation, penalty: float, start: State | Stored | None
    ) -> None:
        super().__init__(relaxation, penalty, start)
        self._highest = -math.inf

    def certify(self) -> Bound:
        """As `Solver.certify`."""
        return self._kept(super().certify())

    def sharpen(self, last: Bound, cutoff: float) -> Bound:
        """As `Solver.sharpen`."""
        return self._kept(super().sharpen(last, cutoff))

    def _kept(self, bound: Bound) -> Bound:
        """If it is the best, copy the multipliers that were certified, with the duals as set."""
        if bound.value >= self._highest:
            found, duals = self._certifier.found, self._certifier.duals()
            copies = found.factor.copy(), found.cuts.scaled(1), duals
            self._highest = bound.value
            self.best = Multipliers(found.penalty, *copies, found.linear, spreads=False)
        return bound


def without_penalties(
    bound: Callable[[Subproblem, float], GuidedBound], basic: Bound, node: Subproblem, cutoff: float
) -> GuidedBound:
    """Bound the node less the pairs that the basic bound puts far past the cutoff.

    Under a proof nothing else scales penalties down, and float32 would lose all else beside them.
    """
    is_far = node.allowed & (np.asarray(basic.reduced_costs) > FAR * (cutoff - basic.value))
    if not is_far.any():
        return bound(node, cutoff)
    found = bound(replace(node, allowed=node.allowed & ~is_far), cutoff)
    assert found.step
    # Of the assignments that were left out, it is only known that they reach the cutoff.
    return replace(found, value=min(found.value, cutoff), step=steps.SORTED_ROWS + found.step)


def written_bound(
    relaxation: Relaxation, found: Multipliers, value: float, cutoff: float, is_turned: bool
) -> tuple[Bound, bytes]:
    """A step of a proof for multipliers whose bound has this value, and a bound that it proves."""
    deviation = relaxation.deviation()
    if value >= cutoff:
        loss = min(OF_SPARE * (value - cutoff), deviation)
    else:
        loss = min(OF_GAP * (cutoff - value), OF_DEVIATION * deviation)
    for _ in range(TRIES):
        rounded = Rounded(relaxation, found, max(loss, FINEST * deviation))
        bound = rounded.bound()
        if bound.value >= cutoff or value < cutoff:
            break
        loss /= FINER
    return bound, rounded.step(is_turned)
