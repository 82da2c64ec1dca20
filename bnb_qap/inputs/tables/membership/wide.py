"""A wide table of groups, which has a row for each owner.

Its members stand in several columns, in a list within one cell, or as marks under their names.
"""

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import Column, series_among, share_names
from bnb_qap.inputs.tables.membership import marks
from bnb_qap.inputs.tables.membership.cell_lists import as_lists, holds_lists, names_in
from bnb_qap.inputs.tables.membership.owners import finest_owner
from bnb_qap.inputs.tables.membership.reading import NOT_MEMBERS, Roles, Source, names_of
from bnb_qap.inputs.tables.vocabulary import Meaning


def marked_roles(owner: Column, others: list[Column], source: Source) -> Roles | None:
    """None unless the table is a matrix of marks."""
    marked = marks.marked_columns(others)
    rest = [column for column in others if column not in marked]
    if not marked or not any(column.is_mostly_distinct for column in (owner, *rest)):
        return None
    marks.check_others(rest, marked, source.name)
    if series_among(rest) or any(_is_called_member(c) or holds_lists(c, False) for c in rest):
        return None
    owner = finest_owner(owner, rest, marked, source, is_wide=True)
    unclear = [c for c in rest if c.meaning is Meaning.UNKNOWN and _could_be_members(c, [owner])]
    if unclear:
        source.doubt(_not_from(unclear, owner, marked, source))
    if owner.meaning is Meaning.UNKNOWN and len(marked) > len(owner.values):
        source.doubt(
            "each row of marks is read as a group, and each column as a member. To confirm that, "
            f"{source.pick(owner, marked)}; for the other way round, head the first column exam"
        )
    return Roles(owner, marked, are_marks=True)


def wide_roles(owner: Column, others: list[Column], source: Source) -> Roles | None:
    """None if the table is long."""
    identities = [column for column in others if column.meaning is Meaning.IDENTITY]
    has_a_row_each = any(column.is_mostly_distinct for column in (owner, *identities))
    free = [column for column in others if column.meaning not in NOT_MEMBERS]
    seeds = stated = _stated_members(free, has_a_row_each)
    if not seeds and has_a_row_each:
        seeds = [one for one in free if any(share_names(one, other) for other in free)]
    if not seeds and not owner.is_distinct:
        return None
    seeds = seeds or list(filter(_is_called_member, free))
    members = [column for column in others if column in seeds or _goes_with(column, seeds)]
    unclear = [c for c in free if c not in members and _could_be_members(c, members)]
    if not stated:
        # Each column may offer its own subjects, of which every owner takes one.
        members = [column for column in others if column in members or column in unclear]
        members, unclear = members or free or others, []
    rest = [column for column in others if column not in members]
    owner = finest_owner(owner, rest, members, source, is_wide=True)
    _check_reserves(owner, members, source)
    if unclear:
        source.doubt(_not_from(unclear, owner, members, source))
    else:
        _check_headings(owner, members, source)
    return Roles(owner, members)


def _is_called_member(column: Column) -> bool:
    return column.meaning is Meaning.MEMBER


def _stated_members(free: list[Column], has_a_row_each: bool) -> list[Column]:
    """Columns of lists, or a series of headings. Those that are called members come first."""
    lists = [column for column in free if holds_lists(column, has_a_row_each)]
    series = series_among(free)
    if series and _is_called_member(series[0]):
        return series
    return list(filter(_is_called_member, lists)) or lists or (series if has_a_row_each else [])


def _goes_with(column: Column, members: list[Column]) -> bool:
    """Whether it holds the same names. Identifiers and marks may be the same numbers by chance."""
    if column.is_numeric and (column.meaning in NOT_MEMBERS or column.is_mostly_distinct):
        return False
    return any(share_names(column, other) for other in members)


def _could_be_members(column: Column, members: list[Column]) -> bool:
    """Names, times and identifiers could not; nor numbers beside members that are words."""
    is_other_type = column.is_numeric and bool(members) and not any(c.is_numeric for c in members)
    is_ruled_out = column.is_mostly_distinct or column.is_dated or is_other_type
    return _is_called_member(column) or not is_ruled_out


def _not_from(unclear: list[Column], owner: Column, members: list[Column], source: Source) -> str:
    return (
        f"the members are read from {names_of(members)}, and not from {names_of(unclear)}. "
        f"To confirm that, {source.pick(owner, members)}"
    )


def _check_reserves(owner: Column, members: list[Column], source: Source) -> None:
    reserves = [column for column in members if column.meaning is Meaning.RESERVE]
    if reserves and (firm := [column for column in members if column not in reserves]):
        raise InputError(
            f"{source.name}: those under {names_of(reserves)} may count as members, or only stand "
            f"in for others. To count them, {source.pick(owner, members)}; if not, "
            f"{source.pick(owner, firm)}"
        )


def _check_headings(owner: Column, members: list[Column], source: Source) -> None:
    """Unlike headings may hide a reserve or a class. An exam's row may list its students."""
    are_called_so = all(
        _is_called_member(one) and any(share_names(one, other) for other in members)
        for one in members
    )
    if not (len(members) == 1 or members == series_among(members) or are_called_so):
        source.doubt(
            f"each of {names_of(members)} is read as a member. To confirm that, or to name fewer, "
            f"{source.pick(owner, members)}"
        )
        return
    is_unknown = owner.meaning is Meaning.UNKNOWN and not any(map(_is_called_member, members))
    if _is_called_member(owner) or (is_unknown and _count(members) > len(owner.values)):
        source.doubt(
            f"each {quoted(owner.name)} is read as a group, and the names under "
            f"{names_of(members)} as what is to be placed. To confirm that, "
            f"{source.pick(owner, members)}"
        )


def _count(members: list[Column]) -> int:
    columns = [as_lists(column, is_whole_group=len(members) == 1) for column in members]
    return len({name for column in columns for cell in column.values for name in names_in(cell)})
