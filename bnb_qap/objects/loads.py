"""What each facility takes of a location, and how much each location may and must hold."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Numbers
from bnb_qap.errors import InputError, quoted
from bnb_qap.objects.amount_columns import (
    AT_LEAST,
    CAPACITY,
    SIZES,
    Kind,
)
from bnb_qap.objects.amount_forms import numbers_by_position
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.objects.names import Axis
from bnb_qap.objects.number_types import as_typed

# A count of facilities past this, or an infinite one, limits nothing.
UNLIMITED = 2**31 - 1
# The most decimals of a size. A float within this share of such a decimal stands for it.
DECIMALS, ROUNDING = 6, 1e-14


class Loads(NamedTuple):
    """Sizes, capacities and least loads, as whole multiples of ``1 / scale``."""

    sizes: Ints
    most: Ints
    least: Ints
    scale: int = 1

    @classmethod
    def of(cls, sizes: Numbers, capacity: Numbers, at_least: Numbers) -> "Loads":
        """Limits are rounded inwards to the grid of the sizes, which changes no comparison."""
        if sizes.dtype.kind == capacity.dtype.kind == at_least.dtype.kind == "i":
            return cls(sizes, capacity, at_least)
        exact = list(map(_exact, sizes.tolist()))
        scale = math.lcm(*(size.denominator for size in exact))
        whole = [int(size * scale) for size in exact]
        total = sum(whole)
        most = [min(math.floor(_exact(min(x, 1e300)) * scale), total) for x in capacity.tolist()]
        least = [min(math.ceil(_exact(x) * scale), total + 1) for x in at_least.tolist()]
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

    def carried(self, assignment: Ints) -> Ints:
        """The load of each location."""
        return np.bincount(assignment, self.sizes, len(self.most)).astype(np.int64)

    def amount(self, load: int) -> float:
        """A load in the user's units."""
        return int(load) if self.scale == 1 else int(load) / self.scale


def amounts(
    sizes: Any, capacity: Any, at_least: Any, both: tuple[Axis, Axis]
) -> tuple[Numbers, Numbers, Numbers]:
    """Each as a read-only array, from one number, a list or a mapping.

    Without sizes, facilities are counted: all three are whole, and `UNLIMITED` stands for infinity.
    """
    is_count = sizes is None
    own = _listed(sizes, "sizes", SIZES, both[0], 1, False)
    most = _listed(capacity, "capacity", CAPACITY, both[1], 1, is_count)
    least = _listed(at_least, "at_least", AT_LEAST, both[1], 0, is_count)
    for i, size in enumerate([] if is_count else own.tolist()):
        if size == math.inf or 10**DECIMALS % _exact(size).denominator:
            mend = "it must be finite" if size == math.inf else f"round it to {DECIMALS} decimals"
            raise InputError(f"the size of {both[0].describe(i)} is {size}; {mend}")
    if least.max() == math.inf:
        raise InputError("at_least must be finite")
    if (
        not is_count
        and own.sum(dtype=float) * 10 ** (DECIMALS * (own.dtype.kind == "f")) > EXACT_LIMIT
    ):
        raise InputError(f"the sizes add up to {own.sum(dtype=float):.3g}; use a larger unit")
    if not is_count and (own == 1).all():
        most, least = (np.minimum(x, UNLIMITED).astype(np.int64) for x in (most, np.ceil(least)))
    for array in (own, most, least):
        array.flags.writeable = False
    return own, most, least


def _listed(given: Any, name: str, kind: Kind, axis: Axis, usual: int, is_count: bool) -> Numbers:
    if (pairs := numbers_by_position(given, name, kind, axis)) is None:
        return np.full(axis.size, usual if given is None else _amount(given, name, is_count))
    values: list[float] = [usual] * axis.size
    for k, value in pairs:
        values[k] = _amount(value, f"the {kind.noun} of {axis.describe(k)}", is_count)
    return np.array(values)


def _amount(value: Any, name: str, is_count: bool) -> float:
    """An int if it is whole."""
    is_number = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    if not (is_number and value == value and value >= 0) or (
        is_count and min(value, UNLIMITED) % 1
    ):
        kind = "a whole number" if is_count else "a number"
        raise InputError(f"{name} is {quoted(value)}; it must be {kind}, 0 or more")
    if is_count:
        return int(min(value, UNLIMITED))
    if value >= EXACT_LIMIT:
        return math.inf
    return as_typed(value) if value % 1 else int(value)


def _exact(value: float) -> Fraction:
    """The short decimal that a float stands for, or else its own value."""
    short = Fraction(round(Fraction(value) * 10**DECIMALS), 10**DECIMALS)
    return short if abs(short - Fraction(value)) <= ROUNDING * value else Fraction(value)
