"""pandas DataFrames as matrices and as coordinates."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from bnb_qap.arrays import Numbers
from bnb_qap.errors import InputError, listing
from bnb_qap.objects import headings
from bnb_qap.objects.limits import MAX_SIZE, check_size
from bnb_qap.objects.names import Names, Numbered, distinct, is_shuffled_count, name_key, same_names
from bnb_qap.objects.tables import DASHES, Table, as_table, frame_cells, index_names, real_numbers
from bnb_qap.objects.totals import without_total_point, without_totals


def frame_table(
    frame: Any, name: str, shape: tuple[int, int] | None = None, limit: int = MAX_SIZE
) -> Table:
    """A matrix without its totals. `shape` is what a linear term must have."""
    if max(frame.shape) > limit + 1:
        check_size(max(frame.shape), name, limit)
    rows, frame = frame_rows(frame, name)
    if frame.empty:
        return as_table(frame, name)
    values = real_numbers(_without_dashes(frame_cells(frame)), name)
    is_listed = rows is None and headings.head_a_list(list(map(name_key, frame.columns)))
    if is_listed and shape is None and (len(values) != 3 or np.nan_to_num(values.diagonal()).any()):
        raise InputError(
            f"{name} has the columns {listing(frame.columns)}, like a list of pairs. Pivot it into "
            "a matrix first or, if it is one, name its rows"
        )
    table = Table(values, rows, index_names(frame.columns, f"the columns of {name}"))
    table = without_totals(table if shape else _in_one_spelling(table, name), name, shape)
    check_size(max(table.values.shape), name, limit)
    return table


def frame_rows(frame: Any, name: str) -> tuple[Names | None, Any]:
    """The names of the rows, from the index or a first column of text, and the frame's values."""
    rows = index_names(frame.index, f"the rows of {name}")
    if rows is None and frame.shape[1] > 1 and _is_text(frame.iloc[:, 0]):
        return distinct(frame.iloc[:, 0], f"the rows of {name}"), frame.iloc[:, 1:]
    return rows, frame


def _without_dashes(cells: Numbers) -> Numbers:
    """NaN for each dash. `read_csv` leaves the numbers in a column with a dash as text."""
    if cells.dtype != object or not any(
        isinstance(cell, str) and cell.strip() in DASHES for cell in cells.flat
    ):
        return cells

    def value(cell: Any) -> Any:
        with suppress(ValueError):
            if isinstance(cell, str):
                return math.nan if cell.strip() in DASHES else float(cell)
        return cell

    return np.frompyfunc(value, 1, 1)(cells)


def _in_one_spelling(table: Table, name: str) -> Table:
    """Match rows to columns, whose headings `read_csv` leaves as text where the ids are numbers."""
    rows, columns = table.rows, table.columns
    if rows is None and columns and is_shuffled_count(columns):
        return table.doubting(
            f"the rows of {name} have no names, and are taken to run as its columns do: "
            f"{listing(columns)}. If they run in order, give the index a name"
        )
    if not rows or not columns or isinstance(columns, Numbered):
        return table
    if isinstance(rows, Numbered):
        return table._replace(rows=_spelt_as(rows, columns)) if same_names(rows, columns) else table
    return table._replace(columns=_spelt_as(columns, rows))


def _spelt_as(names: Names, model: Names) -> Names:
    spelling = {str(name): name for name in model}
    return distinct((n if n in model else spelling.get(str(n), n) for n in names), "the table")


def frame_points(frame: Any, keep_columns: bool) -> Table:
    """Coordinates, without the columns beside them. A function of two points may need those."""
    words, place = [name_key(heading) for heading in frame.columns], "the coordinates"
    numeric = [k for k in range(len(words)) if not _is_text(frame.iloc[:, k])]
    if keep_columns:
        axes, key = numeric, _name_column(frame, words, numeric)
        ids = [frame.columns[k] for k in axes if headings.is_name(words[k])]
        doubts = [f"the metric gets {listing(ids)} among the coordinates"] * bool(ids)
    else:
        axes, key, doubts = _axes(frame, words, numeric)
    points = as_table(frame.iloc[:, axes or slice(None)], place)
    if key is not None and points.rows is None:
        names = distinct(frame.iloc[:, key], place)
        points = points._replace(rows=Numbered(names) if names == (*range(len(names)),) else names)
    return without_total_point(points.doubting(*doubts), "distance")


def _axes(
    frame: Any, words: list[str], numeric: list[int]
) -> tuple[list[int], int | None, list[str]]:
    """The columns of coordinates, that of names, and any doubts.

    A frame with a column of names is a table of records, whose other numbers are no coordinates.
    In one without, a column such as a floor may be one.
    """
    lettered, doubts = headings.coordinate_columns(words, numeric, "distance")
    key = _name_column(frame, words, lettered)
    axes = [k for k in numeric if k != key]
    if lettered and (others := [k for k in axes if k not in lettered]):
        more = [k for k in others if headings.first_word(words[k]) not in headings.AXES]
        axes = lettered + (more if key is None else [])
        unused = [frame.columns[k] for k in others if k not in axes]
        doubts.append(
            f"distance is measured along {listing(frame.columns[axes])}"
            + f", without {listing(unused)}" * bool(unused)
            + ". Keep only x, y and z, or pass an array to use every column"
        )
    elif lettered:
        axes = lettered
    elif all(isinstance(frame.columns[k], str) for k in axes):
        names = frame.columns[key] if key in numeric else None
        doubts += headings.unlettered_doubts(list(frame.columns[axes]), names, "distance")
    if headings.has_degrees([words[k] for k in axes]):
        doubts.append("distance seems to hold degrees, which are not lengths; project them first")
    return axes, key, doubts


def _name_column(frame: Any, words: list[str], axes: list[int]) -> int | None:
    """The column that names the points: by its heading, as text, or as ids before the axes."""
    others = [k for k in range(len(words)) if k not in axes and frame.iloc[:, k].is_unique]
    found = [k for k in others if headings.is_name(words[k])]
    found += [k for k in others if _is_text(frame.iloc[:, k])]
    if axes and 0 in others and frame.dtypes.iloc[0].kind in "iu":
        found += [0] * (index_names(frame.index, "the coordinates") is None)
    return found[0] if found and len(words) > 1 else None


def _is_text(column: Any) -> bool:
    """Whether a column holds words. A column of numbers with a stray word among them does not."""
    cells = column.dropna()
    return len(cells) > 0 and all(isinstance(cell, str) for cell in cells)
