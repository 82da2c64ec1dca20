"""The column that says whose group a row is."""

from collections.abc import Sequence

from bnb_qap.errors import quoted
from bnb_qap.inputs.tables.columns import Column
from bnb_qap.inputs.tables.membership.reading import Source
from bnb_qap.inputs.tables.vocabulary import (
    IDENTIFIERS,
    NAMES,
    Meaning,
    is_name_part,
    says,
    words_of,
)

# An identifier may have this many spellings of its name, on average.
SPELLINGS = 1.2


def likely_owner(columns: Sequence[Column]) -> Column:
    """The first that is headed like one, or else the first that could be one."""
    if called := [column for column in columns if column.meaning is Meaning.OWNER]:
        return called[0]
    could_be = [c for c in columns if not (c.is_dated or c.meaning is Meaning.DETAIL)]
    if len(could_be) < 2:
        return columns[0]
    first, second, *_ = could_be
    counts_rows = first.is_distinct and not second.is_mostly_distinct
    if counts_rows and second.meaning is Meaning.IDENTITY:
        return second
    if first.meaning is Meaning.MEMBER:
        # Owners outnumber members, which confirms the heading.
        rivals = (c for c in could_be if c.meaning in (Meaning.UNKNOWN, Meaning.IDENTITY))
        rivals = (c for c in rivals if len(c.values) > len(first.values))
        return max(rivals, key=lambda column: not column.is_distinct, default=first)
    return first


def finest_owner(
    owner: Column, others: Sequence[Column], members: list[Column], source: Source, is_wide: bool
) -> Column:
    """Two people may share a name. This is the column that tells them apart, if there is one."""
    if is_name_part(owner.heading):
        parts = [owner, *(column for column in others if is_name_part(column.heading))]
        rows = zip(*(column.cells for column in parts), strict=True)
        owner = owner.with_cells(
            " ".join(str(c) for c in row if c is not None) or None for row in rows
        )
    if owner.is_distinct:
        return owner
    finer = [column for column in others if _tells_apart(column, owner, is_wide)]
    if not finer:
        return owner
    best = max(finer, key=lambda column: _is_called_identity(column, owner))
    if not _is_called_identity(best, owner):
        source.doubt(
            f"each {quoted(best.name)} is read as a group, and one {quoted(owner.name)} may have "
            f"several. To confirm that, {source.pick(best, members)}; if not, "
            f"{source.pick(owner, members)}"
        )
    return best


def _tells_apart(column: Column, owner: Column, is_wide: bool) -> bool:
    """In a long table, a column with a new value in each row only counts the rows."""
    if column.count < len(column.cells) or column.is_dated or (column.is_distinct and not is_wide):
        return False
    if column.meaning not in (Meaning.OWNER, Meaning.IDENTITY, Meaning.UNKNOWN):
        return False
    if _is_called_identity(column, owner) and says(column.heading, IDENTIFIERS):
        is_better = len(column.values) > len(owner.values) or not says(owner.heading, IDENTIFIERS)
        return is_better and column.pairs_with(owner) <= SPELLINGS * len(column.values)
    return len(column.values) > len(owner.values) and column.determines(owner)


def _is_called_identity(column: Column, owner: Column) -> bool:
    """Whether it is headed like ``id``, or ``student id`` beside ``student`` or ``name``."""
    if column.meaning is Meaning.OWNER and owner.meaning is Meaning.OWNER:
        return _subject(column) == _subject(owner) or says(column.heading, IDENTIFIERS)
    return column.meaning in (Meaning.OWNER, Meaning.IDENTITY)


def _subject(column: Column) -> set[str]:
    return set(words_of(str(column.heading))) - IDENTIFIERS - NAMES
