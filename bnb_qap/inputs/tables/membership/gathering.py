"""From the columns that are chosen to the groups."""

import itertools
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import Column, Several
from bnb_qap.inputs.tables.membership import marks
from bnb_qap.inputs.tables.membership.cell_lists import as_lists, names_in, unsplit
from bnb_qap.inputs.tables.membership.reading import Roles, Source, names_of
from bnb_qap.inputs.tables.vocabulary import Meaning


class Groups(NamedTuple):
    """The members by owner, or by row if they are not `owned`. The `idle` are in no group."""

    members: dict[Hashable, list[Hashable]]
    layout: str = ""
    owned: bool = True
    idle: tuple[Hashable, ...] = ()


def gathered(roles: Roles, source: Source, is_chosen: bool = False) -> Groups:
    """If the roles are the user's own choice, only the cells can raise doubts."""
    owner, columns = roles.owner, roles.members
    if roles.are_marks:
        return _from_marks(roles, is_chosen)
    is_whole_group = len(columns) == 1 and (owner is None or owner.is_mostly_distinct)
    columns = [as_lists(column, is_whole_group) for column in columns]
    were_split = any(isinstance(cell, Several) for column in columns for cell in column.values)
    rows = _rows(columns)
    if name := unsplit(itertools.chain(*rows), were_split):
        source.doubt(
            f"{quoted(name)} is read as one member. If it is several, put a semicolon between each "
            "two members of every cell"
        )
    _check_zero(rows, source)
    layout = f"members under {names_of(columns)}" + (", several to a cell" if were_split else "")
    if owner is None:
        return Groups(dict(enumerate(rows)), f"a row for each, with {layout}", owned=False)
    groups = _by_owner(owner, rows)
    if not is_chosen:
        if len(columns) > 1:
            _check_repeats(rows, source)
        if len(columns) > 1 or were_split:
            _check_one_row_each(roles, rows, source)
        if all(len(set(group)) < 2 for group in groups.values()):
            source.doubt(
                f"no {quoted(owner.name)} has two members, so there is no flow. For the other way "
                f"round, {source.pick(columns[0], [owner])}"
            )
    return Groups(groups, f"one for each {quoted(owner.name)}, with {layout}")


def _rows(columns: list[Column]) -> list[list[Hashable]]:
    rows = zip(*(column.cells for column in columns), strict=True)
    return [[name for cell in row for name in names_in(cell)] for row in rows]


def _by_owner(owner: Column, rows: list[list[Hashable]]) -> dict[Hashable, list[Hashable]]:
    groups: dict[Any, list[Hashable]] = {}
    for key, row in zip(owner.cells, rows, strict=True):
        groups.setdefault(key, []).extend(row)
    return groups


def _from_marks(roles: Roles, is_chosen: bool) -> Groups:
    owner, marked = roles.owner, roles.members
    assert owner is not None
    groups = _by_owner(owner, _rows(list(map(marks.as_members, marked))))
    if is_chosen or owner.meaning is not Meaning.MEMBER:
        layout = f"one for each {quoted(owner.name)}, with marks under {names_of(marked)}"
        return Groups(groups, layout, idle=tuple(column.heading for column in marked))
    turned: dict[Hashable, list[Hashable]] = {column.heading: [] for column in marked}
    for member, owners in groups.items():
        for key in owners:
            turned[key].append(member)
    layout = f"a column of marks for each, with members under {quoted(owner.name)}"
    return Groups(turned, layout, idle=tuple(groups))


def _check_zero(rows: list[list[Hashable]], source: Source) -> None:
    """Spreadsheets show 0 for a formula that points at an empty cell."""
    names = {str(name) for row in rows for name in row}
    if "0" in names and len(names) > 1 and not any(map(str.isdecimal, names - {"0"})):
        source.doubt("0 is read as a member. If it means none, leave those cells empty")


def _check_repeats(rows: list[list[Hashable]], source: Source) -> None:
    """A value that stands twice in a row is a mark or a filler, more likely than a member."""
    twice = [max(row, key=row.count) for row in rows if len(set(row)) < len(row)]
    if 2 * len(twice) > len(rows) and len({*itertools.chain(*rows)}) <= marks.MOST_SPELLINGS / 2:
        raise InputError(
            f"{source.name} has {quoted(twice[0])} several times in a row, as marks would be. "
            "Write 1 for yes and 0 for no, under the name of each member"
        )
    for name, count in Counter(twice).most_common(1):
        if count > 1:
            source.doubt(
                f"{quoted(name)} stands twice in {count} rows, and is read as a member. If it "
                "means none, leave those cells empty"
            )


def _check_one_row_each(roles: Roles, rows: list[list[Hashable]], source: Source) -> None:
    assert roles.owner is not None
    first: dict[Hashable, set[Hashable]] = {}
    for key, row in zip(roles.owner.cells, rows, strict=True):
        if first.setdefault(key, set(row)) != set(row):
            source.doubt(
                f"{quoted(key)} has rows that differ, and they are read as one group. To confirm "
                f"that, {source.pick(roles.owner, roles.members)}; if they are two people, or one "
                "row replaces the other, mend the table"
            )
            return
