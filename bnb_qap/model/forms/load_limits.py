"""What each row takes of a column, and how much each column may and must hold."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnb_qap.model.forms.packings import Packings
from bnb_qap.system.arrays import Ints, Numbers

# The most decimals of a size.
DECIMALS = 6
# A float within this share of such a decimal stands for it.
ROUNDING = 1e-14


class LoadLimits(NamedTuple):
    """Sizes, capacities and least loads, as whole multiples of ``1 / scale``."""

    sizes: Ints
    most: Ints
    least: Ints
    scale: int = 1

    @classmethod
    def of(cls, sizes: Numbers, capacity: Numbers, at_least: Numbers) -> "LoadLimits":
        """Limits are rounded inwards to the grid of the sizes, which changes no comparison."""
        if sizes.dtype.kind == capacity.dtype.kind == at_least.dtype.kind == "i":
            return cls(sizes, capacity, at_least)
        exact = list(map(as_decimal, sizes.tolist()))
        scale = math.lcm(*(size.denominator for size in exact))
        whole = [int(size * scale) for size in exact]
        total = sum(whole)
        most = [
            min(math.floor(as_decimal(min(x, 1e300)) * scale), total) for x in capacity.tolist()
        ]
        least = [min(math.ceil(as_decimal(x) * scale), total + 1) for x in at_least.tolist()]
        return cls(np.array(whole), np.array(most), np.array(least), scale)

    @property
    def counts_heads(self) -> bool:
        """Whether every facility has size 1."""
        return self.scale == 1 and bool((self.sizes == 1).all())

    @property
    def seats(self) -> Ints:
        """The most facilities that each location could hold."""
        if self.counts_heads:
            return self.most
        return np.searchsorted(np.cumsum(np.sort(self.sizes)), self.most, side="right")

    def carried(self, plan: Ints) -> Ints:
        """The load of each location."""
        return np.bincount(plan, self.sizes, len(self.most)).astype(np.int64)

    def amount(self, load: int) -> float:
        """A load in the user's units."""
        return int(load) if self.scale == 1 else int(load) / self.scale

    def packings(self) -> Packings:
        """The capacities, unless the seats say as much, and the least loads with turned signs."""
        weights, limits = np.array([self.sizes, -self.sizes]), np.array([self.most, -self.least])
        first = 1 if self.counts_heads else 0
        return Packings.of(weights[first:], limits[first:])


def as_decimal(value: float) -> Fraction:
    """The short decimal that a float stands for, or else its own value."""
    short = Fraction(round(Fraction(value) * 10**DECIMALS), 10**DECIMALS)
    return short if abs(short - Fraction(value)) <= ROUNDING * value else Fraction(value)
