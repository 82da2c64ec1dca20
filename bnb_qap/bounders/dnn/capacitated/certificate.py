"""A valid bound from any multipliers at all, in float64.

At a solution the cone's term is a sum of squares, the cuts hold, and the equations are 0. Taking
these off the cost leaves a lower bound, which is again a cost on two entries of y. For each pair,
every other row then pays for its cheapest pair beside that one.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.dnn.capacitated.relaxation import ONE, Node, Relaxation
from bnb_qap.bounders.dnn.cuts import Active, CutSum, add_up
from bnb_qap.kernels.large_cone import multiply
from bnb_qap.presolve.precision import EPSILON
from bnb_qap.system.arrays import Floats


class Multipliers(NamedTuple):
    """What a certificate is made of, in units of the penalty.

    Attributes
    ----------
    factor
        The cone's term is the squared length of ``factor @ y``.
    face
        A matrix whose part off the face gives the multipliers of the equations.
    """

    penalty: float
    factor: Floats
    cuts: Active
    face: Floats


def pair_bounds(relaxation: Relaxation, found: Multipliers) -> Floats:
    """For each open pair, a bound on the solutions that hold it.

    Raises `LinAlgError` unless the multipliers are finite.
    """
    node, count, largest = relaxation.node, len(relaxation.node.pairs) + 1, relaxation.largest
    with np.errstate(all="ignore"):
        left, offset, magnitude = _remainder(relaxation, found)
    # The most by which rounding can lift the result: docs/explanation/exactness.md derives it.
    terms = 2 * relaxation.span + len(relaxation.equations) + len(found.factor)
    terms += len(node.free) ** 2 + len(found.cuts.keys)
    length = ONE + len(node.free) + largest[count:].sum()
    margin = 4 * EPSILON * terms * length**2 * magnitude
    if not margin < np.inf:
        raise np.linalg.LinAlgError("the multipliers are not finite")
    # A slack lies between 0 and its largest value, so only negative costs count, at that value.
    by_slack = np.minimum(left[count:] + left[:, count:].T, 0).T @ largest[count:]
    offset += ONE * (ONE * left[0, 0] + by_slack[0]) + by_slack[count:] @ largest[count:] / 2
    own = ONE * (left[0, 1:count] + left[1:count, 0]) + by_slack[1:count]
    between = np.where(relaxation.is_open[1:count, 1:count], left[1:count, 1:count], np.inf)
    bounds = _cheapest_with_each(node, own, between) + (offset - margin)
    return relaxation.constant + found.penalty * bounds


def _remainder(relaxation: Relaxation, found: Multipliers) -> tuple[Floats, float, float]:
    """The cost is at least ``y @ matrix @ y + offset``. The third result bounds each term."""
    equations, inverse = relaxation.equations, relaxation.inverse
    factor = found.factor.astype(float)
    seen = _product(inverse.T, found.face.astype(float))
    duals = seen - _product(seen @ inverse / 2, equations)
    left, on_face = relaxation.costs / found.penalty, _product(equations.T, duals)
    magnitude = np.abs(left).max() + (factor**2).sum(axis=0).max(initial=0)
    magnitude += 2 * np.abs(duals).max() * np.abs(equations).sum(axis=0).max()
    left -= _product(factor.T, factor) + on_face + on_face.T
    limit, spent = (
        _add_cuts(relaxation.node, found.cuts, left) if len(found.cuts.keys) else (0.0, 0.0)
    )
    return left, -limit, magnitude + spent


def _product(left: Floats, right: Floats) -> Floats:
    multiply(left, right, out := np.empty((len(left), right.shape[1])))
    return out


def _add_cuts(node: Node, cuts: Active, costs: Floats) -> tuple[float, float]:
    """Return the limit that their sum keeps to, and the sum of the multipliers."""
    members, size, count = node.model.members, len(node.free), len(node.pairs) + 1
    means = members.mean(axis=1)
    cut_sum, z = CutSum.make(means, size), members - means[:, None]
    limit, spent = add_up(cuts, cut_sum)
    weights = cut_sum.by_region[node.rows, :, :size].transpose(0, 2, 1) * z.T[node.columns, None]
    own = np.arange(count - 1), node.rows
    costs[0, 1:count] += weights[own].sum(axis=1) / ONE
    weights[own] = 0
    every = (weights.reshape(-1, len(z)) @ z).reshape(count - 1, -1)
    costs[1:count, 1:count] += every[:, node.rows * z.shape[1] + node.columns]
    return limit, spent


def _cheapest_with_each(node: Node, own: Floats, between: Floats) -> Floats:
    """For each pair, the least sum of `own` and `between` over the solutions that hold it."""
    # Each pair is charged for its cheapest partner in every row. What is left is 0 or more, so all
    # of it can be dropped but for that between the pair in hand and the others.
    cheapest = np.minimum.reduceat(between, node.starts)
    charged = own + cheapest.sum(axis=0)
    excess = between - np.where(cheapest < np.inf, cheapest, 0)[node.rows]
    return np.minimum.reduceat(excess + excess.T + charged[:, None], node.starts).sum(axis=0)
