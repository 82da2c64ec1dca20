"""A bound from any multipliers: they become costs on the pairs, and each row takes its cheapest."""

import math
from typing import Any

import numpy as np

from bnb_qap.bounders.protocol import Bound
from bnb_qap.presolve.precision import EPSILON
from bnb_qap.system.arrays import Floats


def priced_bound(
    constant: float, costs: Floats, weights: Any, limits: Floats, multipliers: Floats
) -> Bound:
    """The bound and its reduced costs, less all that rounding can have added to their sum.

    `costs` are infinite on pairs that are not allowed. `weights` is a sparse matrix of packings,
    which have a multiplier for each of their `limits`. Those below 0 count as 0.
    """
    is_used = (multipliers > 0) & (limits < np.inf)
    multipliers = np.where(is_used, multipliers, 0).astype(float)
    priced, refunds = costs + weights.T @ multipliers, multipliers[is_used] * limits[is_used]
    cheapest = priced.min(axis=1)
    if cheapest.max() == np.inf:
        return Bound(math.inf)
    terms = np.bincount(weights.indices).max(initial=0) + 4
    added = terms * (abs(weights).T @ multipliers).max(axis=1)
    magnitude = added.sum() + 4 * (np.abs(cheapest).sum() + np.abs(refunds).sum() + abs(constant))
    value = math.fsum([constant, *cheapest.tolist(), *(-refunds).tolist()])
    reduced = (priced - cheapest[:, None]) * (1 - 4 * EPSILON)
    return Bound(value - EPSILON * float(magnitude), reduced)
