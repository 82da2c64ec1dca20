"""A file of groups that has no heading."""

from collections.abc import Hashable

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.files import word_tables
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import Cell
from bnb_qap.inputs.files.rows import Row, extent, filled
from bnb_qap.inputs.tables.columns import MOSTLY, Column, means_nothing
from bnb_qap.inputs.tables.membership import marks
from bnb_qap.inputs.tables.membership.cell_lists import holds_lists, unsplit
from bnb_qap.inputs.tables.membership.gathering import Groups, gathered
from bnb_qap.inputs.tables.membership.reading import Roles, Source
from bnb_qap.inputs.tables.vocabulary import MEMBERS, says, words_of
from bnb_qap.model.names import label, name_key

_BY_LINES = "--groups-columns ,1,..."


def headless_groups(grid: Grid, source: Source) -> Groups:
    """Each line is a group, unless the names in the first column are in no other."""
    rows = _without_caption(grid)
    _check_not_marks(grid, rows)
    firsts = {name_key(row.cells[0]) for row in rows}
    others = set(map(name_key, {cell for row in rows for cell in row.cells[1:]}))
    if grid.width == 1 and holds_lists(column := _column(grid, rows), has_a_row_each=True):
        return gathered(Roles(None, [column]), source)
    if len(rows) >= 3 and not firsts & others:
        return _by_first_column(grid, rows, source)
    are_pairs = all(extent(row) == 2 for row in rows)
    may_be_owners = len(firsts) == len(rows) and 2 * len(firsts - others) > len(firsts)
    if len(rows) >= 3 and (are_pairs or may_be_owners):
        source.doubt(
            "it has no heading, and each row is read as one group. To confirm that, use "
            f"{_BY_LINES}; if the first column says whose group it is, use --groups-columns 1,..."
        )
    members: dict[Hashable, list[Hashable]] = {row.number: _names(row.cells) for row in rows}
    if name := unsplit((name for group in members.values() for name in group), False):
        source.doubt(f"{quoted(name)} is read as one member; if it is several, check --separator")
    return Groups(members, "a line for each", owned=False)


def _names(cells: list[Cell]) -> list[Hashable]:
    return [name for name in map(label, cells) if not means_nothing(name)]


def _column(grid: Grid, rows: list[Row]) -> Column:
    return word_tables.columns_in(grid, rows, has_heading=False)[0]


def _without_caption(grid: Grid) -> list[Row]:
    """A lone first word such as ``exams`` heads the lines below it."""
    first, *rest = grid.rows
    words = words_of(str(first.cells[0]))
    if not rest or len(filled(first)) > 1 or len(words) != 1 or not says(words[0], MEMBERS):
        return grid.rows
    if word_tables.is_like_any(first.cells[0], [cell for row in rest for cell in row.cells]):
        return grid.rows
    grid.left_out.append(f"{grid.name}: the text {quoted(first.cells[0])}")
    return rest


def _check_not_marks(grid: Grid, rows: list[Row]) -> None:
    cells = {cell for row in rows for cell in row.cells[1:] if cell != ""}
    repeats = any(len(set(filled(row))) < len(filled(row)) for row in rows)
    if repeats and all(map(marks.is_mark, cells)):
        raise InputError(
            f"{grid.name} holds marks, but no heading; name the member above each column of marks"
        )


def _by_first_column(grid: Grid, rows: list[Row], source: Source) -> Groups:
    """Where owners repeat in full rows, the second column holds the members. Else all others do."""
    if grid.width == 1:
        raise InputError(f"{grid.name} has one column; it needs a student, and then an exam")
    owners = [name_key(grid.name_at(row, 0)) for row in rows]
    is_wide = grid.width > 2 and len(set(owners)) > MOSTLY * len(owners)
    where = "the other columns" if is_wide else "the second"
    source.doubt(
        "it has no heading. The first column is read as a student, and what they take from "
        f"{where}. To confirm that, use --groups-columns {'1,...' if is_wide else '1,2'}; if each "
        f"row is one group, use {_BY_LINES}"
    )
    if not is_wide:
        columns = word_tables.columns_in(grid, rows, has_heading=False)
        if not columns[0].is_distinct:
            word_tables.check_filled(grid, rows, columns[1], by_dashes=True)
        grid.leave_out_columns(range(2, grid.width))
        return gathered(Roles(columns[0], [columns[1]]), source, is_chosen=True)
    spelling: dict[str, str] = {}
    members: dict[Hashable, list[Hashable]] = {}
    for key, row in zip(owners, rows, strict=True):
        owner = spelling.setdefault(key, label(row.cells[0]))
        members.setdefault(owner, []).extend(_names(row.cells[1:]))
    return Groups(members, "each on a line after its name")
