"""How many facilities each location holds."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.errors import InputError, quoted
from bnb_qap.objects.names import Axis

# A capacity past this, or an infinite one, limits nothing.
UNLIMITED = 2**31 - 1


def capacities(given: Any, locations: Axis) -> Ints:
    """A read-only capacity for each location, from one number, a list or a mapping."""
    held = np.ones(locations.size, np.int64)
    if hasattr(given, "items"):
        pairs = [(locations.index(name, "capacity"), count) for name, count in given.items()]
    elif (
        isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    ):
        pairs = list(enumerate(given))
        if len(pairs) != locations.size:
            raise InputError(f"capacity lists {len(pairs)} numbers; it needs {locations.size}")
    else:
        held[:], pairs = 1 if given is None else _count(given, "capacity"), []
    for location, count in pairs:
        held[location] = _count(count, f"the capacity of {locations.describe(location)}")
    held.flags.writeable = False
    return held


def _count(value: Any, name: str) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and value >= 0 and min(value, UNLIMITED) % 1 == 0):
        raise InputError(f"{name} is {quoted(value)}; it must be a whole number, 0 or more")
    return int(min(value, UNLIMITED))
