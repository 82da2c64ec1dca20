"""A problem from files of flows, distances and linear costs."""

import codecs
import os
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from bnb_qap.errors import InputError, listing, quoted, unknown
from bnb_qap.io import matrices, meanings, pairs, points
from bnb_qap.io.blocks import MOST_TITLE_ROWS, chosen_table
from bnb_qap.io.cells import read_sheet
from bnb_qap.io.grid import Entries, Grid
from bnb_qap.io.ratings import apply_ratings
from bnb_qap.io.rows import filled, is_remark
from bnb_qap.objects.headings import first_word
from bnb_qap.objects.names import name_key
from bnb_qap.objects.places import check_metric, is_shortest_path
from bnb_qap.objects.roles import no_flow
from bnb_qap.objects.tables import Table
from bnb_qap.objects.totals import is_called_total
from bnb_qap.problem import Problem

File = str | os.PathLike[str]

ROLES = ("flow", "distance", "linear")
LAYOUTS = ("named", "plain", "list")


@dataclass(frozen=True)
class Reader:
    """The settings with which files are read."""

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
        """The table in a file."""
        sheet = read_sheet(Path(file), role, self.encoding, self.separator, self.sheets.get(role))
        return Grid(chosen_table(sheet, role), role, self.decimal)

    def words(self, file: File, role: str, headings: Container[str]) -> Grid:
        """A table that may hold no number. Only rows above one of these headings can be titles."""
        sheet = read_sheet(Path(file), role, self.encoding, self.separator, None)
        for k, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
            if not is_remark(row):
                if k and any(first_word(name_key(cell)) in headings for cell in row.cells):
                    titles = (
                        f"{sheet.name}: the text {listing(filled(r)[0] for r in sheet.rows[:k])}"
                    )
                    sheet = sheet._replace(rows=sheet.rows[k:], left_out=(*sheet.left_out, titles))
                break
        return Grid(sheet, role, self.decimal)

    def entries(
        self, grid: Grid, shape: tuple[int, int] | None = None, counts: bool = False
    ) -> Entries:
        """What the file says. With `counts`, a list of pairs needs no values."""
        layout = self.layouts.get(grid.role)
        if layout == "list" or (not layout and pairs.looks_like_pairs(grid)):
            return pairs.read_pairs(grid, self.column, counts)
        if not layout and grid.role == "distance" and points.looks_like_points(grid):
            raise InputError(f"{grid.name} holds coordinates; add --metric manhattan or euclidean")
        if layout != "named" and (stated := matrices.stated_shape(grid)):
            return matrices.read_sized(grid, stated, shape and shape[1])
        return matrices.read_matrix(grid, layout, shape)

    def term(self, flow: File, distance: File) -> tuple[Table, Table]:
        """A further flow, and its matrix or list of distances."""
        grid = self.grid(flow, "flow")
        flows = meanings.flows(grid, self.entries(grid, counts=True))
        return flows, self.places(self.grid(distance, "distance"), None)

    def places(self, grid: Grid, metric: Any) -> Table:
        """The distances, or the coordinates that the metric will measure."""
        if metric is None:
            return meanings.distances(grid, self.entries(grid))
        if is_shortest_path(metric):
            return meanings.paths(grid, self.entries(grid, counts=True))
        return meanings.coordinates(grid, points.read_points(grid), metric)


def load_tables(
    flow: File | Table | None,
    distance: File,
    linear: File | None = None,
    *,
    metric: str | None = None,
    ratings: Mapping[str, float] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    column: str | None = None,
    layouts: Mapping[str, str | None] | None = None,
    sheets: Mapping[str, str | None] | None = None,
    **constraints: object,
) -> Problem:
    """Read a problem from CSV, TSV, text or xlsx files.

    Parameters
    ----------
    flow, distance, linear
        The files. Each holds a matrix or a list of pairs, with names or without. The flow
        may also come from `flow_from_groups`, or be None if there is a linear term.
    constraints
        Keywords of `Problem`, such as ``fixed``, ``capacity`` and ``rules``.
    metric
        If given, the distance file holds coordinates, or for ``"shortest-path"`` direct links.
    ratings
        The flow that each letter of a closeness chart stands for, such as ``{"A": 4, "E": 3}``.
    encoding, separator, decimal, column
        Needed only where an error asks for the flag of the same name.
    layouts, sheets
        Likewise, by table: ``layouts={"flow": "list"}`` is ``--flow-layout list``.
    """
    reader = Reader(encoding, separator, decimal, column, layouts or {}, sheets or {})
    if metric is not None:
        check_metric(metric)
    flows, origin = flow, None
    if isinstance(flow, str | os.PathLike):
        flow_grid = reader.grid(flow, "flow")
        if ratings is not None:
            layout = apply_ratings(flow_grid, ratings, reader.layouts.get("flow"))
            reader = replace(reader, layouts={**reader.layouts, "flow": layout})
        flows = meanings.flows(flow_grid, reader.entries(flow_grid, counts=True))
        origin = flow_grid.origin
    elif not isinstance(flow, Table) and not (flow is None and linear):
        raise InputError("the flow must be a file, or from flow_from_groups; or None, with linear")

    grid = reader.grid(distance, "distance")
    if grid.origin == origin and os.path.samefile(cast(File, flow), distance):
        grid.doubts.append(
            f"flow and distance are one and the same table, {grid.origin}; "
            "if the file has two, title them Flow and Distance"
        )
    places = reader.places(grid, metric)

    costs = None
    if linear is not None:
        grid = reader.grid(linear, "linear")
        if not isinstance(flows, Table):
            flows = _no_flow(reader.entries(reader.grid(linear, "linear"), None))
        read = reader.entries(grid, (flows.size, places.size))
        if flows.is_partial and read.rows is None:
            raise InputError(f"{grid.name} must name its rows: a list of flows gives them no order")
        costs = meanings.linear(grid, read, flows, places)
    measure = None if is_shortest_path(metric) else metric
    return Problem(cast(Table, flows), places, costs, metric=measure, **cast(Any, constraints))


def _no_flow(linear: Entries) -> Table:
    """Zeros for the facilities of a linear term."""
    names = tuple(name for name in linear.rows or () if not is_called_total(name)) or None
    return no_flow(names or tuple(range(len(linear.values))), None)._replace(
        rows=names, columns=names
    )
