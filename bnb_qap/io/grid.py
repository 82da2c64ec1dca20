"""The table inside a sheet, without the titles, margins and notes around it."""

import re
import unicodedata
from collections.abc import Iterable

from bnb_qap.errors import InputError, quoted
from bnb_qap.io.cells import WHITE_SPACE, Row, Sheet
from bnb_qap.io.numbers import Cell, decimal_mark, is_blank, is_number, is_text, parse_number

MOST_TITLE_ROWS = 20
TOTALS = ("total", "totals", "sum", "grand total")


def label(cell: Cell) -> str:
    """A cell as a name."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def name_key(cell: Cell) -> str:
    """What two spellings of one name have in common: case and spacing do not count."""
    return unicodedata.normalize("NFKC", label(cell)).casefold()


class Grid:
    """Rows of cells, and the means to read them with errors that name the place."""

    def __init__(self, sheet: Sheet, role: str, decimal: str | None) -> None:
        self.name, self.role, self.separator = sheet.name, role, sheet.separator
        self._decimal = decimal
        rows = _without_notes(_without_titles(sheet.rows, sheet.separator))
        margin = 0
        while all(row.cells[margin] == "" for row in rows):
            margin += 1
        self.rows = [Row(row.number, row.cells[margin:]) for row in rows] if margin else rows
        self.width = max(extent(row) for row in self.rows)

    def cell(self, row: Row, column: int) -> Cell:
        """A cell, or a blank past the row's end."""
        return row.cells[column] if column < len(row.cells) else ""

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
        cell = self.cell(row, column)
        value = parse_number(cell, self._decimal or ".")
        if value is None:
            cause = "a number is missing" if is_blank(cell) else f"{quoted(cell)} is not a number"
            if isinstance(cell, str) and re.search(r"[0-9]\W+[0-9]", cell):
                cause += "; check --decimal and --separator"
            raise self.error(row, heading or column, cause)
        return value

    def name_at(self, row: Row, column: int) -> str:
        """The name in a cell."""
        if (cell := self.cell(row, column)) == "":
            raise self.error(row, column, "a name is missing")
        return label(cell)


def extent(row: Row) -> int:
    """The length of a row without its trailing blanks."""
    end = len(row.cells)
    while row.cells[end - 1] == "":
        end -= 1
    return end


def is_heading(row: Row) -> bool:
    """Whether a row holds two words or more, and no number."""
    return sum(map(is_text, row.cells)) > 1 and not any(map(is_number, row.cells))


def _is_remark(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) == 1 and is_text(filled[0]) and any(map(str.isalpha, str(filled[0])))


def _without_titles(rows: list[Row], separator: str | None) -> list[Row]:
    """Leave out lone remarks, and rows above the heading that are narrower than it."""
    start = 0
    for k, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 1)]):
        below = rows[k + 1]
        short = extent(row) <= 2 and is_text(row.cells[0])
        # White space splits a title into words, which then do not line up with the columns.
        words = separator == WHITE_SPACE and is_heading(row)
        misfit = words and extent(below) - extent(row) not in (0, 1)
        above_heading = (
            is_heading(below)
            and (short or is_heading(row))
            and (words or extent(row) < extent(below))
        )
        if above_heading or (k == start and (misfit or _is_remark(row))):
            start = k + 1
        elif not short:
            break
    return rows[start:]


def _without_notes(rows: list[Row]) -> list[Row]:
    """Leave out the remarks that an empty row sets apart from the end of the table."""
    names = {name_key(cell) for cell in rows[0].cells}
    end = len(rows)
    for k in range(len(rows) - 1, 0, -1):
        if not _is_remark(rows[k]) or name_key(max(rows[k].cells, key=bool)) in names:
            break
        if rows[k].number > rows[k - 1].number + 1:
            end = k
    return rows[:end]
