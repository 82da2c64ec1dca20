"""Data frames of any library, records and dicts of columns, in one form."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnb_qap.inputs.tables.columns import Column, Several, means_nothing
from bnb_qap.model.names import Names, Numbered, distinct, plain_name


class DataFrame(NamedTuple):
    """An array for each column: of numbers, or else of objects with None for what is missing.

    Only pandas has an `index` and a `heading_index`. `is_pivot` if the headings have a name.
    """

    headings: Names
    columns: tuple[NDArray[Any], ...]
    index: Any = None
    heading_index: Any = None
    is_pivot: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.columns[0]) if self.columns else 0, len(self.columns)

    def row_names(self, place: str) -> Names | None:
        """Those in the index, unless it only counts the rows."""
        return None if self.index is None else index_names(self.index, place)

    def column_names(self, place: str) -> Names | None:
        """The headings, unless they only count the columns."""
        if self.heading_index is None:
            return distinct(self.headings, place)
        return index_names(self.heading_index, place)

    def only(self, kept: Sequence[int]) -> "DataFrame":
        """The frame with these columns."""
        return self._replace(
            headings=tuple(self.headings[k] for k in kept),
            columns=tuple(self.columns[k] for k in kept),
            heading_index=None if self.heading_index is None else self.heading_index[list(kept)],
        )

    def cells(self) -> NDArray[Any]:
        """One matrix, with NaN for each cell that is missing."""
        if not self.columns:
            return np.zeros(self.shape)
        kinds = {column.dtype.kind for column in self.columns}
        # A float cannot hold every integer, but objects for a large frame would take gigabytes.
        is_large = self.shape[0] * self.shape[1] > 10**5 and kinds <= set("biuf")
        if is_large or (len(kinds) == 1 and kinds <= set("biuf")):
            return np.stack(self.columns, axis=1)
        cells = np.stack([column.astype(object) for column in self.columns], axis=1)
        return np.where(np.frompyfunc(lambda cell: cell is None, 1, 1)(cells), np.nan, cells)


def is_a(data: Any, module: str, class_name: str) -> bool:
    """Whether the data is of a class in a module that need not be installed."""
    return isinstance(data, getattr(sys.modules.get(module), class_name, ()))


def as_frame(data: Any) -> DataFrame | None:
    """None unless the data is a data frame, or a list of records that have the same keys."""
    if isinstance(data, DataFrame):
        return data
    if is_a(data, "pandas", "DataFrame"):
        columns = tuple(array_of(column) for _, column in data.items())
        headings = tuple(map(plain_name, data.columns))
        return DataFrame(headings, columns, data.index, data.columns, bool(data.columns.name))
    if isinstance(data, list | tuple):
        return _from_records(data)
    return _from_other_library(data)


def from_columns(data: Any) -> DataFrame | None:
    """None unless the data maps two headings or more to lists of one length."""
    if not isinstance(data, Mapping) or len(data) < 2:
        return None
    columns = list(data.values())
    if not all(isinstance(each, list | tuple) or _is_a_vector(each) for each in columns):
        return None
    if len(set(map(len, columns))) > 1 or not len(columns[0]):
        return None
    return DataFrame(tuple(data), tuple(map(array_of, columns)))


def array_of(column: Any) -> NDArray[Any]:
    """A list, or a series of any library. Numbers keep their type, unless some are missing."""
    if is_a(column, "pandas", "Series"):
        if column.dtype.kind in "biuf" and not column.hasnans:
            return column.to_numpy()
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        return _from_list([None if is_missing else cell for cell, is_missing in cells])
    if isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        return column
    # Arrow's own scalars are no Python values.
    return _from_list(column.to_pylist() if hasattr(column, "to_pylist") else list(column))


def index_names(index: Any, place: str) -> Names | None:
    """The names on an axis of a pandas object.

    pandas numbers an axis that has none. It holds a column of ids from 0 in the same way, but
    keeps the column's heading.
    """
    if is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1):
        return None if index.name is None else Numbered(index)
    return distinct(index, place)


def columns_of(frame: DataFrame) -> list[Column]:
    """Each column, for a reader that goes by its values. A list in a cell becomes `Several`."""

    def cell_of(cell: Any) -> Any:
        if isinstance(cell, list | set | frozenset | np.ndarray):
            return Several(map(plain_name, cell))
        is_missing = means_nothing(cell.strip()) if isinstance(cell, str) else cell != cell
        return None if is_missing else cell

    named = enumerate(zip(frame.headings, frame.columns, strict=True), 1)
    return [Column(heading, k, list(map(cell_of, cells.tolist()))) for k, (heading, cells) in named]


def with_index(frame: DataFrame) -> DataFrame:
    """The frame with its index as a first column, unless that only counts the rows."""
    index = frame.index
    if index is None or (is_a(index, "pandas", "RangeIndex") and index.name is None):
        return frame
    headings = ("" if index.name is None else index.name, *frame.headings)
    return DataFrame(headings, (array_of(index.tolist()), *frame.columns))


def is_text(column: NDArray[Any]) -> bool:
    """Whether a column holds words. A column of numbers with a stray word among them does not."""
    cells = [cell for cell in column if cell is not None] if column.dtype == object else []
    return bool(cells) and all(isinstance(cell, str) for cell in cells)


def _is_a_vector(data: Any) -> bool:
    return hasattr(data, "__array__") and hasattr(data, "__len__") and getattr(data, "ndim", 1) == 1


def _from_list(cells: list[Any]) -> NDArray[Any]:
    cells = [plain_name(cell) for cell in cells]
    kinds = set(map(type, cells))
    if kinds in ({float}, {bool}) or (kinds == {int} and max(map(abs, cells)) < 2**63):
        return np.array(cells)
    missing = (isinstance(cell, float) and cell != cell for cell in cells)
    return np.fromiter(
        (None if gone else c for c, gone in zip(cells, missing, strict=True)), object
    )


def _from_records(rows: Sequence[Any]) -> DataFrame | None:
    if not rows or not all(isinstance(row, Mapping) or hasattr(row, "_asdict") for row in rows):
        return None
    records = [row if isinstance(row, Mapping) else row._asdict() for row in rows]
    headings: tuple[Hashable, ...] = tuple(records[0])
    if any(record.keys() != records[0].keys() for record in records):
        return None
    return DataFrame(headings, tuple(array_of([each[h] for each in records]) for h in headings))


def _from_other_library(data: Any) -> DataFrame | None:
    """Narwhals knows Polars, Arrow and more. It is imported only for what may be one of theirs."""
    if not (
        hasattr(data, "columns") and (hasattr(data, "collect_schema") or hasattr(data, "schema"))
    ):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    columns = tuple(array_of(frame.get_column(name).to_list()) for name in frame.columns)
    return DataFrame(tuple(frame.columns), columns)
