"""A file of rules: kind, first, second, distance and penalty."""

from collections.abc import Hashable

from bnb_qap.errors import InputError, listing, unknown
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import is_blank
from bnb_qap.inputs.files.rows import Row, cell_at
from bnb_qap.model.names import Axis, name_key
from bnb_qap.rules import Rule, apart, before, different, near, together

COLUMNS = ("kind", "first", "second", "distance", "penalty")
KINDS = ("before", "apart", "near", "different", "together")


def lists_rules(rows: list[Row]) -> bool:
    """Whether a sheet names any kind of rule."""
    return any(name_key(cell) in KINDS for row in rows for cell in row.cells)


def read_rules(grid: Grid, facilities: Axis) -> list[Rule]:
    """With a heading the columns may come in any order, and the last two may be missing."""
    has_heading = not set(grid.headings) & set(KINDS) and any(
        name in grid.headings for name in COLUMNS
    )
    places = dict(zip(COLUMNS, range(len(COLUMNS)), strict=True))
    if has_heading:
        places = {name: grid.headings.index(name) for name in COLUMNS if name in grid.headings}
    others = [k for k in range(grid.width) if k not in places.values() and grid.is_used(k)]
    # A misspelt column of penalties would make soft rules hard.
    if any(name not in places for name in COLUMNS[:3]) or (
        others and not (has_heading and len(places) == 5)
    ):
        raise InputError(
            f"{grid.name} starts with {listing(grid.rows[0].cells)}; its columns must be "
            f"{', '.join(COLUMNS[:3])}, and may be {' and '.join(COLUMNS[3:])}"
        )
    body = grid.rows[has_heading:]
    numeric = [places[name] for name in COLUMNS[3:] if name in places]
    grid.settle_decimal(cell_at(row, k) for row in body for k in numeric)
    return [_rule(grid, row, places, facilities) for row in body]


def _rule(grid: Grid, row: Row, places: dict[str, int], facilities: Axis) -> Rule:
    def number(column: str) -> float | None:
        is_given = column in places and not is_blank(cell_at(row, places[column]))
        return grid.number(row, places[column], column) if is_given else None

    def facility(column: str) -> Hashable:
        name = grid.name_at(row, places[column])
        return facilities.label_of(name, f"{grid.name}, row {row.number},")

    if (kind := name_key(cell_at(row, places["kind"]))) not in KINDS:
        raise grid.error(row, None, unknown("kind", kind, KINDS))
    first = facility("first")
    second = facility("second")
    distance = number("distance")
    penalty = number("penalty")
    if (distance is None) == (kind in ("apart", "near")):
        cause = f"{kind} needs a distance" if distance is None else f"{kind} takes no distance"
        raise grid.error(row, "distance", cause)
    try:
        if distance is not None:
            return (apart if kind == "apart" else near)(first, second, distance, penalty=penalty)
        if kind == "before":
            return before(first, second, penalty=penalty)
        return (different if kind == "different" else together)(first, second, penalty=penalty)
    except InputError as error:
        raise grid.error(row, None, str(error)) from None
