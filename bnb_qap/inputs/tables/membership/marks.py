"""A matrix of marks: a column for each member, with 1, x or yes for those who take it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import Column
from bnb_qap.inputs.tables.vocabulary import NO, YES, Meaning
from bnb_qap.model.names import name_key

# More distinct values than this are no marks, however they are spelt.
MOST_SPELLINGS = 8


def is_mark(cell: Any) -> bool:
    """Whether the cell is a known word for yes or no."""
    return name_key(cell) in YES | NO


def marked_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that hold marks, if there are two or more.

    Any one sign serves for yes, if several columns use it or it repeats its heading.
    """
    signs = {c: _signs(c) for c in columns if 0 < len(c.values) <= MOST_SPELLINGS}
    shared = Counter(sign for own in signs.values() if len(own) == 1 for sign in own)
    marked = [
        column
        for column, own in signs.items()
        if column.meaning is not Meaning.STATUS
        and (
            own <= YES
            or own == {name_key(column.heading)}
            or (len(own) == 1 and shared[min(own)] > 1)
        )
    ]
    return marked if len(marked) > 1 and any(column.varies for column in marked) else []


def as_members(column: Column) -> Column:
    """The column with its heading in place of each yes, and nothing in place of each no."""
    taken = {cell: column.heading for cell in column.values if name_key(cell) not in NO}
    return column.with_cells(map(taken.get, column.cells))


def check_others(others: Sequence[Column], marked: Sequence[Column], place: str) -> None:
    """Refuse a column that would hold marks but for a stray value, as its member would be lost."""
    for column in others:
        strays = [cell for cell in column.values if not is_mark(cell)]
        keys = {name_key(cell) for cell in column.values}
        has_both = keys & YES and (keys & NO or column.count < len(column.cells))
        is_other = column.is_mostly_distinct or column.meaning is Meaning.DETAIL
        if strays and has_both and not (is_other or _is_their_sum(column, marked)):
            raise InputError(
                f"{place}, column {quoted(column.name)}: {quoted(strays[0])} stands among marks. "
                "Write 1 for yes and 0 for no"
            )


def _signs(column: Column) -> set[str]:
    return {name_key(cell) for cell in column.values} - NO


def _is_their_sum(column: Column, marked: Sequence[Column]) -> bool:
    rows = zip(*(as_members(each).cells for each in marked), strict=True)
    sums = [str(sum(cell is not None for cell in row)) for row in rows]
    return sums == [name_key(cell or 0) for cell in column.cells]
