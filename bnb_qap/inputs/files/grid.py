"""One table of a file, and the record of how it is read."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.checks.totals import is_called_total
from bnb_qap.inputs.files.numbers import Cell, decimal_mark, is_blank, is_text, parse_number
from bnb_qap.inputs.files.rows import Row, Sheet, cell_at, extent
from bnb_qap.inputs.tables.table import Table
from bnb_qap.model.names import Names, label, name_key
from bnb_qap.system.arrays import Numbers

# The rows and the columns that a linear term needs, where the other tables say.
Shape = tuple[int | None, int | None]


class Entries(NamedTuple):
    """What a file says, with None for a blank. Names are as the file spells them.

    A long list of flows has a sparse `matrix` in place of the `values`. A list may have
    a `heading` above its values.
    """

    layout: str
    values: list[list[float | None]]
    rows: list[str] | None = None
    columns: list[str] | None = None
    is_list: bool = False
    matrix: Any = None
    heading: str = ""


class Grid:
    """Rows of cells, and the means to read them with errors that name the place."""

    def __init__(self, sheet: Sheet, role: str, decimal: str | None) -> None:
        self.name, self.role, self.separator = sheet.name, role, sheet.separator
        self.origin = ", ".join((sheet.name, *sheet.part))
        self.left_out, self.doubts = list(sheet.left_out), list(sheet.doubts)
        self.if_ordered: list[str] = []
        self.is_rated = False
        self._decimal = decimal
        rows, margin = sheet.rows, 0
        while all(row.cells[margin] == "" for row in rows):
            margin += 1
        self.rows = [Row(row.number, row.cells[margin:]) for row in rows] if margin else rows
        self.width = max(extent(row) for row in self.rows)

    @property
    def headings(self) -> list[str]:
        """The cells of the first row, in the form in which names are compared."""
        return [name_key(cell_at(self.rows[0], k)) for k in range(self.width)]

    def is_used(self, column: int) -> bool:
        """Whether a column has anything in it."""
        return any(cell_at(row, column) != "" for row in self.rows)

    def drop_empty_columns(self) -> None:
        """For a table whose columns are known by their order among those in use."""
        used = list(filter(self.is_used, range(self.width)))
        if len(used) < self.width:
            self.rows = [Row(row.number, [cell_at(row, k) for k in used]) for row in self.rows]
            self.width = len(used)

    def is_chart(self) -> bool:
        """Whether the names down the side are those along the top, give or take one."""
        down, across = [name_key(row.cells[0]) for row in self.rows[1:300]], set(self.headings)
        shared = len(across.intersection(down))
        fits = shared >= max(len(down) - 1, self.width - 2, 2) and len(set(down)) == len(down)
        return fits and (self.width > 3 or self.headings[0] == "" or self.headings[1:] == down)

    def leave_out_columns(self, columns: Iterable[int]) -> None:
        """Record that these columns are not read."""
        first = self.rows[0]
        names = [label(cell_at(first, k)) or k + 1 for k in sorted(columns) if self.is_used(k)]
        if names:
            self.left_out.append(f"{self.name}: the columns {listing(names)}")

    def without_last_total(self, body: list[Row]) -> list[Row]:
        """The rows of a list, without a last one whose only word is "Total"."""
        words = [cell for row in body[-1:] for cell in row.cells if is_text(cell)]
        if len(words) != 1 or not is_called_total(words[0]):
            return body
        self.left_out.append(f"{self.name}: the total in row {body[-1].number}")
        return body[:-1]

    def table(
        self, entries: Entries, values: Numbers, rows: Names | None, columns: Names | None
    ) -> Table:
        """A table that carries the record."""
        source = f"{self.origin}: {entries.layout}" + (", by --ratings" if self.is_rated else "")
        table = Table(values, rows, columns, source, tuple(self.left_out), tuple(self.doubts))
        return table._replace(if_ordered=tuple(self.if_ordered))

    def error(self, row: Row, column: Cell | None, cause: str) -> InputError:
        """An error at a row, and at a column given by its name or its position."""
        where = quoted(column + 1 if isinstance(column, int) else column)
        place = "" if column is None else f", column {where}"
        return InputError(f"{self.name}, row {row.number}{place}: {cause}")

    def ambiguous(self, cause: str, *layouts: str) -> InputError:
        """An error that names the flag that settles the layout."""
        flags = " or ".join(f"--{self.role}-layout {layout}" for layout in layouts)
        return InputError(f"{self.name} {cause}; say which with {flags}")

    def settle_decimal(self, cells: Iterable[Cell]) -> None:
        """Find the decimal mark from the cells that hold values, unless it was given."""
        self._decimal = self._decimal or decimal_mark(self.name, cells, self.separator)

    def number(self, row: Row, column: int, heading: str | None = None) -> float:
        """The number in a cell."""
        cell = cell_at(row, column)
        value = parse_number(cell, self._decimal or ".")
        if value is None:
            cause = "a number is missing" if is_blank(cell) else f"{quoted(cell)} is not a number"
            if isinstance(cell, str) and re.search(r"[0-9]\W+[0-9]", cell):
                cause += "; check --decimal and --separator"
            elif self.role == "flow" and str(cell).isalpha() and len(str(cell)) <= 2:
                cause += "; if it is a rating, give its value with --ratings, as in A=4,E=3"
            raise self.error(row, heading or column, cause)
        return value

    def name_at(self, row: Row, column: int) -> str:
        """The name in a cell."""
        if (cell := cell_at(row, column)) == "":
            raise self.error(row, column, "a name is missing")
        return label(cell)
