"""A file of who takes what: a row for each student and exam, or a line for each student."""

from collections.abc import Hashable

from bnb_qap.errors import InputError, listing
from bnb_qap.io.grid import Grid
from bnb_qap.io.rows import Row, cell_at, extent, filled, is_heading
from bnb_qap.objects.groups import flows_within
from bnb_qap.objects.headings import are_twins, first_word
from bnb_qap.objects.names import label, name_key
from bnb_qap.objects.tables import Table

# Headings of the column that says whose group it is, and of the one that lists its members.
OWNERS = ("student", "pupil", "person", "candidate", "attendee", "customer", "order", "group")
MEMBERS = ("exam", "course", "module", "subject", "session", "item", "member", "facility")


def read_groups(grid: Grid) -> Table:
    """The flow in which each two members of a group count once."""
    grid.drop_empty_columns()
    below = {name_key(cell) for row in grid.rows[1:] for cell in filled(row)}
    if not below and any(heading in OWNERS for heading in grid.headings):
        raise InputError(f"{grid.name} has a heading, but lists no groups")
    has_heading = bool(below) and is_heading(grid.rows[0]) and not below & set(grid.headings)
    body = grid.without_last_total(grid.rows[has_heading:]) if has_heading else grid.rows
    named = [k for k, heading in enumerate(grid.headings) if first_word(heading) in OWNERS]
    named = named if has_heading else []
    if has_heading and not named:
        grid.doubts.append(
            f"{grid.name}: the first row is read as a heading; call a column student"
        )
    owner = (
        named[0] if named else 0 if _first_column_names_groups(grid, body, has_heading) else None
    )
    if owner is None:
        layout, groups = "a line for each group", [filled(row) for row in body]
    else:
        layout, groups = _by_owner(grid, body, owner, has_heading)
    spelling: dict[str, Hashable] = {}
    table = flows_within([[spelling.setdefault(name_key(x), label(x)) for x in g] for g in groups])
    doubts = (*grid.doubts, *(doubt.replace("the groups", grid.name) for doubt in table.doubts))
    source = f"{grid.origin}: {table.source}, {layout}"
    return table._replace(source=source, left_out=tuple(grid.left_out), doubts=doubts)


def _first_column_names_groups(grid: Grid, body: list[Row], has_heading: bool) -> bool:
    """With no heading to say so, its names must occur in no other column."""
    if has_heading:
        return not are_twins(*grid.headings[:2])
    firsts = {name_key(row.cells[0]) for row in body}
    others = {name_key(cell) for row in body for cell in row.cells[1:]}
    are_pairs = all(extent(row) == 2 for row in body)
    if len(body) < 3 or (firsts & others and not are_pairs):
        return False
    reading = "a group of two" if firsts & others else "a student, and then what they take"
    grid.doubts.append(
        f"{grid.name} has no heading, and each row is read as {reading}; to be clear, head it "
        "student,exam or else exam 1,exam 2"
    )
    return not firsts & others


def _by_owner(
    grid: Grid, body: list[Row], owner: int, has_heading: bool
) -> tuple[str, list[list[str | float]]]:
    """Where owners repeat, one column holds the members. Where none does, all the others do."""
    owners = [name_key(grid.name_at(row, owner)) for row in body]
    others = [k for k in range(grid.width) if k != owner]
    if not others:
        raise InputError(f"{grid.name} has one column; it needs a student, and then an exam")
    if len(set(owners)) == len(owners):
        lines = [[cell for k in others if (cell := cell_at(row, k)) != ""] for row in body]
        return "each on a line after its name", lines
    known = [k for k in others if has_heading and first_word(grid.headings[k]) in MEMBERS]
    others.sort(key=lambda k: k not in known)
    grid.leave_out_columns(others[1:])
    if len(others) > 1 and len(known) != 1:
        chosen = label(cell_at(grid.rows[0], others[0])) if has_heading else others[0] + 1
        grid.doubts.append(
            f"{grid.name}: the members are read from column {listing([chosen])} alone"
        )
    groups: dict[str, list[str | float]] = {}
    for key, row in zip(owners, body, strict=True):
        groups.setdefault(key, []).append(grid.name_at(row, others[0]))
    return "with a row for each member", list(groups.values())
