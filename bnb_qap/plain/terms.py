"""The terms of a cost, and how large they can get."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Mask, Numbers
from bnb_qap.objects.number_types import largest_product, least_size


class Terms(NamedTuple):
    """A minimisation over n facilities and m locations.

    Attributes
    ----------
    flow, distance
        With zero diagonals, but for the distance at the locations that are `shared`.
    linear
        Two n by m layers, zero where a pair is not allowed: the linear term, and the products of
        the diagonals. They stay apart so that no large terms cancel unseen.
    """

    flow: Floats
    distance: Floats
    linear: Floats
    allowed: Mask
    shared: Mask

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

    def magnitude(self) -> float:
        """A ceiling on the sum of the absolute terms of any cost."""
        linear = np.abs(self.linear).max(axis=2).sum()
        return self._largest(np.abs(self.flow), np.abs(self.distance)) + float(linear)

    def rewards(self) -> float:
        """A ceiling on the sum of the negative terms of any cost, as a positive number."""
        flow, distance, linear = self[:3]
        if min(flow.min(), distance.min(), linear.min()) >= 0:
            return 0.0
        quadratic = sum(
            self._largest(np.maximum(sign * flow, 0), np.maximum(-sign * distance, 0))
            for sign in (1, -1)
        )
        return quadratic + float(np.maximum(-linear, 0).max(axis=2).sum())

    def charges(self) -> float:
        """A ceiling on the sum of the positive terms of any cost."""
        return self._replace(flow=-self.flow, linear=-self.linear).rewards()

    def smallest(self) -> float:
        """A floor under the absolute value of any term but 0."""
        return min(least_size(self.flow) * least_size(self.distance), least_size(self.linear))

    def _largest(self, flow: Floats, distance: Floats) -> float:
        return largest_product(flow, distance, bool(self.shared.any()))
