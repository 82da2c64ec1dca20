"""The two files of a further term, which are read as those of the first term are."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bnb_qap.accepted import File
from bnb_qap.errors import InputError
from bnb_qap.inputs.files.cells import is_workbook
from bnb_qap.inputs.files.meanings import spelt
from bnb_qap.inputs.files.reader import Reader
from bnb_qap.inputs.files.spreadsheets import Files
from bnb_qap.inputs.files.text import read_bytes
from bnb_qap.inputs.python import places
from bnb_qap.inputs.tables.table import Table
from bnb_qap.model.names import Axes, Axis, label

NO_METRIC = "none"


class Further(NamedTuple):
    """The files of one ``--also``, their sheets, and its own metric if it has one."""

    flow: str
    distance: str
    sheets: tuple[str, str] = ("", "")
    metric: str | None = None


class _Read(NamedTuple):
    table: Table
    origin: str


def read_term(term: Further, first: Files, reader: Reader, both: Axes) -> tuple[Table, Table]:
    """The flow and the distance.

    A file that reads as it stands is taken so. Else the first term's flags apply to it too.
    """

    def flows(by: Reader, like_first: bool) -> _Read:
        grid = by.grid(term.flow, "flow")
        return _Read(by.flows(grid, first.ratings if like_first else None), grid.origin)

    def distances(by: Reader, like_first: bool) -> _Read:
        grid = by.grid(term.distance, "distance")
        metric = term.metric or (first.metric if like_first else None)
        return _Read(_measured(by.places(grid, _metric(metric)), _metric(metric)), grid.origin)

    flow = _read_as("flow", flows, term.sheets[0], first.flow, reader)
    distance = _read_as("distance", distances, term.sheets[1], first.distance, reader)
    doubts = _twice_doubts(term, (flow.origin, distance.origin), first, reader)
    if places.is_shortest_path(first.metric) and not term.metric and _has_shortcuts(distance.table):
        doubts.append(
            f"{distance.origin} is read as distances, though some detours are shorter. To confirm "
            f"that, use --also-metric {NO_METRIC}; for links, use --also-metric shortest-path"
        )
    return _respelt(flow.table, both[0]), _respelt(distance.table, both[1]).doubting(*doubts)


def _metric(name: str | None) -> str | None:
    if name is None or name == NO_METRIC:
        return None
    places.check_metric(name)
    return name


def _measured(table: Table, metric: str | None) -> Table:
    if metric is None or places.is_shortest_path(metric):
        return table
    return places.distances_between(table, metric)


def _read_as(
    role: str,
    read: Callable[[Reader, bool], _Read],
    own_sheet: str,
    first_file: File | Table | None,
    reader: Reader,
) -> _Read:
    """The first attempt that works. If none does, the error is that of the first term's reading."""
    shared_sheet = reader.sheets.get(role)
    sheets: Iterable[str | None] = dict.fromkeys([None, shared_sheet])
    if own_sheet:
        sheets = [own_sheet]
    elif not _is_a_workbook(first_file):  # The flag can then be meant only for this file.
        sheets = [shared_sheet]
    errors = []
    for sheet in sheets:
        for like_first in (False, True):
            layouts = reader.layouts if like_first else {}
            try:
                return read(replace(reader, layouts=layouts, sheets={role: sheet}), like_first)
            except InputError as error:
                errors.append(str(error).replace(f"--{role}-sheet", "--also-sheet FLOW,DISTANCE"))
    raise InputError(errors[1])


def _is_a_workbook(file: File | Table | None) -> bool:
    return isinstance(file, str | os.PathLike) and is_workbook(read_bytes(Path(file)))


def _twice_doubts(
    term: Further, origins: tuple[str, str], first: Files, reader: Reader
) -> list[str]:
    """The first term's own tables would only double it. In a workbook, others must be meant."""
    for role, own, other, origin in (
        ("flow", term.flow, first.flow, origins[0]),
        ("distance", term.distance, first.distance, origins[1]),
    ):
        is_same_file = isinstance(other, str | os.PathLike) and os.path.samefile(own, other)
        if not is_same_file or reader.grid(own, role).origin != origin:
            return []
    twice = f"--also reads the same tables as the first term: {origins[0]}, and {origins[1]}"
    if not any(term.sheets) and any(map(_is_a_workbook, term[:2])):
        raise InputError(f"{twice}; name its sheets with --also-sheet FLOW,DISTANCE")
    return [] if any(term.sheets) else [f"{twice}. That term counts twice"]


def _has_shortcuts(distance: Table) -> bool:
    """Whether it would give other distances if it were read as links, with 0 for no link."""
    if distance.source.startswith("shortest paths") or (distance.values < 0).any():
        return False
    from scipy.sparse.csgraph import shortest_path

    lengths = distance.values.astype(float)
    np.fill_diagonal(lengths, 0)
    return not np.allclose(shortest_path(np.where(np.isinf(lengths), 0, lengths)), lengths)


def _respelt(table: Table, axis: Axis) -> Table:
    """The table with its names as the first term spells them."""
    if table.rows is None:
        return table
    names = spelt(list(map(label, table.rows)), axis.names, "--also")
    return table._replace(rows=names, columns=names)
