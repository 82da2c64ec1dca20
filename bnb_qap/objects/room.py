"""Refuse what plainly has no room: too many facilities, or too many at one location."""

from collections import Counter

import numpy as np

from bnb_qap.arrays import Ints, Numbers
from bnb_qap.errors import InputError
from bnb_qap.objects.loads import Loads
from bnb_qap.objects.names import Axis
from bnb_qap.objects.pairs import Pair


def check_heads(places: Ints, limits: Ints, name: str, locations: Axis) -> None:
    """Refuse these locations of some facilities, if one of them gets more than its limit."""
    counts = np.bincount(places, minlength=len(limits))
    for j in np.flatnonzero(counts > limits)[:1].tolist():
        if limits[j] == 1:
            raise InputError(f"{name} uses a location twice")
        raise InputError(f"{name} {overfilling(locations, j, counts[j], limits)}")


def overfilling(locations: Axis, j: int, count: float, capacity: Numbers) -> str:
    """Word the complaint about too much at one location."""
    return f"puts {count} at {locations.describe(j)}, which holds {capacity[j]}"


def check_room(loads: Loads, facilities: Axis) -> None:
    """Refuse a size that fits nowhere, or more facilities than there are seats."""
    if not loads.counts_heads:
        if (size := loads.sizes[i := int(loads.sizes.argmax())]) > loads.most.max():
            raise InputError(
                f"{facilities.describe(i)} has the size {loads.amount(size)}, and fits nowhere: "
                f"the largest capacity is {loads.amount(loads.most.max())}"
            )
        return
    n, m, capacity, room = facilities.size, len(loads.most), loads.most, loads.most.sum()
    if n > room and (capacity == 1).all():
        raise InputError(
            f"{n} facilities do not fit in {m} locations; each needs its own, or give a capacity"
        )
    if n > room:
        raise InputError(f"{n} facilities do not fit in {m} locations that hold {room} in all")


def fixed_pairs(pairs: list[Pair], both: tuple[Axis, Axis], capacity: Ints) -> dict[int, int]:
    """The pairs as a mapping, unless they clash."""
    fixed: dict[int, int] = {}
    for i, j in pairs:
        if fixed.setdefault(i, j) != j:
            raise InputError(f"fixed pairs clash: {both[0].describe(i)} has two locations")
    for j, count in Counter(fixed.values()).items():
        if count > 1 == capacity[j]:
            there = [both[0].describe(i) for i in fixed if fixed[i] == j][:2]
            raise InputError(
                f"fixed pairs clash: {' and '.join(there)} are both at {both[1].describe(j)}"
            )
        if count > capacity[j]:
            raise InputError(f"fixed {overfilling(both[1], j, count, capacity)}")
    return fixed
