"""Groups as Python holds them: a mapping, lists, a data frame, records or a dict of columns."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import MOSTLY, Column, series_among
from bnb_qap.inputs.tables.dataframes import (
    DataFrame,
    as_frame,
    columns_of,
    from_columns,
    with_index,
)
from bnb_qap.inputs.tables.membership import marks
from bnb_qap.inputs.tables.membership.cell_lists import holds_lists
from bnb_qap.inputs.tables.membership.gathering import Groups, gathered
from bnb_qap.inputs.tables.membership.reading import Roles, Source
from bnb_qap.inputs.tables.membership.roles import roles_of
from bnb_qap.inputs.tables.vocabulary import Meaning
from bnb_qap.model.sparse import is_sparse

FORMS = "{student: exams}, lists of exams, or a table of (student, exam)"
_MEND = "to be clear, pass {student: exams}"


def groups_in(data: Any, source: Source) -> Groups:
    """Whatever form they have."""
    if is_sparse(data):
        data = data.toarray()
    if _is_group(data) and not hasattr(data, "columns") and not hasattr(data, "items"):
        data = data if isinstance(data, np.ndarray) else list(data)
    if (frame := _as_table(data, source)) is not None:
        return _from_frame(frame, source)
    if hasattr(data, "items"):
        return _from_pairs((key, each) for key, group in data.items() for each in _members(group))
    if not _is_group(data) or not all(map(_is_group, data)):
        raise InputError(f"flow_from_groups needs {FORMS}")
    return _from_rows(list(data), source)


def _is_group(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _members(group: Any) -> list[Hashable]:
    """Of ``{"Art": 1, "Bio": 0}``, only Art is one."""
    if isinstance(group, Mapping) and all(mark in (0, 1) for mark in group.values()):
        return [member for member, mark in group.items() if mark]
    return list(group) if _is_group(group) else [group]


def _as_table(data: Any, source: Source) -> DataFrame | None:
    """A dict of equally long lists is a table if its keys say so, or its lists repeat names."""
    if (frame := from_columns(data)) is None:
        return as_frame(data)
    columns = columns_of(frame)
    meanings = {column.meaning for column in columns}
    if Meaning.MEMBER in meanings and meanings & {Meaning.OWNER, Meaning.IDENTITY}:
        return frame
    if marks.marked_columns(columns) and not all(map(marks.is_mark, columns[0].values)):
        return frame
    if any(len(column.values) <= MOSTLY * column.count for column in columns):
        is_long = frame.shape[0] > 2 * frame.shape[1]
        reading = "a heading and its column" if is_long else "an owner and its members"
        source.doubt(f"each key and list of the dict is read as {reading}; {_MEND} without repeats")
        return frame if is_long else None
    return None


def _from_frame(frame: DataFrame, source: Source) -> Groups:
    columns = columns_of(frame)
    marked = marks.marked_columns(columns)
    if len(columns) < 2 or (marked and not any(c.is_mostly_distinct for c in columns)):
        columns = columns_of(with_index(frame))
    if len(marked) == len(columns):
        columns.insert(0, Column("row", 0, range(frame.shape[0])))
    filled = [column for column in columns if column.values]
    if not filled:
        raise InputError("the groups have no members")
    roles = roles_of(filled, trial := Source(source.name, is_file=False))
    if _goes_by_position(roles, columns):
        return _by_position(roles, columns, source)
    source.doubts += trial.doubts
    is_long = len(roles.members) == 1 and not holds_lists(roles.members[0], has_a_row_each=True)
    _check_full([*filter(None, [roles.owner]), *(roles.members if is_long else [])])
    return gathered(roles, source)


def _goes_by_position(roles: Roles, columns: list[Column]) -> bool:
    """A frame's first two columns are the owner and the member, unless it plainly has more."""
    chosen = {column.number for column in (roles.owner, *roles.members) if column is not None}
    if roles.are_marks or chosen != {1, 2} or (roles.owner is None and series_among(columns)):
        return False
    is_turned = roles.owner is None or roles.owner.number == 2
    return (len(columns) == 2 or is_turned) and not holds_lists(roles.members[0], True)


def _by_position(likeliest: Roles, columns: list[Column], source: Source) -> Groups:
    owner, member = columns[:2]
    _check_full([owner, member])
    if likeliest.owner is None or likeliest.owner.number != 1:
        other = "each row is a group of two" if likeliest.owner is None else "it is the reverse"
        source.doubt(
            f"each {quoted(owner.name)} is read as a group, and each {quoted(member.name)} as what "
            f"is to be placed, though perhaps {other}; {_MEND}, or a list of sets"
        )
    return gathered(Roles(owner, [member]), source, is_chosen=True)


def _check_full(columns: list[Column]) -> None:
    for column in columns:
        if column.count < len(column.cells):
            raise InputError(
                f"the groups have an empty cell under {quoted(column.name)}; remove such rows"
            )


def _from_pairs(pairs: Iterable[Any]) -> Groups:
    groups: dict[Hashable, list[Hashable]] = {}
    for key, member in pairs:
        groups.setdefault(key, []).append(member)
    return Groups(groups)


def _from_rows(given: list[Any], source: Source) -> Groups:
    rows = [_members(group) for group in given]
    as_given = Groups(dict(enumerate(rows)), owned=False)
    widths = set(map(len, rows))
    if len(widths) != 1 or any(isinstance(group, set | frozenset | Mapping) for group in given):
        return as_given
    are_records = not any(isinstance(group, list) for group in given)
    if widths == {2}:
        return _from_rows_of_two(rows, are_records, source) or as_given
    if len(rows[0]) > 2 and all(cell in (0, 1) for row in rows for cell in row):
        source.doubt(
            "each row is read as marks, with a column for each member, and the members are "
            "numbered from 0; to be clear, pass a DataFrame with their names"
        )
        members: dict[Hashable, list[Hashable]] = {
            number: [k for k, mark in enumerate(row) if mark] for number, row in enumerate(rows)
        }
        return Groups(members, owned=False, idle=tuple(range(len(rows[0]))))
    kinds = [set(column) for column in zip(*rows, strict=True)]
    are_disjoint = len(set().union(*kinds)) == sum(map(len, kinds))
    if are_records and len(kinds) > 2 and are_disjoint and len(kinds[0]) < len(rows):
        source.doubt(f"each row is read as a group, though no name is in two columns; {_MEND}")
    return as_given


def _from_rows_of_two(rows: list[list[Any]], are_records: bool, source: Source) -> Groups | None:
    """They are a table if no name is in both columns, and some first name is repeated."""
    firsts, seconds = ({row[side] for row in rows} for side in (0, 1))
    if len(firsts) == len(rows):
        return None
    if firsts & seconds:
        if are_records:
            source.doubt(
                f"each row is read as a group of two, as some names are in both columns; {_MEND}"
            )
        return None
    if not are_records or len(seconds) == len(rows):
        source.doubt(f"each row is read as (student, exam), and not as a group of two; {_MEND}")
    return _from_pairs(rows)
