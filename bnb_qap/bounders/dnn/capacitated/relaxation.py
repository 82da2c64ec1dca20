"""The model at one node, and the vector y whose square the matrix Y stands for.

y holds a constant, then a 0 or 1 for each pair that is still open, then some *slacks*: the room
that a packing leaves at a column. A row with one pair left is folded into the costs. As Y has no
negative entry, a slack multiplies its packing by each pair, and by each other slack.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.dnn.capacitated.formulation import Formulation
from bnb_qap.bounders.dnn.relaxation import LINEAR_SHARE
from bnb_qap.system.arrays import Floats, Ints, Mask

# The value of y's constant. At 1 the splitting takes several times the steps.
ONE = 2.0


class Node(NamedTuple):
    """The pairs of a mask that the rules and the packings leave, and the room that they have.

    Attributes
    ----------
    taken, pairs
        The pairs of the rows that have only one; and the numbers of the others.
    free, starts
        Those other rows, and where the pairs of each begin.
    rows, columns
        For each pair, its place among the free rows, and its column.
    room, most_slack
        For each packing and column, the most that the free rows can add, and the most of that
        which they can leave unused.
    may_bind
        Whether the free rows could break that limit.
    """

    model: Formulation
    allowed: Mask
    taken: Mask
    pairs: Ints
    free: Ints
    starts: Ints
    rows: Ints
    columns: Ints
    room: Floats
    most_slack: Floats
    may_bind: Mask

    @classmethod
    def of(cls, model: Formulation, allowed: Mask) -> "Node | None":
        """None if the mask is seen to hold no solution."""
        weights, is_positive = model.weights, model.weights.min(axis=1, initial=0) >= 0
        while True:
            is_free = allowed.sum(axis=1) > 1
            taken, open_pairs = allowed & ~is_free[:, None], allowed & is_free[:, None]
            room = model.limits - weights @ taken
            fewer = allowed & model.fits[taken.ravel()].all(axis=0).reshape(allowed.shape)
            has_room = weights[is_positive][:, is_free, None] <= room[is_positive, None]
            fewer[is_free] &= has_room.all(axis=0)
            if not fewer.any(axis=1).all():
                return None
            if fewer.sum() == allowed.sum():
                break
            allowed = fewer
        room[len(room) - len(model.roundings.weights) :] = model.roundings.limits(taken)
        heaviest = np.maximum(weights, 0) @ open_pairs
        lightest = np.minimum(weights, 0) @ open_pairs
        may_bind, room = room < heaviest, np.minimum(room, heaviest)
        most_slack = np.minimum(room - lightest, (room.sum(axis=1) - weights @ is_free)[:, None])
        if most_slack.min(initial=0) < 0:
            return None
        rows, columns = np.nonzero(allowed[is_free])
        places = np.flatnonzero(is_free), np.flatnonzero(np.diff(rows, prepend=-1)), rows, columns
        pairs = np.flatnonzero(open_pairs)
        return cls(model, allowed, taken, pairs, *places, room, most_slack, may_bind)

    def constant(self) -> float:
        """What the taken pairs cost."""
        taken, programme = np.flatnonzero(self.taken), self.model.programme
        among = self.model.costs[np.ix_(taken, taken)].sum()
        return float(programme.constant + programme.linear[self.taken].sum() + among)

    def costs(self) -> Floats:
        """The rest of the cost is ``y @ costs @ y``, over the constant and the pairs."""
        model, pairs = self.model, self.pairs
        costs, own = np.zeros((len(pairs) + 1,) * 2), model.costs[pairs]
        costs[1:, 1:] = own[:, pairs]
        linear = model.programme.linear.ravel()[pairs] / 2 + own @ self.taken.ravel()
        costs[0, 1:] = costs[1:, 0] = linear / ONE
        return costs

    def fits(self) -> Mask:
        """Whether a solution may hold each two pairs."""
        model, columns = self.model, self.columns
        fits = model.fits[self.pairs][:, self.pairs]
        may_clash = (columns[:, None] == columns) & ~np.eye(len(columns), dtype=bool)
        first, second = np.nonzero(may_clash)
        for packing in np.flatnonzero(model.is_load & (model.weights >= 0).all(axis=1)):
            sizes, room = model.weights[packing, self.free[self.rows]], self.room[packing, columns]
            fits[first, second] &= sizes[first] + sizes[second] <= room[first]
        return fits

    def unused_room(self, limits: Ints) -> Floats:
        """For these numbers in `room`, each slack as a form in the constant and the pairs."""
        packings, columns = np.divmod(limits, self.room.shape[1])
        weights = self.model.weights[packings][:, self.free[self.rows]]
        forms = self.room.ravel()[limits] / ONE, -weights * (self.columns == columns[:, None])
        return np.column_stack(forms) * self.model.slack_scales[packings, None]

    def by_row(self, values: Floats) -> Floats:
        """For each pair, the mean over its row, along the first axis."""
        counts = np.bincount(self.rows).reshape(-1, *[1] * (values.ndim - 1))
        return (np.add.reduceat(values, self.starts) / counts)[self.rows]

    def deviation(self) -> float:
        """About the cost's standard deviation, if each row takes any pair. It is never zero."""
        if not len(self.pairs):
            return 1.0
        costs, choices = self.costs(), len(self.pairs) / len(self.free)
        linear, quadratic = 2 * ONE * costs[0, 1:], costs[1:, 1:] * self.fits()
        for _ in range(2):
            quadratic = (quadratic - self.by_row(quadratic)).T
        of_linear = LINEAR_SHARE * np.linalg.norm(linear - self.by_row(linear)) / np.sqrt(choices)
        return float(max(np.linalg.norm(quadratic) / choices, of_linear)) or 1.0


class Relaxation:
    """A node with its choice of slacks.

    Attributes
    ----------
    slacks, forms
        Their numbers in the node's `room`, and their `Node.unused_room`.
    costs, is_open
        In the order of y. Y is zero where it is not open.
    largest
        The most that each entry of y can be.
    equations
        Forms that are 0 at every solution. Their entries are exact.
    face, inverse
        An orthonormal basis, in rows, of the vectors that they allow; and their pseudo-inverse.
    """

    def __init__(self, node: Node, slacks: Ints) -> None:
        self.node, self.slacks, self.forms = node, slacks, node.unused_room(slacks)
        count, spare = len(node.pairs) + 1, len(slacks)
        self.span, self.constant = count + spare, node.constant()
        self.costs = np.pad(node.costs(), (0, spare))
        self.is_open = np.pad(node.fits(), (1, spare), constant_values=True)
        scales = node.model.slack_scales[slacks // node.room.shape[1]]
        most = node.most_slack.ravel()[slacks] * scales
        self.largest = np.concatenate([[ONE], np.ones(count - 1), most])
        somewhere = node.rows == np.arange(len(node.free))[:, None]
        somewhere = np.column_stack([np.full(len(somewhere), -1 / ONE), somewhere])
        full = node.unused_room(np.flatnonzero((node.most_slack == 0) & node.may_bind))
        own = np.pad(np.vstack([somewhere, full]), ((0, 0), (0, spare)))
        self.equations = np.vstack([own, np.hstack([self.forms, -np.eye(spare)])])
        left, lengths, right = np.linalg.svd(self.equations)
        rank = int((lengths > 1e-7).sum())
        self.face, self.inverse = right[rank:], right[:rank].T / lengths[:rank] @ left[:, :rank].T
