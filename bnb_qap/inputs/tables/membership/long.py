"""A long table of groups, which has a row for each owner and member."""

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import MOSTLY, Column
from bnb_qap.inputs.tables.membership.owners import finest_owner
from bnb_qap.inputs.tables.membership.reading import (
    FEW_VALUES,
    NOT_MEMBERS,
    OWNERS_PER_MEMBER,
    Roles,
    Source,
)
from bnb_qap.inputs.tables.vocabulary import Meaning


def long_roles(owner: Column, others: list[Column], source: Source, given: Column | None) -> Roles:
    """The user may have `given` the column of members."""
    member = given or max(others, key=lambda column: _likelihood_as_member(column, owner))
    others = [column for column in others if column is not member]
    owner = finest_owner(owner, others, [member], source, is_wide=False)
    for column in others:
        is_synonym = member.determines(column) and column.determines(member)
        if not (is_synonym or owner.determines(column)):
            if given is None:
                _check_as_members(column, owner, member, source)
            _check_as_status(column, owner, member, source)
    if given is None and not _is_the_right_way_round(owner, member):
        source.doubt(
            f"each {quoted(owner.name)} is read as a group, and each {quoted(member.name)} as what "
            f"is to be placed. To confirm that, {source.pick(owner, [member])}; for the other way "
            f"round, {source.pick(member, [owner])}"
        )
    return Roles(owner, [member])


def _likelihood_as_member(column: Column, owner: Column) -> tuple[int, ...]:
    """By its heading, or else by how much an owner's rows differ in it."""
    is_called_so = column.meaning is Meaning.MEMBER
    return (
        is_called_so,
        column.meaning not in NOT_MEMBERS,
        not (column.is_distinct or column.is_dated),
        0 if is_called_so else owner.pairs_with(column),
    )


def _check_as_members(column: Column, owner: Column, member: Column, source: Source) -> None:
    """A column that is left out could hold the members, if an owner has few of its values twice."""
    if column.meaning is Meaning.MEMBER:
        raise InputError(
            f"{source.name} could have its members under {quoted(member.name)} or under "
            f"{quoted(column.name)}; {source.pick(owner, [member])}, or else "
            f"{source.pick(owner, [column])}"
        )
    if column.meaning is not Meaning.UNKNOWN or column.is_distinct or column.is_dated:
        return
    is_a_figure = column.is_numeric and member.meaning is Meaning.MEMBER
    if not is_a_figure and owner.pairs_with(column) > MOSTLY * len(column.cells):
        source.doubt(
            f"the members are read from {quoted(member.name)}, and not from {quoted(column.name)}. "
            f"To confirm that, {source.pick(owner, [member])}"
        )


def _check_as_status(column: Column, owner: Column, member: Column, source: Source) -> None:
    """A column with a few values that go with neither owner nor member could mark withdrawals."""
    is_unknown = column.meaning in (Meaning.UNKNOWN, Meaning.RESERVE)
    if is_unknown and len(column.values) <= FEW_VALUES and not member.determines(column):
        source.doubt(source.may_not_count(column, owner, [member]))


def _is_the_right_way_round(owner: Column, member: Column) -> bool:
    if owner.meaning is Meaning.MEMBER:
        return False
    if owner.meaning is Meaning.OWNER or member.meaning is Meaning.MEMBER:
        return True
    return len(owner.values) >= OWNERS_PER_MEMBER * len(member.values)
