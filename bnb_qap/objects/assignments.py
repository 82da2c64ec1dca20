"""An assignment as the user holds it: a list of locations, or a mapping."""

from typing import Any

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.errors import InputError, quoted, warn
from bnb_qap.objects import headings, tables
from bnb_qap.objects.names import Axis
from bnb_qap.objects.pairs import Pair, listed_pairs


def pairs_of(assignment: Any, name: str, both: tuple[Axis, Axis]) -> list[Pair]:
    """Its pairs by position. A mapping may leave facilities out."""
    if hasattr(assignment, "items"):
        if headings.is_place(key := getattr(getattr(assignment, "index", None), "name", "")):
            warn(
                f"{name} is read as the location of each facility, but its index is called "
                f"{quoted(key)}. If it holds the facility at each location, turn it round"
            )
        return listed_pairs(assignment, name, both)
    if isinstance(assignment, list | tuple) and any(isinstance(x, str) for x in assignment):
        pairs = [(i, both[1].index(location, name)) for i, location in enumerate(assignment)]
    else:
        p, m = tables.real_numbers(assignment, name), both[1].size
        if p.ndim != 1 or not ((p >= 0) & (p < m) & (p == np.floor(p))).all():
            raise InputError(f"{name} must list locations as whole numbers, 0 to {m - 1}")
        pairs = list(enumerate(p.astype(int).tolist()))
    if len(pairs) != both[0].size:
        raise InputError(f"{name} lists {len(pairs)} locations; it needs {both[0].size}")
    return pairs


def whole_assignment(assignment: Any, both: tuple[Axis, Axis]) -> Ints:
    """The location of each facility, if it leaves none out."""
    if assignment is None:
        raise InputError("the assignment is None: the solve found none. Its status says why")
    placed = dict(pairs_of(assignment, "the assignment", both))
    for facility in range(both[0].size):
        if facility not in placed:
            raise InputError(f"the assignment leaves out {both[0].describe(facility)}")
    return np.array([placed[facility] for facility in range(len(placed))])
