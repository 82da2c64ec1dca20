"""The linear programme of a problem whose cost is linear, by the simplex method of HiGHS.

HiGHS is not trusted. Its duals go through `priced_bound`, also where it finds no solution.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csr_array, eye_array, hstack, kron

from bnb_qap.bounders.lp.certificate import priced_bound
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.bounders.protocol import Bound
from bnb_qap.system.arrays import Floats, Mask

# Nominal nanoseconds: for a call, for each entry, and for each entry and pivot.
CALL_WORK, ENTRY_WORK, PIVOT_WORK = 2e6, 500.0, 2.0
# The costs are scaled to this, as the tolerances of HiGHS are absolute.
LARGEST_COST = 1e4
# SciPy's status for a programme with no solution.
INFEASIBLE = 2


class Solved(NamedTuple):
    """A bound, how much the programme's solution uses each pair if it has one, and the work.

    `overall` is the bound that the same multipliers give without the mask, if it was asked for.
    """

    bound: Bound
    shares: Floats | None
    work: float
    overall: Bound | None = None


class Simplex:
    """The programme under any mask."""

    def __init__(self, programme: Programme, seconds: float) -> None:
        """Each call of HiGHS may take this long."""
        n, m = programme.linear.shape
        self._programme, self._weights = programme, programme.packings.matrix(n)
        self._every_line = csc_array(kron(self._weights, eye_array(m)))
        self._options = {"time_limit": seconds}

    def solve(self, allowed: Mask, overall: bool = False) -> Solved:
        """If HiGHS fails, the bound is minus infinity."""
        programme, is_free = self._programme, allowed.sum(axis=1) > 1
        costs, open_pairs = np.where(allowed, programme.linear, np.inf), allowed & is_free[:, None]
        room = programme.packings.limits - self._weights @ (allowed & ~open_pairs)
        may_bind = room < self._weights.maximum(0) @ open_pairs
        if not allowed.any(axis=1).all() or (may_bind.any() and not is_free.any()):
            return Solved(Bound(math.inf), None, CALL_WORK)
        shares = allowed.astype(float)

        def solved(duals: Floats | float, work: float) -> Solved:
            found = Solved(self._bound(programme.constant, costs, may_bind, duals), shares, work)
            if not overall:
                return found
            every = np.where(programme.allowed, programme.linear, np.inf)
            return found._replace(overall=self._bound(programme.constant, every, may_bind, duals))

        if not is_free.any():
            return solved(0.0, CALL_WORK)
        lines = csr_array(self._every_line[:, open_pairs.ravel()])[may_bind.ravel()]
        excess = (costs - costs.min(axis=1, keepdims=True))[open_pairs]
        scale, rest = excess.max() / LARGEST_COST or 1.0, (room[may_bind], open_pairs[is_free])
        found = self._call(excess / scale, lines, *rest)
        work = CALL_WORK + lines.nnz * (ENTRY_WORK + PIVOT_WORK * found.nit)
        if found.success:
            shares[open_pairs] = found.x
            return solved(-scale * found.ineqlin.marginals, work)
        value, count = -math.inf, lines.shape[0]
        if found.status == INFEASIBLE:
            # The duals of the least overflow show that a cost of 0 would be above 0.
            overflow = np.append(0 * excess, np.ones(count)), hstack([lines, -eye_array(count)])
            found, nothing = self._call(*overflow, *rest), np.where(allowed, 0, np.inf)
            duals = -found.ineqlin.marginals if found.success else 0.0
            if self._bound(0.0, nothing, may_bind, duals).value > 0:
                value = math.inf
        return Solved(Bound(value), None, 2 * work)

    def _bound(self, constant: float, costs: Floats, lines: Mask, duals: Floats | float) -> Bound:
        multipliers = np.zeros(lines.shape)
        multipliers[lines], limits = duals, self._programme.packings.limits
        return priced_bound(constant, costs, self._weights, limits, multipliers)

    def _call(self, costs: Floats, lines: Any, room: Floats, pairs: Mask) -> Any:
        rows = np.nonzero(pairs)[0].astype(np.int32)
        places = rows, np.arange(len(rows), dtype=np.int32)
        somewhere = csr_array((np.ones(len(rows)), places), shape=(len(pairs), len(costs)))
        once = somewhere, np.ones(len(pairs))
        return linprog(costs, lines, room, *once, method="highs-ds", options=self._options)
