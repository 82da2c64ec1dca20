"""Where the splitting starts: at the centre, or at the state of a node with more pairs.

Nothing here bears on validity. The earlier y is a linear function of the later, so the multiplier
carries over whole; Y can only be guessed.
"""

from dataclasses import dataclass

import numpy as np

from bnb_qap.bounders.dnn.capacitated.relaxation import ONE, Node, Relaxation
from bnb_qap.bounders.dnn.cuts import Active
from bnb_qap.system.arrays import Floats, Ints, Mask

f32 = np.float32
# The earlier marginals count this much beside those given a new pair, which are noise for a pair
# that Y hardly uses.
PRIOR = 0.1
# A pair's deviations grow by this factor at most.
MOST_GROWTH = 3.0
# A node has at most this many slacks for each pair. This many for each pair may join at once.
SLACKS_PER_PAIR, NEWCOMERS_PER_PAIR = 0.6, 0.1
# A slack joins if its products fall this far below 0, in units of its weights' length.
LEAST_VIOLATION = 0.01


@dataclass(frozen=True, eq=False)
class State:
    """Where the splitting stood at a node.

    Attributes
    ----------
    allowed, pairs, free
        As in `Node`.
    slacks, forms
        As in `Relaxation`.
    useful
        The slacks that have a multiplier.
    factor
        Of Y, over the constant and the pairs.
    multiplier
        Of the cone and the face, times the penalty.
    cuts
        With their multipliers times the penalty.
    """

    value: float
    penalty: float
    allowed: Mask
    pairs: Ints
    free: Ints
    slacks: Ints
    forms: Floats
    useful: Ints
    factor: Floats
    multiplier: Floats
    cuts: Active

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return sum(x.nbytes for x in vars(self).values() if isinstance(x, np.ndarray | Active))


def guessed_primal(node: Node, earlier: State | None) -> Floats:
    """Y over the constant and the pairs."""
    marginals, covariance = 1 / np.bincount(node.rows)[node.rows], np.zeros((1, 1), f32)
    if earlier:
        factor, kept = earlier.factor, 1 + np.searchsorted(earlier.pairs, node.pairs)
        before = np.clip(factor[:, 0] @ factor / ONE, 1e-4, 1 - 1e-4)
        marginals = PRIOR * before[kept]
        if len(taken := 1 + np.flatnonzero(node.taken.ravel()[earlier.pairs])):
            marginals += np.maximum(factor[:, taken[before[taken].argmin()]] @ factor[:, kept], 0)
        marginals /= np.add.reduceat(marginals, node.starts)[node.rows]
        before = before[kept]
        growth = np.sqrt(marginals * (1 - marginals) / (before * (1 - before)))
        mean = factor[:, 0] / max(np.linalg.norm(factor[:, 0]), f32(1e-9))
        spread = factor[:, kept] - np.outer(mean, mean @ factor[:, kept])
        spread *= np.minimum(growth, MOST_GROWTH)
        covariance = spread.T @ spread
    whole = np.append(ONE, marginals).astype(f32)
    primal = np.outer(whole, whole)
    primal[1:, 1:] += covariance
    primal[1:, 1:] *= node.rows[:, None] != node.rows
    np.fill_diagonal(primal[1:, 1:], marginals)
    return primal


def chosen_slacks(node: Node, primal: Floats, earlier: State | None) -> Ints:
    """Those of the loads, those that were of use, and those that this Y violates most."""
    may_join, count = node.may_bind & (node.most_slack > 0), len(node.pairs)
    is_chosen = may_join & node.model.is_load[:, None]
    if earlier:
        is_chosen.ravel()[earlier.useful] = may_join.ravel()[earlier.useful]
        depths = (violations(node, primal) * (may_join & ~is_chosen)).ravel()
        room = min(NEWCOMERS_PER_PAIR * count + 2, SLACKS_PER_PAIR * count - is_chosen.sum())
        deepest = np.argsort(-depths, kind="stable")[: max(int(room), 0)]
        is_chosen.ravel()[deepest[depths[deepest] > LEAST_VIOLATION]] = True
    return np.flatnonzero(is_chosen)


def violations(node: Node, primal: Floats) -> Floats:
    """For each packing and column, how far its products with the pairs fall below 0."""
    found, weights = np.zeros(node.room.shape), node.model.weights[:, node.free].astype(f32)
    for column in range(node.room.shape[1]):
        here, own = np.flatnonzero(node.columns == column), np.flatnonzero(node.may_bind[:, column])
        some = weights[own][:, node.rows[here]]
        over = some @ np.maximum(primal[1 + here], 0)
        over -= np.outer(node.room[own, column].astype(f32), primal[0] / ONE)
        lengths = np.linalg.norm(some, axis=1) + 1e-30
        found[own, column] = np.linalg.norm(np.maximum(over, 0), axis=1) / lengths
    return found


def with_slacks(relaxation: Relaxation, primal: Floats) -> Floats:
    """Y in the whole order of y."""
    forms = relaxation.forms.astype(f32)
    edge = forms @ primal
    return np.block([[primal, edge.T], [edge, edge @ forms.T]])


def first_multiplier(relaxation: Relaxation, earlier: State | None) -> Floats:
    """From the centre, it takes from the costs all that lies off the face."""
    if earlier is None:
        costs, inverse = relaxation.costs, relaxation.inverse
        seen = inverse.T @ costs
        off = relaxation.equations.T @ (seen - seen @ inverse / 2 @ relaxation.equations)
        return -(off + off.T)
    node, count = relaxation.node, len(relaxation.node.pairs) + 1
    # The earlier y is this matrix times the later one.
    lift = np.zeros((len(earlier.pairs) + 1, relaxation.span), f32)
    lift[:, 0] = np.append(1, node.taken.ravel()[earlier.pairs] / ONE)
    lift[1 + np.searchsorted(earlier.pairs, node.pairs), np.arange(1, count)] = 1
    of_slacks = earlier.forms @ lift
    _, old, new = np.intersect1d(earlier.slacks, relaxation.slacks, return_indices=True)
    of_slacks[old, :count] -= relaxation.forms[new]
    of_slacks[old, count + new] = 1
    lift = np.vstack([lift, of_slacks])
    return lift.T @ earlier.multiplier @ lift
