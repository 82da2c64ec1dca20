"""From a CSV, TSV, text or xlsx file to rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from bnb_qap.errors import InputError, quoted
from bnb_qap.io.numbers import Cell, is_number
from bnb_qap.io.text import MAX_FILE_BYTES, decode, read_bytes
from bnb_qap.objects.limits import MAX_SIZE, check_size

WHITE_SPACE = " "
SEPARATORS = {"tab": "\t", "\\t": "\t", "space": WHITE_SPACE, "comma": ",", "semicolon": ";"}
# The lines from which the separator is judged.
SAMPLE_LINES = 60
# Room beside the largest matrix for names, totals and margins.
MOST_COLUMNS = MAX_SIZE + 20
MOST_SHEET_ROWS = 200_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


class Row(NamedTuple):
    """A row that is not empty, with its number in the file."""

    number: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """A file's rows. `separator` is None for a workbook."""

    name: str
    rows: list[Row]
    separator: str | None


def read_sheet(
    path: Path, role: str, encoding: str | None, separator: str | None, sheet: str | None
) -> Sheet:
    """The rows that have any content, with stray spaces gone."""
    data, name = read_bytes(path), path.name
    if data.startswith(b"PK\x03\x04"):
        rows, separator = _workbook_rows(name, data, role, sheet), None
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or .csv")
    else:
        rows, separator = _text_rows(name, decode(name, data, encoding), separator)
    if not rows:
        raise InputError(f"{name} is empty")
    return Sheet(name, rows, separator)


def _text_rows(name: str, text: str, separator: str | None) -> tuple[list[Row], str]:
    text = text.translate(_INVISIBLE) if not text.isascii() else text
    # Blanking a line, in place of removing it, keeps the row numbers true.
    text = re.sub(r"(?m)^#(?: .*)?$", "", text) if "#" in text else text
    if stated := re.match(r"\s{0,999}([0-9]{1,30})[ \t]{0,99}\n\s{0,999}\S", text):
        check_size(int(stated[1]), name)
    if declared := re.match(r'(?i)"?sep=(.)"?[^\w\n]*\n', text):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = SEPARATORS.get((separator or "").lower(), separator)
    # One flag serves all the files, and not every file need use it.
    if not separator or (len(separator) == 1 and separator not in text):
        separator = _separator_of(text)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(
            f"--separator is {quoted(separator)}; it must be one character, tab or space"
        )
    lines: Iterable[str] = io.StringIO(text)
    if separator == WHITE_SPACE:
        lines = (" ".join(line.split()) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            if len(cells) > MOST_COLUMNS and not (rows and _is_size(rows[0])):
                _check_width(name, cells)
            tidy: list[Cell] = [cell.strip() for cell in cells]
            if any(tidy):
                rows.append(Row(reader.line_num, tidy))
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Is a quote left open?") from None
    return rows, separator


def _is_size(row: Row) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,30}", str(row.cells[0]))) and not any(row.cells[1:])


def _check_width(name: str, cells: Iterable[Any]) -> None:
    if (filled := sum(cell not in ("", None) for cell in cells)) > MOST_COLUMNS:
        check_size(filled, f"a row of {name}")


def _separator_of(text: str) -> str:
    """The first of tab, semicolon, bar and comma that splits most lines, or else white space."""
    head = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = [line for line in head.split("\n") if line.strip()][:SAMPLE_LINES]
    with_digits = [line for line in lines if re.search(r"(?<![^\W\d])\d", line)] or lines
    counts = {s: sum(s in line.strip(" ") for line in with_digits) for s in "\t;|,"}
    most = max(counts.values())
    best = next(s for s, count in counts.items() if 2 * count > most or not most)
    if not most:
        return WHITE_SPACE
    # Decimal commas, or a mix of tabs and spaces, between numbers that white space separates.
    words = [line.split() for line in with_digits if len(line.split()) > 1]
    spaced = any(re.search(r"\d +[-\d]", line) for line in with_digits)
    numeric = [row for row in words if all(map(is_number, row[1:]))]
    even = 2 * len(numeric) > len(words) and len({len(row) for row in numeric[1:]}) <= 1
    return WHITE_SPACE if best in "\t," and spaced and even else best


def _workbook_rows(name: str, data: bytes, role: str, wanted: str | None) -> list[Row]:
    import openpyxl

    try:
        if (
            sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > 4 * MAX_FILE_BYTES
        ):
            raise InputError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES >> 18} MiB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title = _chosen_sheet(name, values, role, wanted)
            return _sheet_rows(name, values[title], formulas[title])
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in any of zip, XML and openpyxl.
        raise InputError(f"{name} is not a readable .xlsx workbook: {quoted(str(error))}") from None


def _chosen_sheet(name: str, book: Any, role: str, wanted: str | None) -> str:
    """The sheet asked for, or the one named after its role, or the only one with numbers."""
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    used = [sheet.title for sheet in book.worksheets if _has_numbers(sheet)]
    key = (wanted or role).strip().casefold()
    named = [title for title in book.sheetnames if title.strip().casefold() in (key, key + "s")]
    if named or (len(used) <= 1 and not wanted):
        return str((named or used or book.sheetnames)[0])
    raise InputError(
        f"{name} has the sheets {', '.join(map(quoted, used))}; choose one with --{role}-sheet"
    )


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return any(is_number(_cell(value)) for row in rows for value in row if value is not None)


def _sheet_rows(name: str, values: Any, formulas: Any) -> list[Row]:
    formulas.reset_dimensions()
    rows = []
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (computed, typed) in enumerate(both, 1):
        _check_width(name, typed)
        if number > MOST_SHEET_ROWS:
            raise InputError(f"{name} has more than the limit of {MOST_SHEET_ROWS:,} rows")
        cells = [_cell(cell.value) for cell in computed]
        for cell, formula in zip(computed, typed, strict=True):
            if cell.value is None and formula and cell.data_type == "n":
                raise InputError(
                    f"{name}, row {number}: the formula {quoted(str(formula))} has no saved value. "
                    "Open the workbook in a spreadsheet program and save it"
                )
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > 2 * MOST_COLUMNS:
            check_size(len(cells), f"row {number} of {name}")
        if cells:
            rows.append(Row(number, cells))
    return rows


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).translate(_INVISIBLE).strip()
