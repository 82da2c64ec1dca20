"""Tables laid out as a list: of pairs with a value, or of points with coordinates."""

from bnb_qap.errors import InputError, quoted
from bnb_qap.io.cells import Row
from bnb_qap.io.grid import TOTALS, Grid, extent, is_heading, label, name_key
from bnb_qap.io.matrices import Entries
from bnb_qap.io.numbers import is_number, is_text
from bnb_qap.limits import check_size

STARTS = ("from", "source", "origin", "src", "facility", "i")
ENDS = ("to", "target", "destination", "dest", "dst", "location", "j")
AXES = ("x", "y", "z")
SPHERICAL = ("lat", "latitude", "lon", "lng", "longitude")


def _headings(grid: Grid) -> list[str]:
    first = grid.rows[0]
    return [name_key(grid.cell(first, k)) for k in range(grid.width)]


def _end_columns(grid: Grid) -> tuple[int, int] | None:
    """The two columns that the heading marks as the ends of a pair."""
    words = [heading.replace("_", " ").partition(" ")[0] for heading in _headings(grid)]
    found = [[k for k, word in enumerate(words) if word in known] for known in (STARTS, ENDS)]
    return (found[0][0], found[1][0]) if all(len(columns) == 1 for columns in found) else None


def looks_like_pairs(grid: Grid) -> bool:
    """Whether the heading says so, or there are three columns and the second holds names."""
    body = grid.rows[1:4] or grid.rows
    below = {name_key(row.cells[0]) for row in grid.rows[1:300]}
    if (ends := _end_columns(grid)) and not below & {_headings(grid)[k] for k in ends}:
        return not {_headings(grid)[k] for k in ends} <= {"i", "j"} or grid.width == 3
    return grid.width >= 3 and all(
        is_text(row.cells[0]) and is_text(grid.cell(row, 1)) for row in body
    )


def read_pairs(grid: Grid, column: str | None) -> Entries:
    """A list of pairs. Repeated flows and costs add up; a repeated distance must agree."""
    ends = _end_columns(grid)
    has_heading = bool(ends or column) or (
        is_heading(grid.rows[0]) and is_text(grid.cell(grid.rows[0], 2))
    )
    body, (start, end) = _without_total(grid.rows[has_heading:]), ends or (0, 1)
    if not body:
        raise InputError(f"{grid.name} lists no pairs")
    if has_heading and not ends:
        _refuse_pair_as_heading(grid, body)
    starts: dict[str, tuple[int, str]] = {}
    finishes = {} if grid.role == "linear" else starts
    places: dict[tuple[object, bool], int] = {}

    def place(row: Row, k: int) -> int:
        if (seen := (grid.cell(row, k), k == start)) not in places:
            names, name = starts if k == start else finishes, grid.name_at(row, k)
            places[seen] = names.setdefault(name_key(name), (len(names), name))[0]
            check_size(len(names), grid.name)
        return places[seen]

    pairs = [(place(row, start), place(row, end)) for row in body]
    value = _value_column(grid, body, {start, end}, has_heading, column)
    heading = label(grid.cell(grid.rows[0], value)) if has_heading else None
    grid.settle_decimal(grid.cell(row, value) for row in body)
    values: list[list[float | None]] = [[None] * len(finishes) for _ in starts]
    for row, (i, k) in zip(body, pairs, strict=True):
        number, earlier = grid.number(row, value, heading), values[i][k]
        if grid.role == "distance" and earlier not in (None, number):
            raise grid.error(row, None, "this pair has another distance further up")
        values[i][k] = number if grid.role == "distance" else number + (earlier or 0)
    return Entries(
        values, [name for _, name in starts.values()], [name for _, name in finishes.values()]
    )


def _without_total(body: list[Row]) -> list[Row]:
    """Leave out a last row whose only word is "Total"."""
    words = [name_key(cell) for row in body[-1:] for cell in row.cells if is_text(cell)]
    return body[:-1] if len(words) == 1 and words[0] in TOTALS else body


