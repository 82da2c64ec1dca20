"""Which column of a table says whose group a row is, and which hold its members."""

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import Column, series_among, share_names, without_repeats
from bnb_qap.inputs.tables.membership.cell_lists import as_lists, holds_lists, names_in
from bnb_qap.inputs.tables.membership.long import long_roles
from bnb_qap.inputs.tables.membership.owners import likely_owner
from bnb_qap.inputs.tables.membership.reading import Roles, Source, is_status, names_of
from bnb_qap.inputs.tables.membership.wide import marked_roles, wide_roles
from bnb_qap.inputs.tables.vocabulary import Meaning, is_name_part


def roles_of(columns: list[Column], source: Source, member: Column | None = None) -> Roles:
    """The one sensible reading; or the likeliest, with a doubt. The `member` may be known."""
    if len(columns) == 1:
        if not holds_lists(columns[0], has_a_row_each=True):
            raise InputError(f"{source.name} has one column; it needs a student, and then an exam")
        return Roles(None, columns)
    unique = dict(zip(columns, without_repeats(columns), strict=True))
    owner = likely_owner([unique[column] for column in columns if column is not member])
    others = [column for column in unique.values() if column is not owner]
    if member is not None:
        roles = long_roles(owner, others, source, unique[member])
    elif kin := _kin_of(owner, list(unique.values())):
        roles = _rows_as_groups(kin, others, source)
    else:
        free = [column for column in others if not is_status(column)] or others
        found = marked_roles(owner, free, source) or wide_roles(owner, free, source)
        roles = found or long_roles(owner, free, source, None)
    for column in others:
        if column not in roles.members and column.varies and is_status(column):
            members = [each for each in roles.members if each is not owner]
            doubt = source.may_not_count(column, roles.owner or owner, members)
            raise InputError(f"{source.name}: {doubt}")
    if roles.owner is None:  # Rows that are alike are then different groups.
        return Roles(None, [column for column in columns if unique[column] in roles.members])
    return roles


def _kin_of(first: Column, columns: list[Column]) -> list[Column]:
    """The first and those with names of its kind, if there are any. It then names no owners."""
    series = series_among(columns)
    if first in series and series[1].heading != "":
        return series
    # Numbers that two columns have in common show nothing.
    if first.is_numeric or is_name_part(first.heading):
        return []
    kin = [column for column in columns if column is first or _is_akin(first, column)]
    return kin if len(kin) > 1 else []


def _is_akin(first: Column, column: Column) -> bool:
    if first.meaning is Meaning.OWNER and column.meaning is Meaning.MEMBER:
        return False
    # A user name beside the name is often the same word.
    if any(one == other for one, other in zip(first.cells, column.cells, strict=True)):
        return False
    lists = as_lists(column, is_whole_group=False).values
    return share_names(first, column.with_cells(name for cell in lists for name in names_in(cell)))


def _rows_as_groups(kin: list[Column], others: list[Column], source: Source) -> Roles:
    first, *rest = kin
    for column in others:
        if column not in kin and column.is_numeric and column.varies and len(kin) == 2:
            source.doubt(
                f"each row counts once, and the numbers under {quoted(column.name)} are not read. "
                f"If they are flows, give the table as {'--flow' if source.is_file else 'a flow'}"
            )
    are_pairs = len(kin) == 2 and not holds_lists(rest[0], has_a_row_each=False)
    if not are_pairs and kin != series_among(kin):
        source.doubt(
            f"each row is read as one group, as the same names are under {names_of(kin)}. If the "
            f"first says whose group it is, {source.pick(first, rest)}; if it goes with each of "
            "the others alone, give each such pair a row"
        )
    return Roles(None, kin)
