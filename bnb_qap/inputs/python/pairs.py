"""Pairs of a facility and a location: as a list, a mapping or a boolean table."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bnb_qap.errors import InputError, quoted, warn
from bnb_qap.inputs.python.frames import frame_rows
from bnb_qap.inputs.tables.dataframes import as_frame
from bnb_qap.inputs.tables.table import Table, as_table
from bnb_qap.model.limits import MAX_FACILITIES
from bnb_qap.model.mask import Pair
from bnb_qap.model.names import Axes, Axis
from bnb_qap.system.arrays import Mask


def listed_pairs(pairs: Any, name: str, both: Axes) -> list[Pair]:
    """The positions of the pairs that are listed, or marked in a table of booleans."""
    if (mask := _as_mask(pairs, name, both)) is not None:
        return [(i, j) for i, j in np.argwhere(mask).tolist()]
    return [(both[0].index(i, name), both[1].index(j, name)) for i, j in _items(pairs, name)]


def pairs_not_allowed(allowed: Any, both: Axes) -> list[Pair]:
    """The pairs that ``{facility: locations}``, or a table of booleans, leaves out."""
    if (mask := _as_mask(allowed, "allowed", both)) is not None:
        return [(i, j) for i, j in np.argwhere(~mask).tolist()]
    barred = []
    for facility, places in _items(allowed, "allowed"):
        row = both[0].index(facility, "allowed")
        kept = _chosen(places, both[1], both[0].describe(row))
        barred += [(row, column) for column in range(both[1].size) if column not in kept]
    return barred


def _chosen(places: Any, locations: Axis, facility: str) -> set[int]:
    """The locations that are listed, or marked True in a list or a mapping."""
    if hasattr(places, "items") and _are_booleans(mark for _, mark in places.items()):
        marks = {locations.index(place, "allowed"): mark for place, mark in places.items()}
        return {j for j in marks if marks[j]}
    given = (
        list(places) if isinstance(places, Iterable) and not isinstance(places, str) else [places]
    )
    if _are_booleans(given) and not _are_booleans(locations.names or ()):
        if len(given) != locations.size:
            raise InputError(
                f"allowed has {len(given)} booleans for {facility}; it needs one for each of the "
                f"{locations.size} locations, or a list of locations"
            )
        return set(np.flatnonzero(given).tolist())
    is_binary = all(isinstance(x, numbers.Integral) and x in (0, 1) for x in given)
    if is_binary and len(given) == locations.size > 2:
        warn(
            f"allowed lists the locations {quoted(given)} for {facility}. If these are marks, one "
            "for each location, write them as True and False"
        )
    return {locations.index(place, "allowed") for place in given}


def _are_booleans(values: Iterable[Any]) -> bool:
    return {isinstance(value, bool | np.bool_) for value in values} == {True}


def _as_mask(data: Any, name: str, both: Axes) -> Mask | None:
    """A table of booleans, facility by location, or None for anything else."""
    table = data
    if not isinstance(data, list | tuple) and (frame := as_frame(data)) is not None:
        names, frame = frame_rows(frame, name)
        data = frame.cells()
        table = Table(data, names, frame.column_names(f"the columns of {name}"))
    if not isinstance(data, list | tuple | np.ndarray) or not np.iterable(data) or not len(data):
        return None
    if not all(np.iterable(row) and _are_booleans(row) for row in data):
        return None
    mask = as_table(table, name, MAX_FACILITIES).aligned(
        both[0].names, both[1].names, name, ("flow", "distance")
    )
    if mask.shape != (shape := (both[0].size, both[1].size)):
        raise InputError(f"{name} has shape {mask.shape}; it needs {shape}, facility by location")
    return mask.astype(bool)


def _items(pairs: Any, name: str) -> list[tuple[Any, Any]]:
    if pairs is None:
        return []
    if isinstance(pairs, list | tuple) and any(isinstance(pair, Mapping) for pair in pairs):
        raise InputError(f"{name} must hold (facility, location) pairs, not records")
    try:
        listed = list(pairs.items() if hasattr(pairs, "items") else pairs)
        if not any(isinstance(pair, str) for pair in listed):
            return [(facility, location) for facility, location in listed]
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold (facility, location) pairs")
