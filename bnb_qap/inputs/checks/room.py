"""Refuse what plainly has no room: too many facilities, or too many at one location."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bnb_qap.errors import InputError
from bnb_qap.model.forms.load_limits import LoadLimits
from bnb_qap.model.limits import UNLIMITED
from bnb_qap.model.mask import Pair
from bnb_qap.model.names import Axes, Axis
from bnb_qap.system.arrays import Ints, Numbers


def head_limits(loads: Sequence[LoadLimits]) -> Ints:
    """The capacities that count facilities. Under sizes, no count is refused out of hand."""
    unlimited = np.full(len(loads[0].most), UNLIMITED)
    return np.min([unlimited, *(each.most for each in loads if each.counts_heads)], axis=0)


def check_loads(plan: Ints, loads: LoadLimits, capacity: Numbers, locations: Axis) -> None:
    """Refuse an assignment that passes a capacity."""
    check_heads(plan, head_limits([loads]), "the assignment", locations)
    for j in np.flatnonzero((carried := loads.carried(plan)) > loads.most)[:1].tolist():
        too_much = overfilling(locations, j, loads.amount(carried[j]), capacity)
        raise InputError(f"the assignment {too_much}")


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


def check_room(loads: LoadLimits, facilities: Axis) -> None:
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


def fixed_pairs(pairs: list[Pair], both: Axes, capacity: Ints) -> dict[int, int]:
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
