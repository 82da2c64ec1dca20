"""A file with a number for each facility or location: its size, its capacity or its least load."""

from collections.abc import Hashable

from bnb_qap.errors import InputError, listing, quoted, warn
from bnb_qap.io.grid import Grid
from bnb_qap.io.numbers import is_number, is_text
from bnb_qap.io.rows import cell_at
from bnb_qap.objects.headings import first_word
from bnb_qap.objects.names import Axis, label, name_key

# Headings of the column with the numbers, where there are several.
WORDS = {
    "sizes": ("size", "students", "load", "demand", "weight"),
    "capacity": ("capacity", "seats", "max", "most"),
    "at-least": ("least", "min", "minimum"),
}


def read_amounts(grid: Grid, axis: Axis, column: str | None) -> dict[Hashable, float]:
    """Names and numbers, or numbers alone in order. `column` may name the one with the numbers."""
    grid.drop_empty_columns()
    has_heading = all(is_text(cell) or cell == "" for cell in grid.rows[0].cells)
    has_heading &= grid.width == 1 or axis.find(grid.rows[0].cells[0]) is None
    body = grid.without_last_total(grid.rows[has_heading:])
    if not body:
        raise InputError(f"{grid.name} lists no numbers")
    value = _value_column(grid, has_heading, column)
    heading = label(cell_at(grid.rows[0], value)) if has_heading else None
    grid.settle_decimal(cell_at(row, value) for row in body)
    numbers = [grid.number(row, value, heading) for row in body]
    if grid.width == 1:
        if len(numbers) != axis.size or axis.names:
            raise InputError(
                f"{grid.name} has {len(numbers)} numbers and no names; give the name of each "
                f"{axis.kind} in a first column"
            )
        return dict(enumerate(numbers))
    found: dict[Hashable, float] = {}
    for row, number in zip(body, numbers, strict=True):
        name = grid.name_at(row, int(value == 0))
        key = axis.label_of(name, f"{grid.name}, row {row.number},")
        if found.setdefault(key, number) != number:
            raise grid.error(row, None, f"{quoted(name)} has another number further up")
    if grid.role == "sizes" and (missing := [name for name in axis.labels if name not in found]):
        grid.doubts.append(f"{grid.name} has no size for {listing(missing)}, so each takes 1")
    for doubt in grid.doubts:
        warn(doubt)
    return found


def _value_column(grid: Grid, has_heading: bool, wanted: str | None) -> int:
    headings, last = grid.headings if has_heading else [], grid.rows[-1]
    if wanted and name_key(wanted) in headings:
        return headings.index(name_key(wanted))
    known = [k for k, heading in enumerate(headings) if first_word(heading) in WORDS[grid.role]]
    numeric = [k for k in range(grid.width) if is_number(cell_at(last, k))]
    for choices in (
        known,
        [k for k in numeric if k],
        numeric,
        [grid.width - 1] * (grid.width <= 2),
    ):
        if len(choices) == 1:
            return choices[0]
    raise InputError(
        f"{grid.name} has several columns of numbers; head the right one {WORDS[grid.role][0]}, "
        "or name it with --column"
    )
