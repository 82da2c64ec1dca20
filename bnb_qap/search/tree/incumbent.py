"""The best solution so far."""

import math

from bnb_qap.arrays import Ints
from bnb_qap.plain.normalise import Normalised


class Incumbent:
    """The best permutation of the root so far, and the cutoff that follows from it."""

    def __init__(self, normalised: Normalised, gap: float) -> None:
        self._normalised, self._gap = normalised, gap
        self.permutation: Ints | None = None
        self.cost = math.inf
        self.cutoff = normalised.precision.ceiling

    def offer(self, permutation: Ints | None) -> bool:
        """Keep the permutation if it is the best so far, and say whether it was."""
        if permutation is None:
            return False
        root = self._normalised.root
        cost = root.cost(permutation)
        if cost >= self.cost or not root.allowed[root.facilities, permutation].all():
            return False
        self.permutation, self.cost = permutation, cost
        self.cutoff = min(self.cutoff, self._normalised.precision.cutoff(cost, self._gap))
        return True
