"""A list of points with their coordinates."""

import itertools

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.files.grid import Entries, Grid
from bnb_qap.inputs.files.numbers import is_number, is_text
from bnb_qap.inputs.files.rows import Row, cell_at, extent
from bnb_qap.inputs.tables.headings import (
    AXES,
    coordinate_columns,
    first_word,
    has_degrees,
    is_name,
    unlettered_doubts,
)
from bnb_qap.model.limits import check_size
from bnb_qap.model.names import label, name_key


def looks_like_points(grid: Grid) -> bool:
    """Whether the heading names coordinates, and not locations that are called x and y."""
    below = {name_key(row.cells[0]) for row in grid.rows[1:300]}
    return {"x", "y"} <= set(map(first_word, grid.headings)) and "x" not in below


def read_points(grid: Grid) -> Entries:
    """A row for each location: its name if it has one, and up to three coordinates."""
    first = grid.rows[0]
    if has_degrees(grid.headings):
        raise InputError(f"{grid.name} holds degrees; project them to x and y, or give distances")
    has_heading = not any(map(is_number, first.cells))
    body = grid.without_last_total(grid.rows[has_heading:])
    check_size(len(body) - 1, grid.name)
    if not body:
        raise InputError(f"{grid.name} lists no points")
    numeric = [k for k in range(grid.width) if is_number(cell_at(body[0], k))]
    axes, doubts = coordinate_columns(grid.headings * has_heading, numeric, grid.name)
    grid.doubts += doubts
    if not axes:
        axes = _unlabelled_axes(grid, body, has_heading)
        names_above = label(first.cells[0]) if axes[0] and 0 in numeric else None
        above = [label(cell_at(first, k)) for k in axes]
        if has_heading and not grid.doubts:
            grid.doubts += unlettered_doubts(above, names_above, grid.name)
    for row in body:
        if extent(row) > extent(first):
            raise grid.error(row, None, "it has more cells than the first row; check --separator")
    others = [k for k in range(grid.width) if k not in axes and grid.is_used(k)]
    others.sort(key=lambda k: _unlikeliness_as_names(grid.headings[k], k > 0 and k in numeric))
    names = [grid.name_at(row, others[0]) for row in body] if others else None
    grid.leave_out_columns(others[1:])
    grid.settle_decimal(cell_at(row, k) for row in body for k in axes)
    headings = [label(cell_at(first, k)) if has_heading else None for k in range(grid.width)]
    values: list[list[float | None]] = [
        [grid.number(row, k, headings[k]) for k in axes] for row in body
    ]
    return Entries(
        f"points on the axes {listing(headings[k] or k + 1 for k in axes)}", values, names
    )


def _unlikeliness_as_names(heading: str, is_later_number: bool) -> tuple[bool, ...]:
    return not is_name(heading), first_word(heading) in AXES, is_later_number


def _unlabelled_axes(grid: Grid, body: list[Row], has_heading: bool) -> list[int]:
    """The columns after the names, if there are any."""
    named = 2 * sum(is_text(row.cells[0]) for row in body) > len(body)
    named |= has_heading and is_name(grid.headings[0]) and grid.width > 1
    axes = list(range(named, grid.width))
    is_matrix = has_heading and {name_key(row.cells[0]) for row in body} <= set(grid.headings)
    if is_matrix or not 1 <= len(axes) <= 2:
        raise InputError(
            f"{grid.name} does not say which columns are coordinates: head them x, y and z, "
            "or leave out --metric if it is a table of distances"
        )
    if axes == [0, 1] and len(body) > 3 and _counts_rows(body, has_heading):
        grid.doubts.append(
            f"{grid.name}: the first column counts up from {quoted(body[0].cells[0])}, and is read "
            "as a coordinate; head the columns id and x, or x and y"
        )
    return axes


def _counts_rows(body: list[Row], may_skip: bool) -> bool:
    """Whether the first column counts up from row to row, beside one that varies."""
    firsts = [label(row.cells[0])[:30] for row in body]
    if not all(map(str.isdecimal, firsts)) or len({cell_at(row, 1) for row in body}) < 2:
        return False
    steps = {b - a for a, b in itertools.pairwise(map(int, firsts))}
    return steps == {1} or (may_skip and min(steps) > 0)
