"""Find the table that is meant on a sheet, without the titles, notes and tables around it."""

import itertools
import re
from typing import NamedTuple

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.files.numbers import is_number, is_text
from bnb_qap.inputs.files.rows import (
    WHITE_SPACE,
    Row,
    Sheet,
    cell_at,
    extent,
    filled,
    is_heading,
    is_remark,
)
from bnb_qap.model.names import label, name_key

MOST_TITLE_ROWS = 20
_ROLE = re.compile(r"(flow|distance|linear)s?(?![^\W\d_])")


class _Block(NamedTuple):
    """A table, and the text above and below it."""

    titles: list[Row]
    rows: list[Row]
    notes: list[Row]

    @property
    def captions(self) -> list[str]:
        """What may name the table: its titles, and its first cell."""
        return [label(filled(row)[0]) for row in (*self.titles[::-1], self.rows[0])]

    @property
    def role(self) -> str | None:
        """The role that a caption gives it."""
        return next(filter(None, map(role_of, self.captions)), None)


def role_of(title: str) -> str | None:
    """The role that a title starts with, as ``Flows 2026`` does."""
    found = _ROLE.match(name_key(title))
    return found[1] if found else None


def chosen_table(sheet: Sheet, role: str) -> Sheet:
    """The sheet cut down to one table, which is the only one or has the right title."""
    blocks = [
        _block(rows, sheet.separator)
        for strip in _side_by_side(sheet.rows, sheet.title)
        for rows in _stacked(strip, sheet.separator)
    ]
    block = _choice(sheet, blocks, role)
    left_out = [f"{sheet.name}: the text {text_of(rows)}" for rows in block[::2] if rows]
    part = (f"table {quoted(block.captions[0])}",) if len(blocks) > 1 else ()
    unused = [other.captions[0] for other in blocks if other is not block and not other.role]
    if unused:
        left_out.append(f"{sheet.name}: for the {role}, the tables {listing(unused)}")
    return sheet._replace(
        rows=block.rows, part=sheet.part + part, left_out=(*sheet.left_out, *left_out)
    )


def text_of(rows: list[Row]) -> str:
    """Titles or notes, as a message shows them."""
    return listing((" ".join(map(label, filled(row))) for row in rows), most=2)


def _choice(sheet: Sheet, blocks: list[_Block], role: str) -> _Block:
    if sheet.title and (len(blocks) > 1 or sheet.separator is None):
        found = [b for b in blocks if name_key(sheet.title) in map(name_key, b.captions)]
    elif len(blocks) == 1:
        found = blocks
    else:
        found = [b for b in blocks if b.role == role] or [b for b in blocks if not b.role]
    if len(found) == 1:
        return found[0]
    if len(blocks) == 1:
        raise InputError(
            f"{sheet.name} has no sheet or table called {quoted(sheet.title)}, only "
            f"{sheet.part[0]}; check --{role}-sheet"
        )
    raise InputError(
        f"{sheet.name} holds {len(blocks)} tables, {listing(b.captions[0] for b in blocks)}; "
        f"title one {role.title()}, or give its title with --{role}-sheet"
    )


def _side_by_side(rows: list[Row], title: str | None) -> list[list[Row]]:
    """Tables between which a column is empty, if one of them has a telling title."""
    width = max(map(extent, rows))
    used = [any(cell_at(row, k) != "" for row in rows) for k in range(width)]
    spans = [list(span) for on, span in itertools.groupby(range(width), used.__getitem__) if on]
    if len(spans) < 2 or min(map(len, spans)) < 2:
        return [rows]
    cut = ([Row(row.number, row.cells[span[0] : span[-1] + 1]) for row in rows] for span in spans)
    strips = [[row for row in strip if filled(row)] for strip in cut]
    firsts = [label(filled(strip[0])[0]) for strip in strips]
    titled = any(role_of(first) or name_key(first) == name_key(title or "") for first in firsts)
    named = all(is_remark(strip[0]) or is_text(strip[-1].cells[0]) for strip in strips)
    return strips if titled and named else [rows]


def _stacked(rows: list[Row], separator: str | None) -> list[list[Row]]:
    """Tables one below the other. Each starts after an empty row, with a title or a heading."""
    starts, first = [0], _title_count(rows, separator)
    for k in range(first + 2, len(rows) - 1):
        apart = rows[k].number > rows[k - 1].number + 1 and k >= first + 2
        if apart and _starts_a_table(rows[first], rows[k - 1], rows[k : k + MOST_TITLE_ROWS]):
            starts.append(k)
            first = k + _title_count(rows[k : k + MOST_TITLE_ROWS + 1], separator)
    return [rows[start:end] for start, end in itertools.pairwise([*starts, len(rows)])]


def _starts_a_table(header: Row, above: Row, rows: list[Row]) -> bool:
    opening = filled(rows[0])[0]
    if name_key(opening) in map(name_key, header.cells):
        return False
    if sum(any(map(is_number, row.cells)) or is_heading(row) for row in rows[1:]) < 2:
        return False
    if role_of(label(opening)):
        names = {name_key(row.cells[0]) for row in rows[1:]}
        is_numbered = names.issuperset(map(name_key, filled(rows[0])[1:MOST_TITLE_ROWS]))
        is_name = any(name_key(opening) in map(name_key, row.cells) for row in (above, *rows[1:]))
        return not is_name and (is_numbered or is_heading(rows[0]))
    has_numbers = all(any(map(is_number, row.cells)) for row in (above, rows[-1]))
    return has_numbers and (is_heading(rows[0]) or is_remark(rows[0]))


def _block(rows: list[Row], separator: str | None) -> _Block:
    start = _title_count(rows, separator)
    end = start + length_without_notes(rows[start:])
    return _Block(rows[:start], rows[start:end], rows[end:])


def _title_count(rows: list[Row], separator: str | None) -> int:
    """Titles are lone remarks, and rows above the heading that are narrower than it."""
    start = 0
    for k, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 1)]):
        below = rows[k + 1]
        short = extent(row) <= 2 and is_text(row.cells[0])
        # White space splits a title into words, which then do not line up with the columns.
        words = (
            separator == WHITE_SPACE
            and is_heading(row)
            and not _in_step(rows[k : k + MOST_TITLE_ROWS])
        )
        misfit = words and extent(below) - extent(row) not in (0, 1)
        above_heading = (
            is_heading(below)
            and (short or is_heading(row))
            and (words or extent(row) < extent(below))
            and not _is_first_of(row, rows[k + 1 :])
        )
        if above_heading or (k == start and (misfit or is_remark(row))):
            start = k + 1
        elif not short:
            break
    return start


def _in_step(rows: list[Row]) -> bool:
    """Whether these are rows of a table of words: a list without values, or a chart of letters."""
    return all(map(is_heading, rows)) and len(set(map(extent, rows[1:]))) == 1


def _is_first_of(row: Row, below: list[Row]) -> bool:
    """Whether a row heads a chart of letters, whose rows have its words for names."""
    names = {name_key(other.cells[0]) for other in below[:MOST_TITLE_ROWS]}
    return len(names & {name_key(cell) for cell in filled(row)}) > 1


def length_without_notes(rows: list[Row]) -> int:
    """Notes are remarks that an empty row sets apart from the end of the table."""
    names = {name_key(cell) for cell in rows[0].cells}
    end = len(rows)
    for k in range(len(rows) - 1, 0, -1):
        if not is_remark(rows[k]) or name_key(filled(rows[k])[0]) in names:
            break
        if rows[k].number > rows[k - 1].number + 1:
            end = k
    return end
