"""The best solutions so far."""

import bisect
import math

from bnb_qap.arrays import Ints
from bnb_qap.plain.normalise import Normalised


class Incumbent:
    """A permutation of the root for each of the lowest costs so far, and the cutoff that follows.

    Attributes
    ----------
    costs, permutations
        Up to `wanted` of them, best first.
    """

    def __init__(self, normalised: Normalised, gap: float, wanted: int = 1) -> None:
        self._normalised, self._gap, self.wanted = normalised, gap, wanted
        self.costs, self.permutations = list[float](), list[Ints]()
        self.cutoff = normalised.precision.ceiling

    @property
    def permutation(self) -> Ints | None:
        """The best, if there is any."""
        return self.permutations[0] if self.permutations else None

    @property
    def cost(self) -> float:
        """Its cost, or infinity."""
        return self.costs[0] if self.costs else math.inf

    @property
    def to_beat(self) -> float:
        """The cost below which a solution is of use. It is infinite while too few are known."""
        return self.costs[-1] if len(self.costs) == self.wanted else math.inf

    @property
    def known(self) -> tuple[float, ...]:
        """The costs that a unit must be told. For one solution, the cutoff says it all."""
        return tuple(self.costs) if self.wanted > 1 else ()

    def offer(self, *permutations: Ints | None) -> bool:
        """Keep those that rank among the best so far, and say whether any did."""
        return any([self._offer(p) for p in permutations if p is not None])

    def _offer(self, permutation: Ints) -> bool:
        root, precision = self._normalised.root, self._normalised.precision
        cost = root.cost(permutation)
        if cost >= self.to_beat or not root.admits(permutation):
            return False
        # Half a worker's width: costs that it counts as two must be two here.
        close = precision.ties.width(cost) / 2
        rank = bisect.bisect_left(self.costs, cost - close)
        is_same = rank < len(self.costs) and self.costs[rank] <= cost + close
        if is_same and self.costs[rank] <= cost:
            return False
        self.costs[rank : rank + is_same] = [cost]
        self.permutations[rank : rank + is_same] = [permutation]
        del self.costs[self.wanted :], self.permutations[self.wanted :]
        self.cutoff = min(self.cutoff, precision.cutoff(self.to_beat, self._gap))
        return True
