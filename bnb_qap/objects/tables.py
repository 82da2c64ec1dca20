"""From the things that Python users hold to matrices, with the names that they carry.

pandas, NetworkX and SciPy are recognised without being imported: if the caller holds one of their
objects, the module is loaded already.
"""

import numbers
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Numbers
from bnb_qap.errors import InputError, quoted, unknown
from bnb_qap.objects.limits import check_size
from bnb_qap.objects.names import Names, distinct, order_of

METRICS = {
    "euclidean": "euclidean",
    "manhattan": "cityblock",
    "cityblock": "cityblock",
    "chebyshev": "chebyshev",
    "sqeuclidean": "sqeuclidean",
}


class Table(NamedTuple):
    """A matrix, and the names of its rows and columns where it has any."""

    values: Numbers
    rows: Names | None = None
    columns: Names | None = None

    def aligned(
        self, rows: Names | None, columns: Names | None, place: str, sources: tuple[str, str]
    ) -> Numbers:
        """The values with named rows and columns put in the order of the given names."""
        values = self.values
        if rows is not None and self.rows is not None:
            values = values[order_of(rows, self.rows, f"the rows of {place}", sources[0])]
        if columns is not None and self.columns is not None:
            values = values[
                :, order_of(columns, self.columns, f"the columns of {place}", sources[1])
            ]
        return values


def as_table(data: Any, name: str) -> Table:
    """A matrix of real numbers within the size limit, which is checked before any copy is made."""
    if isinstance(data, Table):
        return data
    for size in getattr(data, "shape", [len(data)] if isinstance(data, list | tuple) else []):
        check_size(size, name)
    rows = columns = None
    if _is_a(data, "pandas", "DataFrame"):
        rows = _frame_names(data.index, f"the rows of {name}")
        columns = _frame_names(data.columns, f"the columns of {name}")
        data = data.to_numpy(dtype=object, na_value=np.nan)
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
        # Repeated entries add up, and must not do so in a narrow type.
        data = (
            data.astype(np.int64) if data.dtype.itemsize < 8 and data.dtype.kind in "iu" else data
        ).toarray()
    values = real_numbers(data, name)
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"{name} has shape {values.shape}; it must be a matrix, and not empty")
    check_size(max(values.shape), name)
    return Table(values, rows, columns)


def square_table(data: Any, name: str) -> Table:
    """A square matrix of finite numbers, with its columns in the order of its rows."""
    table = as_table(data, name)
    names = table.columns if table.rows is None else table.rows
    values = table.aligned(None, names, name, ("", "its rows"))
    if values.shape[0] != values.shape[1]:
        raise InputError(f"{name} has shape {values.shape}; it must be square")
    return require_finite(Table(values, names, names), name)


def require_finite(table: Table, name: str) -> Table:
    """Refuse NaN and infinity, and say where they are."""
    if not np.isfinite(table.values).all():
        i, k = np.argwhere(~np.isfinite(table.values))[0].tolist()
        row, column = table.rows[i] if table.rows else i, table.columns[k] if table.columns else k
        raise InputError(
            f"{name}[{quoted(row)}, {quoted(column)}] is {table.values[i, k]}; it must be finite"
        )
    return table


def flow_table(data: Any) -> Table:
    """The flow, from a matrix or from a graph's weights. An undirected edge flows both ways."""
    if not _is_a(data, "networkx", "Graph"):
        return square_table(data, "flow")
    names, starts, ends, weights = _edges(data, "flow")
    matrix = np.zeros((len(names), len(names)))
    np.add.at(matrix, (starts, ends), weights)
    return square_table(Table(matrix, names, names), "flow")


def distance_table(data: Any) -> Table:
    """The distance, from a matrix or from a graph's shortest paths."""
    if not _is_a(data, "networkx", "Graph"):
        return square_table(data, "distance")
    names, _, _, weights = _edges(data, "distance")
    if not (weights >= 0).all():
        raise InputError("the distance graph has an edge whose weight is negative or NaN")
    matrix = sys.modules["networkx"].floyd_warshall_numpy(data)
    for i, k in np.argwhere(np.isinf(matrix))[:1]:
        raise InputError(
            f"the distance graph has no path from {quoted(names[i])} to {quoted(names[k])}; "
            "every location must be reachable from every other"
        )
    return Table(matrix, names, names)


def coordinate_table(data: Any) -> Table:
    """One row of coordinates for each location, from a matrix or ``{name: point}``."""
    if isinstance(data, Mapping):
        points = as_table(list(data.values()), "the coordinates")
        data = Table(points.values, distinct(data, "the coordinates"))
    elif _is_a(data, "pandas", "Series"):
        data = data.to_frame()
    elif not isinstance(data, Table) and not _is_a(data, "pandas", "DataFrame"):
        data = real_numbers(data, "the coordinates")
        data = data[:, None] if data.ndim == 1 else data
    return require_finite(as_table(data, "the coordinates"), "coordinates")


def distances_between(points: Table, metric: Any) -> Table:
    """The distances between coordinates, by a metric's name or a function of two points."""
    from scipy.spatial.distance import cdist

    if not callable(metric):
        if str(metric).lower() not in METRICS:
            raise InputError(unknown("metric", metric, METRICS))
        metric = METRICS[str(metric).lower()]
    values = points.values.astype(float)
    return square_table(Table(cdist(values, values, metric), points.rows), "distance")


def real_numbers(data: Any, name: str) -> Numbers:
    """The data as an array of booleans, integers or floats."""
    if np.ma.is_masked(data) if "numpy.ma" in sys.modules else False:
        raise InputError(f"{name} has masked entries; fill them in")
    try:
        array = np.asarray(data)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with rows of equal length") from None
    if array.dtype == object and all(isinstance(x, _REAL) for x in array.flat):
        whole = all(isinstance(x, numbers.Integral | np.bool_) for x in array.flat)
        try:
            array = array.astype(np.int64 if whole else float)
        except OverflowError:
            raise InputError(f"{name} holds numbers so large that costs would overflow") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers only")
    return array


_REAL = (numbers.Real, np.bool_, Decimal)


def _is_a(data: Any, module: str, class_name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), class_name, ()))


def _frame_names(index: Any, place: str) -> Names | None:
    """pandas numbers an axis that has no names. Any other index holds names."""
    default = _is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    return None if default else distinct(index, place)


def _edges(graph: Any, name: str) -> tuple[Names, list[int], list[int], Numbers]:
    """The nodes, and the start, end and weight of each edge in each direction that it has."""
    if not len(graph):
        raise InputError(f"the {name} graph is empty")
    check_size(len(graph), f"the {name} graph")
    index = {node: k for k, node in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    if not graph.is_directed():
        edges += [(end, start, weight) for start, end, weight in edges if start != end]
    weights = real_numbers([weight for *_, weight in edges], f"the {name} graph's weights")
    starts, ends = ([index[edge[side]] for edge in edges] for side in (0, 1))
    return distinct(graph, f"the {name} graph"), starts, ends, weights
