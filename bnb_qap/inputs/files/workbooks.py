"""From an xlsx workbook to the sheet that is meant."""

import io
import re
import warnings
import zipfile
from typing import Any

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.files.blocks import role_of
from bnb_qap.inputs.files.numbers import is_number
from bnb_qap.inputs.files.rows import Fits, Row, Sheet, filled
from bnb_qap.inputs.files.text import MAX_FILE_BYTES
from bnb_qap.inputs.files.worksheets import as_cell, read_worksheet
from bnb_qap.model.names import name_key

# The rows from which a sheet is judged to hold a table.
SAMPLE_ROWS = 100
# Set by programs that write formulas but cannot compute them. openpyxl reports it even if absent.
_TO_BE_COMPUTED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


def read_workbook(
    name: str, data: bytes, role: str, wanted: str | None, fits: Fits | None
) -> Sheet:
    """The sheet for a role, or the one that is wanted."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > 4 * MAX_FILE_BYTES:
            raise InputError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES >> 18} MiB")
        parts = [part for part in archive.namelist() if part.endswith("workbook.xml")]
        uncomputed = any(_TO_BE_COMPUTED.search(archive.read(part)) for part in parts)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title, about = _chosen_sheet(name, values, role, wanted, fits)
            rows, doubts = read_worksheet(name, values[title], formulas[title], uncomputed)
        return about._replace(rows=rows, doubts=(*about.doubts, *doubts))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in any of zip, XML and openpyxl.
        raise InputError(f"{name} is not a readable .xlsx workbook: {quoted(str(error))}") from None


def _chosen_sheet(
    name: str, book: Any, role: str, wanted: str | None, fits: Fits | None
) -> tuple[str, Sheet]:
    """The sheet's title, and all that there is to say of it but its rows."""
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    used = _sheets_with_tables(book, role, fits)
    hidden = [title for title in used if book[title].sheet_state != "visible"]
    visible = [title for title in used if title not in hidden]
    if wanted and (named := _called(book.sheetnames, wanted)):
        return named[0], Sheet(name, [], None, (f"sheet {quoted(named[0])}",))
    free = not all(map(role_of, visible))
    found = _sheets_for(role, visible) or free * visible or _sheets_for(role, hidden)
    found = found or visible or hidden
    if len(found) > 1 or (wanted and len(visible) > 1):
        raise InputError(f"{name} has the sheets {listing(used)}; choose one with --{role}-sheet")
    title = found[0] if found else book.sheetnames[0]
    unread = [other for other in hidden if other != title]
    left_out = (f"{name}: the hidden sheets {listing(unread)}",) if unread else ()
    rivals = [other for other in used if other != title and role_of(other) == role]
    cause = f"not {listing(rivals)}" if rivals else "which is hidden"
    doubt = f"{name}: the {role} is read from sheet {quoted(title)}, {cause}"
    doubts = (f"{doubt}; choose with --{role}-sheet",) if rivals or title in hidden else ()
    return title, Sheet(name, [], None, (f"sheet {quoted(title)}",), wanted, left_out, doubts)


def _sheets_for(role: str, titles: list[str]) -> list[str]:
    """Those that are called after the role, or else start with it."""
    return _called(titles, role) or [title for title in titles if role_of(title) == role]


def _called(titles: list[str], wanted: str) -> list[str]:
    key = name_key(wanted)
    return [title for ending in ("", "s") for title in titles if name_key(title) == key + ending]


def _sheets_with_tables(book: Any, role: str, fits: Fits | None) -> list[str]:
    """Those that fit, or else have numbers. Any counts that has the role's name."""
    samples = {sheet.title: _sample(sheet) for sheet in book.worksheets}
    used = [title for title, rows in samples.items() if rows]
    likely = [title for title in used if fits and not role_of(title) and fits(samples[title])]
    likely = likely or [title for title in used if _has_numbers(samples[title])]
    if not any(role_of(title) in (role, None) for title in likely):
        return used
    return [title for title in used if title in likely or title in _called(used, role)]


def _has_numbers(rows: list[Row]) -> bool:
    return any(is_number(cell) for row in rows for cell in filled(row))


def _sample(sheet: Any) -> list[Row]:
    lines = enumerate(sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True), 1)
    rows = (Row(number, list(map(as_cell, line))) for number, line in lines)
    return list(filter(filled, rows))
