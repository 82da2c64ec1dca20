"""A file of who takes what: a row for each student and exam, or one for each student."""

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.files import word_tables
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.headless_groups import headless_groups
from bnb_qap.inputs.files.rows import Row, cell_at
from bnb_qap.inputs.python.groups import flows_within
from bnb_qap.inputs.tables.columns import Column, in_rows, series_among
from bnb_qap.inputs.tables.membership import marks
from bnb_qap.inputs.tables.membership.cell_lists import holds_lists
from bnb_qap.inputs.tables.membership.gathering import Groups, gathered
from bnb_qap.inputs.tables.membership.reading import Roles, Source
from bnb_qap.inputs.tables.membership.roles import roles_of
from bnb_qap.inputs.tables.table import Table
from bnb_qap.inputs.tables.vocabulary import Meaning
from bnb_qap.model.names import label, name_key

# If this share of the members is in one group only, a first row of new names may be a group too.
SINGLES = 0.1


class Selection(NamedTuple):
    """The text of ``--groups-columns``, of each ``--where``, and of ``--column``."""

    columns: str | None = None
    where: Sequence[str] = ()
    member: str | None = None

    @property
    def headings(self) -> set[str]:
        """What the flags call columns."""
        conditions = (text.partition("=")[0] for text in self.where)
        return set(map(name_key, [*(self.columns or "").split(","), *conditions]))


def read_groups(grid: Grid, selection: Selection) -> Table:
    """The flow in which each two members of a group count once."""
    grid.drop_empty_columns()
    source = Source(grid.name, is_file=True)
    has_heading = word_tables.is_headed(grid.rows, selection.headings)
    if has_heading or selection.columns or selection.where:
        groups = _from_columns(grid, has_heading, selection, source)
    else:
        groups = headless_groups(grid, source)
    table = flows_within(groups._replace(members=word_tables.one_spelling(groups.members)), source)
    return table._replace(
        source=f"{grid.origin}: {table.source}",
        left_out=tuple(grid.left_out),
        doubts=(*grid.doubts, *table.doubts),
    )


def _from_columns(grid: Grid, has_heading: bool, selection: Selection, source: Source) -> Groups:
    body = word_tables.without_repeated_heading(grid.rows) if has_heading else grid.rows
    body = grid.without_last_total(body)
    if not body:
        raise InputError(f"{grid.name} has a heading, but lists no groups")
    columns = word_tables.columns_in(grid, body, has_heading)
    kept, tested = _rows_where(grid, body, columns, selection.where)
    if tested:
        body, columns = [body[k] for k in kept], in_rows(columns, kept)
    if selection.columns:
        roles = _chosen_roles(selection.columns, columns, grid.name)
    else:
        free = [column for column in columns if column.number not in tested]
        roles = _likeliest_roles(free, selection.member, source)
    _check_cells(grid, body, roles)
    used = {column.number for column in (roles.owner, *roles.members) if column} | tested
    grid.leave_out_columns(k for k in range(grid.width) if k + 1 not in used)
    groups = gathered(roles, source, is_chosen=bool(selection.columns))
    if has_heading and not selection.columns and _may_be_a_group(columns, roles, groups):
        first, *rest = [*filter(None, [roles.owner]), *roles.members]
        source.doubt(
            f"the first row is read as a heading. To confirm that, {source.pick(first, rest)}; "
            "if it is a group, put a heading above it"
        )
    return groups


def _rows_where(
    grid: Grid, body: list[Row], columns: list[Column], conditions: Sequence[str]
) -> tuple[list[int], set[int]]:
    """The rows that have one of the wanted values in each column that is tested, and its number."""
    wanted: dict[int, set[str]] = {}
    for text in conditions:
        column, value = _condition(text, columns, grid.name)
        if name_key(value) not in {name_key(cell_at(row, column.number - 1)) for row in body}:
            raise InputError(
                f"--where asks for {quoted(value)}, but {quoted(column.name)} in {grid.name} holds "
                f"{listing(column.values)}"
            )
        wanted.setdefault(column.number, set()).add(name_key(value))
    kept = [
        k
        for k, row in enumerate(body)
        if all(name_key(cell_at(row, number - 1)) in keys for number, keys in wanted.items())
    ]
    if not kept:
        raise InputError(f"no row of {grid.name} meets every --where")
    if len(kept) < len(body):
        grid.left_out.append(f"{grid.name}: {len(body) - len(kept):,} rows, by --where")
    return kept, set(wanted)


