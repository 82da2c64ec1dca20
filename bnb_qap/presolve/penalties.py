"""Bring numbers that stand for "never" down to the scale of the others, keeping the optimum.

Rounding grows with the largest entry. `capped` deals with penalties that a good solution avoids,
and `compressed` with those that it has to pay.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnb_qap.presolve.cost_tables import CostTables
from bnb_qap.system.arrays import Floats, Mask, Numbers
from bnb_qap.system.floats import clipped

Matrices = tuple[Numbers, Numbers, Numbers]

# Entries count as penalties above a gap of this ratio among the absolute values.
GAP = 1e3
# A cost may hold this many multiples of a penalty, so that a relative tolerance never spans one.
MOST_MULTIPLES = 1e7


def capped(costs: CostTables, cost: float) -> CostTables:
    """Tables that give the same costs up to `cost`. Any dearer assignment stays dearer."""
    flow = _without_unusable(costs.flow, costs.distance, costs.allowed)
    distance = _without_unusable(costs.distance, flow, costs.allowed.T)
    sizes = costs._replace(flow=flow, distance=distance).cost_range()
    # One summand of this size outweighs the cost and every reward, with room for rounding.
    limit = 2 * max(abs(cost) + sizes.rewards, sizes.smallest)
    allowed = costs.allowed & (costs.linear.max(axis=0) <= limit)
    distance = clipped(distance, flow, limit)
    flow = clipped(flow, distance, limit)
    parts = tuple(part.capped(limit) for part in costs.parts)
    return CostTables(flow, distance, costs.linear * allowed, allowed, costs.shared, parts)


def _without_unusable(matrix: Floats, other: Floats, allowed: Mask) -> Floats:
    """Move each entry that the mask lets meet only zeros into the range of the other entries."""
    mask = allowed.astype(float)
    usable = mask @ (other != 0) @ mask.T > 0
    np.fill_diagonal(usable, True)
    return np.clip(matrix, matrix[usable].min(), matrix[usable].max())


class Compression(NamedTuple):
    """Each cost is a whole multiple of `penalty`, plus a rest that lies within ``±rest``.

    The search sees `stand_in` for the penalty. That too outweighs any change in the rest, so all
    assignments keep their order.
    """

    penalty: Fraction
    stand_in: float
    rest: float

    def true_bound(self, bound: float) -> Fraction:
        """The bound on the true cost that follows from one on the compressed cost."""
        multiple = math.ceil((Fraction(bound) - Fraction(self.rest)) / Fraction(self.stand_in))
        rest = max(Fraction(bound) - multiple * Fraction(self.stand_in), Fraction(-self.rest))
        return multiple * self.penalty + rest


def compressed(
    tables: Matrices, allowed: Mask, shared: Mask
) -> tuple[CostTables, Compression] | None:
    """The tables with a stand-in for the largest penalty, if costs split as `Compression` says."""
    tables = (tables[0], tables[1], tables[2] * allowed)
    penalty = _penalty_in(tables)
    if penalty is None:
        return None
    multiples, rests = zip(*(_divided(table, penalty) for table in tables), strict=True)
    flow, distance, _ = rests
    if multiples[0].any() and (multiples[1].any() or (distance % 1).any()):
        return None
    if multiples[1].any() and (flow % 1).any():
        return None
    rest = 2 * CostTables.of(flow, distance, rests[2], allowed, shared).cost_range().magnitude
    stand_in = 2.0 ** math.ceil(math.log2(4 * rest)) if rest else 1.0
    flow, distance, linear = (k * stand_in + r for k, r in zip(multiples, rests, strict=True))
    costs = CostTables.of(flow, distance, linear, allowed, shared)
    if stand_in >= penalty or costs.cost_range().magnitude > MOST_MULTIPLES * stand_in:
        return None
    return costs, Compression(penalty, stand_in, rest)


def _penalty_in(tables: Matrices) -> Fraction | None:
    """The least absolute value above the highest gap."""
    sizes = np.unique(np.abs(np.concatenate([t[t != 0] for t in tables], dtype=float)))
    above = sizes[1:][sizes[1:] > GAP * sizes[:-1]]
    return Fraction(above[-1]) if len(above) else None


def _divided(table: Numbers, penalty: Fraction) -> tuple[Floats, Floats]:
    """The nearest multiples of the penalty, and the rests, which are found without rounding."""
    multiples, rests = np.rint(table / float(penalty)), table.astype(float)
    large = multiples != 0
    values, first, places = np.unique(table[large], return_index=True, return_inverse=True)
    pairs = zip(values.tolist(), multiples[large][first].tolist(), strict=True)
    rests[large] = np.array([float(Fraction(x) - int(k) * penalty) for x, k in pairs])[places]
    return multiples, rests
