"""The terms of a cost, and how large they can get."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Mask, Numbers
from bnb_qap.objects.number_types import largest_product, least_size
from bnb_qap.plain.layers import Crowd, Layer


class Terms(NamedTuple):
    """A minimisation over n facilities and m locations.

    Attributes
    ----------
    flow, distance
        With zero diagonals, but for the distance at the locations that are `shared`.
    linear
        Two or more n by m tables, zero where a pair is not allowed: the linear term, and the
        products of the diagonals. They stay apart so that no large terms cancel unseen.
    further
        Further terms and soft rules. The search sees them `shifted`.
    """

    flow: Floats
    distance: Floats
    linear: Floats
    allowed: Mask
    shared: Mask
    further: tuple[Layer | Crowd, ...] = ()

    @classmethod
    def of(
        cls, flow: Numbers, distance: Numbers, linear: Numbers, allowed: Mask, shared: Mask
    ) -> "Terms":
        """The terms of these tables, which may have diagonals."""
        flow, distance = flow.astype(float), distance.astype(float)
        layers = np.array([linear, flow.diagonal()[:, None] * distance.diagonal()])
        np.fill_diagonal(flow, 0)
        np.fill_diagonal(distance, distance.diagonal() * shared)
        return cls(flow, distance, layers * allowed, allowed, shared)

    @property
    def layers(self) -> tuple[Layer, ...]:
        """The further costs that list their pairs. A problem with a tree has no others."""
        return tuple(each for each in self.further if isinstance(each, Layer))

    def magnitude(self) -> float:
        """A ceiling on the sum of the absolute terms of any cost."""
        linear = np.abs(self.linear).max(axis=2).sum()
        further = sum(2 * np.abs(each.extremes()).max(axis=0).sum() for each in self.further)
        return self._largest(np.abs(self.flow), np.abs(self.distance)) + float(linear + further)

    def rewards(self) -> float:
        """A ceiling on the sum of the negative terms of any cost, as a positive number."""
        flow, distance, linear = self[:3]
        further = self._further_rewards()
        if min(flow.min(), distance.min(), linear.min()) >= 0:
            return further
        quadratic = sum(
            self._largest(np.maximum(sign * flow, 0), np.maximum(-sign * distance, 0))
            for sign in (1, -1)
        )
        return quadratic + further + float(np.maximum(-linear, 0).max(axis=2).sum())

    def charges(self) -> float:
        """A ceiling on the sum of the positive terms of any cost."""
        plain = self._replace(flow=-self.flow, linear=-self.linear, further=()).rewards()
        most = sum(np.maximum(each.extremes()[1], 0).sum() for each in self.further)
        # Shifting turns a reward into a constant, of which a positive term takes a part back.
        return plain + float(most) + self._further_rewards()

    def smallest(self) -> float:
        """A floor under the absolute value of any term but 0."""
        pairs = (self.flow, self.distance), *((each.weights, each.table) for each in self.further)
        return min(least_size(self.linear), *(least_size(a) * least_size(b) for a, b in pairs))

    def _further_rewards(self) -> float:
        return float(sum(np.maximum(-each.extremes()[0], 0).sum() for each in self.further))

    def _largest(self, flow: Floats, distance: Floats) -> float:
        return largest_product(flow, distance, bool(self.shared.any()))
