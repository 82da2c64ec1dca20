"""Tables that may hold no number, such as groups and choices: their heading and their columns."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.checks.sequences import pattern
from bnb_qap.inputs.files.blocks import MOST_TITLE_ROWS, length_without_notes, text_of
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.rows import Row, Sheet, cell_at, filled, is_heading, is_remark
from bnb_qap.inputs.tables import vocabulary
from bnb_qap.inputs.tables.columns import Column, means_nothing
from bnb_qap.inputs.tables.membership.marks import is_mark
from bnb_qap.inputs.tables.membership.reading import BETWEEN
from bnb_qap.inputs.tables.vocabulary import says, words_of
from bnb_qap.model.names import label, name_key

# The rows from which a heading is told from the names below it.
SAMPLE_ROWS = 5000
# Rows times columns. One very long row among many short ones would otherwise fill the memory.
MOST_CELLS = 50_000_000

_PLAIN_WORDS = (
    vocabulary.OWNERS
    | vocabulary.COLLECTIVES
    | vocabulary.MEMBERS
    | vocabulary.IDENTIFIERS
    | vocabulary.NAMES
)


def without_titles(sheet: Sheet, named: Collection[str]) -> Sheet:
    """The sheet from its heading on, without footnotes. Flags may have `named` headings."""
    rows = sheet.rows
    for k, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if is_headed(rows[k:], named) and (k == 0 or _are_titles(rows[:k], rows[k:], named)):
            is_title = k + 1 < len(rows) and _is_plain_heading(rows[k + 1 :], named)
            if is_title and len(filled(row)) < len(filled(rows[k + 1])):
                continue
            end = k + length_without_notes(rows[k:])
            texts = [f"{sheet.name}: the text {text_of(t)}" for t in (rows[:k], rows[end:]) if t]
            return sheet._replace(rows=rows[k:end], left_out=(*sheet.left_out, *texts))
        if len(filled(row)) > 2:
            break
    return sheet


def _are_titles(above: list[Row], table: list[Row], named: Collection[str]) -> bool:
    """Lone remarks may stand above any heading, and narrower rows above one that is plain."""
    if all(map(is_remark, above)):
        return True
    are_narrower = all(len(filled(row)) < len(filled(table[0])) for row in above)
    return are_narrower and _is_plain_heading(table, named)


def is_headed(rows: list[Row], named: Collection[str]) -> bool:
    """Whether the first row is a heading: it says so, or its words are no names further down."""
    first = rows[0]
    if _is_plain_heading(rows, named):
        return True
    body = without_repeated_heading(rows)
    if not body:
        return False
    if _heads_marks(first, body):
        return True
    own = set(map(name_key, filled(first)))
    below = {cell for row in body for cell in row.cells}
    return is_heading(first) and own.isdisjoint(map(name_key, below))


def _is_plain_heading(rows: list[Row], named: Collection[str]) -> bool:
    """Whether it has a heading such as ``student id``, and not a name such as ``Student 1``."""
    for k, cell in enumerate(rows[0].cells):
        words = words_of(str(cell))
        is_plain = bool(words) and all(says(word, _PLAIN_WORDS) for word in words)
        if is_plain or (words and name_key(cell) in named):
            below = (cell_at(row, k) for row in without_repeated_heading(rows[:SAMPLE_ROWS]))
            if len(filled(rows[0])) > 1 and not is_like_any(cell, list(below)):
                return True
    return False


def is_like_any(cell: object, others: Sequence[object]) -> bool:
    """Whether it is one of the others, or differs from one only in a number or a last letter."""

    def series(name: object) -> str:
        return re.sub(r"[ _-]\w$", " #", pattern(name))

    return series(cell) in set(map(series, set(others)))


def _heads_marks(first: Row, body: list[Row]) -> bool:
    cells = {cell for row in body for cell in row.cells[1:] if cell != ""}
    are_marks = bool(cells) and all(map(is_mark, cells))
    return are_marks and len(first.cells) > 2 and not all(map(is_mark, filled(first)[1:]))


def without_repeated_heading(rows: list[Row]) -> list[Row]:
    """The rows below the first. Files that were joined end to end have their heading again."""
    return [row for row in rows[1:] if row.cells != rows[0].cells]


def columns_in(grid: Grid, body: list[Row], has_heading: bool) -> list[Column]:
    """The cells as text. Each keeps its first spelling, and those that mean nothing are None."""
    if len(body) * grid.width > MOST_CELLS:
        longest = max(body, key=lambda row: len(row.cells))
        raise grid.error(longest, None, "it is far longer than the others; give each member a row")
    columns = []
    for k in range(grid.width):
        cells = [cell_at(row, k) for row in body]
        first: dict[str, str] = {}
        texts = {cell: cell if isinstance(cell, str) else label(cell) for cell in cells}
        spelt = {
            cell: None if means_nothing(text) else first.setdefault(name_key(text), text)
            for cell, text in texts.items()
        }
        heading = label(cell_at(grid.rows[0], k)) if has_heading else ""
        columns.append(Column(heading, k + 1, [spelt[cell] for cell in cells]))
    return columns


def columns_called(name: str, columns: Sequence[Column], flag: str, place: str) -> list[Column]:
    """Those with this heading, or else the one with this number."""
    found = _called(name, columns)
    if not found:
        raise InputError(
            f"{flag} names the column {quoted(name.strip())}, but {place} has "
            f"{listing((column.name for column in columns), most=12)}"
        )
    return found


def _called(name: str, columns: Sequence[Column]) -> list[Column]:
    key = name_key(name)
    by_heading = [column for column in columns if key and name_key(column.heading) == key]
    return by_heading or [column for column in columns if str(column.number) == key]


def listed_columns(text: str, columns: Sequence[Column], flag: str, place: str) -> list[Column]:
    """Read ``a,b,...,z``. A heading may hold commas, and ``...`` stands for the columns between."""
    parts = text.split(",")
    found: list[Column] = []
    is_open = False
    while parts:
        fits = (k for k in range(len(parts), 1, -1) if _called(",".join(parts[:k]), columns))
        count = next(fits, 1)
        name, parts = ",".join(parts[:count]), parts[count:]
        if name.strip() == BETWEEN and found:
            is_open = True
            continue
        called = columns_called(name, columns, flag, place)
        if is_open:
            found += [c for c in columns if found[-1].number < c.number < called[0].number]
        found, is_open = found + called, False
    if is_open:
        found += [column for column in columns if column.number > found[-1].number]
    return list(dict.fromkeys(found))


def check_filled(grid: Grid, body: list[Row], column: Column, by_dashes: bool = False) -> None:
    """Refuse a row with no name in this column. It may count as filled `by_dashes`."""
    for row in body:
        text = str(cell_at(row, column.number - 1))
        if text == "" or (not by_dashes and means_nothing(text)):
            place = str(column.heading) or column.number - 1
            raise grid.error(row, place, "a name is missing")


def one_spelling(groups: dict[Hashable, list[Hashable]]) -> dict[Hashable, list[Hashable]]:
    """The groups, with each member in its first spelling."""
    first: dict[str, str] = {}
    uses = Counter(name for group in groups.values() for name in group)
    spelt = {name: first.setdefault(name_key(name), label(name)) for name in uses}
    return {key: [spelt[name] for name in group] for key, group in groups.items()}


def repeats_names(rows: list[Row]) -> bool:
    """Whether a sheet could list who takes what. A cover repeats nothing, and a chart is square."""
    firsts = [name_key(row.cells[0]) for row in rows[1:]]
    if len(rows) < 3 or set(firsts) <= set(map(name_key, rows[0].cells)):
        return False
    pieces = [piece for row in rows for c in filled(row) for piece in re.split(r"[;,|\n]", str(c))]
    uses = Counter(map(name_key, pieces))
    return sum(count - 1 for count in uses.values()) > 1
