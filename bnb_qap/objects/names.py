"""The facilities or the locations of a problem, by name or by number."""

import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from bnb_qap.errors import InputError, quoted

Names = tuple[Hashable, ...]


def distinct(names: Iterable[Any], place: str) -> Names:
    """The names as plain Python values, if none is repeated."""
    try:
        listed = tuple(name.item() if isinstance(name, np.generic) else name for name in names)
        counts = Counter(listed)
    except TypeError:
        raise InputError(f"{place} must be a list of names, such as strings") from None
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"the name {quoted(name)} is repeated in {place}")
    return listed


def order_of(wanted: Names, given: Names, place: str, source: str) -> list[int]:
    """Where each wanted name stands among the given ones, which must be the same names."""
    position, known = {name: k for k, name in enumerate(given)}, set(wanted)
    faults = [
        f"{quoted(n)} is in {source} but missing from {place}" for n in wanted if n not in position
    ][:1]
    faults += [
        f"{quoted(n)} is in {place} but missing from {source}" for n in given if n not in known
    ][:1]
    if faults:
        raise InputError(", and ".join(faults))
    return [position[name] for name in wanted]


class Axis:
    """Looks up facilities, or locations. Numbers count from 0, unless some name is a number."""

    def __init__(self, kind: str, size: int, names: Names | None) -> None:
        self.kind, self.size, self.names = kind, size, names
        self.labels: Sequence[Hashable] = range(size) if names is None else names
        self._index = {name: k for k, name in enumerate(names or ())}
        self._by_number = not any(isinstance(name, int | float) for name in names or ())

    def index(self, key: Any, place: str) -> int:
        """The position that a name or a number stands for."""
        try:
            if key in self._index:
                return self._index[key]
            if self._by_number and 0 <= operator.index(key) < self.size:
                return operator.index(key)
        except TypeError:
            pass
        if self.names is None:
            hint = f"they run from 0 to {self.size - 1}"
        else:
            nearest = get_close_matches(str(key), list(map(str, self.names)), n=1)
            hint = f"did you mean {quoted(nearest[0])}?" if nearest else "there is no such name"
        raise InputError(f"{place} names {self.kind} {quoted(key)}; {hint}")

    def describe(self, index: int) -> str:
        """How a message refers to one of them."""
        return f"{self.kind} {quoted(self.labels[index])}"
