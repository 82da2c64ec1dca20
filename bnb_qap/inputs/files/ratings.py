"""Closeness charts, whose flows are letters such as A, E, I, O, U and X."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import Cell, is_blank, parse_number
from bnb_qap.inputs.files.pairs import end_columns, looks_like_pairs
from bnb_qap.inputs.files.rows import Row
from bnb_qap.model.names import distinct, name_key


def parse_ratings(text: str) -> dict[str, float]:
    """Read ``A=4,E=3``."""
    items = [item.rpartition("=") for item in text.split(",") if item.strip()]
    ratings = {}
    for letter, _, number in items:
        value = parse_number(number.strip(), ".")
        if value is None or not letter.strip():
            raise InputError(f"--ratings is {quoted(text)}; it must look like A=4,E=3,X=-1.5")
        ratings[letter.strip()] = value
    distinct([name_key(letter) for letter, *_ in items], "--ratings")
    return ratings


def apply_ratings(grid: Grid, ratings: Mapping[str, Any], layout: str | None) -> str | None:
    """Put numbers in place of the letters, but not of names, and return the layout they showed."""
    if not isinstance(ratings, Mapping) or not all(map(_is_finite, ratings.values())):
        raise InputError('ratings must map letters to finite numbers, as in {"A": 4, "E": 3}')
    scale = {name_key(letter): value for letter, value in ratings.items()}
    layout = layout or _layout_of(grid, scale)
    top, names = _where_names_are(grid, layout)

    def rated(row: Row) -> Row:
        cells: list[Cell] = [
            cell if k in names else scale.get(name_key(cell), cell)
            for k, cell in enumerate(row.cells)
        ]
        return Row(row.number, cells)

    rows = grid.rows[:top] + list(map(rated, grid.rows[top:]))
    if rows == grid.rows:
        grid.doubts.append(f"{grid.name} has none of the letters of --ratings, so they are unused")
    grid.rows, grid.is_rated = rows, True
    return layout


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _layout_of(grid: Grid, scale: Mapping[str, Any]) -> str | None:
    cells = (cell for row in grid.rows for cell in row.cells)
    if len(grid.rows) == grid.width and all(is_blank(c) or name_key(c) in scale for c in cells):
        return "plain"
    if grid.is_chart():
        return "named"
    return "list" if looks_like_pairs(grid) else None


def _where_names_are(grid: Grid, layout: str | None) -> tuple[int, tuple[int, ...]]:
    """The number of heading rows, and the columns of names."""
    if layout == "list":
        return (1, ends) if (ends := end_columns(grid)) else (0, (0, 1))
    return (0, ()) if layout == "plain" else (1, (0,))
