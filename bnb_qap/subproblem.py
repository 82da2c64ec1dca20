"""The plain, square, minimising QAP that a bounder sees."""

from dataclasses import dataclass

import numpy as np

from bnb_qap.system.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Subproblem:
    """What is left of the problem at a node. Treat the arrays as read-only.

    A permutation ``p`` within ``allowed`` costs
    ``constant + sum(flow[i, k] * distance[p[i], p[k]]) + sum(linear[i, p[i]])``.

    Attributes
    ----------
    flow, distance
        Square, of one size, with zero diagonals. They may be asymmetric or negative.
    constant
        What the fixed pairs cost.
    linear
        Finite everywhere, and meaningless where a pair is not allowed.
    allowed
        The pairs that a solution may use.
    facilities, locations
        The rows of the root's ``flow`` and ``distance`` that are still free, in rising order.
    hint
        The ``hint`` of the parent's `Bound`, if it is at hand.
    """

    flow: Floats
    distance: Floats
    linear: Floats
    constant: float
    allowed: Mask
    facilities: Ints
    locations: Ints
    hint: object = None

    @property
    def size(self) -> int:
        """The number of free facilities."""
        return len(self.flow)

    def cost(self, permutation: Ints) -> float:
        """The cost of a `permutation`, constant included."""
        quadratic = (self.flow * self.distance[permutation][:, permutation]).sum()
        linear = self.linear[np.arange(self.size), permutation].sum()
        return float(self.constant + quadratic + linear)

    def admits(self, permutation: Ints) -> bool:
        """Whether a `permutation` uses only allowed pairs."""
        return bool(self.allowed[np.arange(self.size), permutation].all())