def _condition(text: str, columns: list[Column], place: str) -> tuple[Column, str]:
    """Read ``COLUMN=VALUE``, in which both may hold an equals sign."""
    splits = [(text[:k], text[k + 1 :]) for k, letter in enumerate(text) if letter == "="]
    if not splits:
        raise InputError(f"--where is {quoted(text)}; it must be COLUMN=VALUE")
    headings = {name_key(column.heading) for column in columns}
    name, value = max(splits, key=lambda split: name_key(split[0]) in headings)
    return word_tables.columns_called(name, columns, "--where", place)[0], value


def _chosen_roles(text: str, columns: list[Column], place: str) -> Roles:
    """With no owner before the first comma, each row is a group."""
    has_owner = not text.lstrip().startswith(",")
    listed = text if has_owner else text.lstrip()[1:]
    members = word_tables.listed_columns(listed, columns, "--groups-columns", place)
    owner = members.pop(0) if has_owner else None
    if not members:
        raise InputError(f"--groups-columns is {quoted(text)}; it must be OWNER,MEMBER[,MEMBER...]")
    marked = marks.marked_columns(members)
    if not marked or any(column.heading == "" for column in members):
        return Roles(owner, members)
    if strays := [column for column in members if column.values and column not in marked]:
        marks.check_others(strays, marked, place)
        raise InputError(
            f"--groups-columns names columns of marks, and also {quoted(strays[0].name)}, which in "
            f"{place} holds {listing(strays[0].values)}"
        )
    return Roles(owner or Column("row", 0, range(len(members[0].cells))), members, are_marks=True)


def _likeliest_roles(columns: list[Column], wanted: str | None, source: Source) -> Roles:
    """``--column`` also serves other files, so it counts only if it names a column here."""
    in_use = [column for column in columns if column.values]
    if not in_use:
        raise InputError(f"{source.name} has a heading, but lists no groups")
    if len(marks.marked_columns(in_use)) == len(in_use):
        in_use.insert(0, Column("row", 0, range(len(columns[0].cells))))
    named = (column for column in in_use if wanted and name_key(column.heading) == name_key(wanted))
    roles = roles_of(in_use, source, next(named, None))
    if not roles.are_marks:
        return roles
    # A column without a single mark is a member that nobody takes.
    untaken = [c for c in columns if not c.values and c.heading and c.meaning is Meaning.UNKNOWN]
    rows = len(roles.members[0].cells)
    return roles._replace(members=roles.members + [c.with_cells([None] * rows) for c in untaken])


def _check_cells(grid: Grid, body: list[Row], roles: Roles) -> None:
    """A row needs its owner. In a long table it needs its member too, or a dash for none."""
    owner, member = roles.owner, roles.members[0]
    if owner is None or not owner.number:
        return
    word_tables.check_filled(grid, body, owner)
    if len(roles.members) == 1 and not owner.is_distinct and not holds_lists(member, True):
        word_tables.check_filled(grid, body, member, by_dashes=True)


def _may_be_a_group(columns: list[Column], roles: Roles, groups: Groups) -> bool:
    """Whether the heading could be a first group, whose members are in no other."""
    if any(word_tables.is_like_any(c.heading, list(c.values)) for c in columns if c.heading):
        return not roles.are_marks
    is_confirmed = any(column.meaning in (Meaning.OWNER, Meaning.MEMBER) for column in columns)
    if is_confirmed or roles.are_marks or series_among(columns):
        return False
    uses: Counter[Hashable] = Counter(map(label, itertools.chain(*groups.members.values())))
    return sum(count == 1 for count in uses.values()) >= SINGLES * len(uses)
