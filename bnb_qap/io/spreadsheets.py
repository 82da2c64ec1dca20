"""A problem from files of flows, distances and linear costs."""

import codecs
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnb_qap.errors import InputError, quoted, unknown
from bnb_qap.io import lists, matrices
from bnb_qap.io.cells import read_sheet
from bnb_qap.io.grid import Grid, name_key
from bnb_qap.io.matrices import Entries
from bnb_qap.objects.names import Names, distinct
from bnb_qap.objects.tables import Table, as_table, coordinate_table, square_table
from bnb_qap.problem import Problem

File = str | os.PathLike[str]

ROLES = ("flow", "distance", "linear")
LAYOUTS = ("named", "plain", "list")


@dataclass(frozen=True)
class _Reader:
    encoding: str | None
    separator: str | None
    decimal: str | None
    column: str | None
    layouts: Mapping[str, str | None]
    sheets: Mapping[str, str | None]

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal is {quoted(self.decimal)}; it must be "." or ","')
        for role in (*self.layouts, *self.sheets):
            if role not in ROLES:
                raise InputError(unknown("table", role, ROLES))
        for layout in self.layouts.values():
            if layout and layout not in LAYOUTS:
                raise InputError(unknown("layout", layout, LAYOUTS))
        try:
            b"".decode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"--encoding is {quoted(self.encoding)}, which is unknown") from None

    def grid(self, file: File, role: str) -> Grid:
        sheet = read_sheet(Path(file), role, self.encoding, self.separator, self.sheets.get(role))
        return Grid(sheet, role, self.decimal)

    def entries(self, grid: Grid, shape: tuple[int, int] | None = None) -> tuple[Entries, bool]:
        """What the file says, and whether it is a list."""
        layout = self.layouts.get(grid.role)
        if layout == "list" or (not layout and lists.looks_like_pairs(grid)):
            return lists.read_pairs(grid, self.column), True
        if not layout and grid.role == "distance" and lists.looks_like_points(grid):
            raise InputError(f"{grid.name} holds coordinates; add --metric manhattan or euclidean")
        if layout != "named" and (stated := matrices.stated_shape(grid)):
            return matrices.read_sized(grid, stated, shape and shape[1]), False
        return matrices.read_matrix(grid, layout, shape), False


def load_tables(
    flow: File,
    distance: File,
    linear: File | None = None,
    *,
    metric: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
    layouts: Mapping[str, str | None] | None = None,
    sheets: Mapping[str, str | None] | None = None,
    **constraints: Any,
) -> Problem:
    """Read a problem from CSV, TSV, text or xlsx files. The other keywords go to `Problem`.

    Parameters
    ----------
    metric
        If given, the distance file holds coordinates.
    encoding, separator, decimal, column
        Needed only where an error asks for the flag of the same name.
    layouts, sheets
        Likewise, by table: ``layouts={"flow": "list"}`` is ``--flow-layout list``.
    """
    reader = _Reader(encoding, separator, decimal, column, layouts or {}, sheets or {})
    grid = reader.grid(flow, "flow")
    entries, flow_is_list = reader.entries(grid)
    flows = _square(grid, entries)

    grid = reader.grid(distance, "distance")
    if metric:
        points = lists.read_points(grid)
        names = _spelt(points.rows, None, grid.name)
        places = coordinate_table(Table(as_table(points.values, grid.name).values, names))
    else:
        places = _square(grid, reader.entries(grid)[0])

    costs = None
    if linear is not None:
        costs = _linear(reader, reader.grid(linear, "linear"), flows, places, flow_is_list)
    return Problem(flows, places, costs, metric=metric, **constraints)


def _spelt(names: list[str] | None, known: Names | None, place: str) -> Names | None:
    """The names, each in the spelling that it has among the known ones, or else its first."""
    if names is None:
        return None
    spelling = {name_key(str(name)): name for name in known or ()}
    return distinct([spelling.setdefault(name_key(name), name) for name in names], place)


def _square(grid: Grid, entries: Entries) -> Table:
    """A blank flow is zero. A blank distance is that of the way back."""
    rows = _spelt(entries.rows, None, f"the rows of {grid.name}")
    columns = _spelt(entries.columns, rows, f"the columns of {grid.name}")
    filled = [[value or 0 for value in line] for line in entries.values]
    table = square_table(Table(as_table(filled, grid.name).values, rows, columns), grid.name)
    if grid.role == "flow":
        return table
    gaps = [[value is None for value in line] for line in entries.values]
    blank = square_table(Table(as_table(gaps, grid.name).values, rows, columns), grid.name).values
    for i, k in zip(*(blank & blank.T).nonzero(), strict=True):
        if i != k:
            one, other = (quoted(table.rows[x] if table.rows else int(x) + 1) for x in (i, k))
            raise InputError(f"{grid.name} has no distance between {one} and {other}")
    return table._replace(values=table.values + blank * table.values.T)


def _linear(reader: _Reader, grid: Grid, flows: Table, places: Table, needs_names: bool) -> Table:
    entries, is_list = reader.entries(grid, (len(flows.values), len(places.values)))
    rows = _spelt(entries.rows, flows.rows, f"the rows of {grid.name}")
    columns = _spelt(entries.columns, places.rows, f"the columns of {grid.name}")
    if needs_names and rows is None:
        raise InputError(f"{grid.name} must name its rows: a list of flows gives them no order")
    values = entries.values
    if is_list:
        if not (rows and columns and flows.rows and places.rows):
            raise InputError(f"{grid.name} lists names, so the flow and distance need names too")
        # Pairs that a list leaves out cost nothing.
        rows += tuple(name for name in flows.rows if name not in rows)
        columns += tuple(name for name in places.rows if name not in columns)
        values = [
            [*line, *[0] * len(columns)][: len(columns)] for line in values + [[]] * len(rows)
        ]
        values = values[: len(rows)]
    elif blanks := [(i, line.index(None)) for i, line in enumerate(values) if None in line]:
        i, j = blanks[0]
        heading = entries.columns[j] if entries.columns else j + (rows is not None)
        cause = "a cost is missing; write 0, or inf to forbid the pair"
        raise grid.error(grid.rows[i - len(values)], heading, cause)
    filled = [[value or 0 for value in line] for line in values]
    return Table(as_table(filled, grid.name).values, rows, columns)
