"""A flow from groups, such as the exams of each student."""

import itertools
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from bnb_qap.accepted import Frame, Keyed, Name
from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.objects.crowds import crowds_among
from bnb_qap.objects.limits import MAX_FACILITIES, check_size
from bnb_qap.objects.names import distinct
from bnb_qap.objects.sparse import entries, from_entries, with_crowds
from bnb_qap.objects.spelling import slip_doubts
from bnb_qap.objects.tables import Table, is_a

FORMS = "{student: exams}, lists of exams, or a table of (student, exam)"


def flow_from_groups(groups: Keyed | Frame | Iterable[Iterable[Name]]) -> Table:
    """The flow in which each two members of a group count once.

    Parameters
    ----------
    groups
        ``{student: exams}``, lists of exams, or a table of (student, exam): a DataFrame, or rows
        of two. A member that is repeated within a group counts once.

    Returns
    -------
    Table
        To be passed to `Problem` as a flow. Its ``rows`` are the members' names, sorted if they can
        be. Its ``values`` are above the diagonal, and sparse past 256 members.
    """
    try:
        members, doubts = _members(groups)
        return flows_within(members).doubting(*doubts)
    except TypeError:
        raise InputError(f"flow_from_groups needs {FORMS}, with names such as strings") from None


def flows_within(groups: list[list[Hashable]]) -> Table:
    """The table, for lists of members."""
    names = list(distinct(dict.fromkeys(itertools.chain(*groups)), "the groups"))
    if not names:
        raise InputError("the groups have no members")
    if missing := [name for name in names if name is None or name != name]:
        raise InputError(f"the groups hold {quoted(missing[0])}; remove the missing entries")
    check_size(len(names), "the flow of the groups", MAX_FACILITIES)
    with suppress(TypeError):
        names = sorted(names, key=lambda name: name)  # type: ignore[arg-type, return-value]
    index = {name: k for k, name in enumerate(names)}
    members = [np.array([index[name] for name in set(group)], int) for group in groups]
    whole, weights = crowds_among(members), np.ones(len(members), int)
    weights[whole] = 0
    listed = from_entries(len(names), *shared_pairs(members, weights, len(names)))
    values = with_crowds(listed, tuple(np.sort(members[k]) for k in whole))
    uses = np.bincount(np.concatenate(members), minlength=len(names)).tolist()
    doubts = slip_doubts(dict(zip(names, uses, strict=True)), "the groups")
    source = f"{len(groups):,} groups"
    return Table(values, tuple(names), tuple(names), source, doubts=(*doubts,), is_partial=True)


def shared_pairs(groups: list[Any], weights: Any, size: int) -> tuple[Any, Any, Any]:
    """Each two positions that share a group, the lower first, and the weight of all they share."""
    from scipy.sparse import csr_array, triu

    groups = [group if weight else group[:0] for group, weight in zip(groups, weights, strict=True)]
    lengths = np.array([len(group) for group in groups])
    layout = np.concatenate(groups), np.append(0, np.cumsum(lengths))
    ones, weighted = (
        csr_array((np.repeat(each, lengths), *layout), shape=(len(groups), size))
        for each in (np.ones_like(weights), weights)
    )
    return entries(triu(ones.T @ weighted, 1))


def _members(groups: Any) -> tuple[list[list[Hashable]], list[str]]:
    if is_a(groups, "pandas", "DataFrame"):
        if groups.shape[1] < 2 or groups.iloc[:, :2].isna().any(axis=None):
            raise InputError("a table of groups needs two full columns: the group, then a member")
        used, rest = listing(groups.columns[:2]), listing(groups.columns[2:])
        doubt = f"the groups are read from the columns {used}, without {rest}; pass only two"
        return _gathered(groups.iloc[:, :2].itertuples(index=False)), [doubt] * bool(rest)
    if hasattr(groups, "items"):
        listed = ((key, group if _is_group(group) else [group]) for key, group in groups.items())
        return _gathered((key, member) for key, group in listed for member in group), []
    if not _is_group(groups) or not all(map(_is_group, given := list(groups))):
        raise InputError(f"flow_from_groups needs {FORMS}")
    rows = [list(group) for group in given]
    if any(len(row) != 2 for row in rows) or any(isinstance(g, set | frozenset) for g in given):
        return rows, []
    return _rows_of_two(rows, are_records=not any(isinstance(group, list) for group in given))


def _rows_of_two(rows: list[list[Any]], are_records: bool) -> tuple[list[list[Any]], list[str]]:
    """They are a table if no name is in both columns, and some first name is repeated."""
    firsts, seconds = ({row[side] for row in rows} for side in (0, 1))
    mend = "to be clear, pass {student: exams}"
    if len(firsts) == len(rows):
        return rows, []
    if firsts & seconds:
        doubt = f"each row is read as a group of two, as some names are in both columns; {mend}"
        return rows, [doubt] * are_records
    doubt = f"each row is read as (student, exam), and not as a group of two; {mend}"
    return _gathered(rows), [doubt] * (not are_records or len(seconds) == len(rows))


def _gathered(pairs: Iterable[Any]) -> list[list[Hashable]]:
    groups: dict[Hashable, list[Hashable]] = {}
    for key, member in pairs:
        groups.setdefault(key, []).append(member)
    return list(groups.values())


def _is_group(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