def _refuse_pair_as_heading(grid: Grid, body: list[Row]) -> None:
    """A first pair whose value is damaged must not pass for a heading."""
    names = {name_key(cell) for row in body[:5000] for cell in row.cells[:2]}
    if names & set(_headings(grid)[:2]):
        grid.number(grid.rows[0], 2)


def _value_column(
    grid: Grid, body: list[Row], ends: set[int], has_heading: bool, wanted: str | None
) -> int:
    headings = _headings(grid)
    others = [k for k in range(grid.width) if k not in ends]
    for row in body:
        if len(row.cells) > 3 and extent(row) > (extent(grid.rows[0]) if has_heading else 3):
            cause = (
                "it has more cells than the heading" if has_heading else "it has more than 3 cells"
            )
            raise grid.error(row, None, f"{cause}; is a separator inside a name or a number?")
    if wanted and name_key(wanted) in headings:
        return headings.index(name_key(wanted))
    numeric = (
        others
        if len(others) == 1
        else [k for k in others if any(is_number(grid.cell(row, k)) for row in body[:50])]
    )
    if len(numeric) == 1 and not (wanted and len(others) > 1):
        return numeric[0]
    if not others:
        raise InputError(f"{grid.name} lists pairs without values; add a third column")
    choices = ", ".join(quoted(label(grid.cell(grid.rows[0], k))) for k in others)
    raise InputError(
        f"{grid.name} has the columns {choices}; name the one with the values with --column"
    )


def looks_like_points(grid: Grid) -> bool:
    """Whether the heading names coordinates, and not locations that are called x and y."""
    below = {name_key(row.cells[0]) for row in grid.rows[1:300]}
    return {"x", "y"} <= set(_axes(grid)) and "x" not in below


def _axes(grid: Grid) -> list[str]:
    """The first word of each heading, so that ``X (m)`` is x."""
    return [
        h.replace("(", " ").replace("[", " ").replace("_", " ").partition(" ")[0]
        for h in _headings(grid)
    ]


def read_points(grid: Grid) -> Entries:
    """A row for each location: its name if it has one, and up to three coordinates."""
    first, words = grid.rows[0], _axes(grid)
    if set(words) & set(SPHERICAL):
        raise InputError(f"{grid.name} holds degrees; project them to x and y, or give distances")
    has_heading = not any(map(is_number, first.cells))
    body = _without_total(grid.rows[has_heading:])
    check_size(len(body), grid.name)
    if not body:
        raise InputError(f"{grid.name} lists no points")
    if has_heading and "x" in words:
        axes = [k for axis in AXES for k, word in enumerate(words) if word == axis]
        others = [k for k in range(grid.width) if k not in axes]
    else:
        others, axes = _unlabelled_axes(grid, body, has_heading)
    for row in body:
        if extent(row) > extent(first):
            raise grid.error(row, None, "it has more cells than the first row; check --separator")
    worded = [k for k in others if words[k] in ("name", "location", "site", "id", "label")]
    names = [grid.name_at(row, (worded or others)[0]) for row in body] if others else None
    grid.settle_decimal(grid.cell(row, k) for row in body for k in axes)
    headings = [label(grid.cell(first, k)) if has_heading else None for k in range(grid.width)]
    return Entries([[grid.number(row, k, headings[k]) for k in axes] for row in body], names)


def _unlabelled_axes(grid: Grid, body: list[Row], has_heading: bool) -> tuple[list[int], list[int]]:
    """The column of names, if any, and the columns of coordinates."""
    named = 2 * sum(is_text(row.cells[0]) for row in body) > len(body)
    axes = list(range(named, grid.width))
    is_matrix = has_heading and {name_key(row.cells[0]) for row in body} <= set(_headings(grid))
    if is_matrix or not 1 <= len(axes) <= 2:
        raise InputError(
            f"{grid.name} does not say which columns are coordinates: head them x, y and z, "
            "or leave out --metric if it is a table of distances"
        )
    return [0] * named, axes
