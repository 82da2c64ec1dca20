"""The flow, the distance and the linear term, from whatever the caller holds.

A `Table` has been judged by whoever made it, and is taken as it is.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from bnb_qap.arrays import Mask
from bnb_qap.objects import charts, graphs, places, totals
from bnb_qap.objects.frames import frame_rows, frame_table
from bnb_qap.objects.names import Names, Numbered
from bnb_qap.objects.tables import Table, as_table, is_a, square_table, without_bars


def flow_table(data: Any, weight: Hashable | None) -> Table:
    """The flow, from a matrix or from a graph's edges."""
    if graphs.is_graph(data):
        return square_table(graphs.flows(data, weight), "flow")._replace(is_partial=True)
    if is_a(data, "pandas", "DataFrame"):
        table = frame_table(data, "flow")
        is_pivot = table.rows and table.columns and (_gaps(table).any() or data.columns.name)
        data = (charts.from_pivot if is_pivot else charts.completed)(table, "flow")
    return _square(data, "flow")


def distance_table(data: Any, metric: Any, weight: Hashable | None) -> tuple[Table, Table | None]:
    """The distance, and the coordinates if it comes from any."""
    if graphs.is_graph(data) and (metric is None or places.is_shortest_path(metric)):
        return graphs.distances(data, weight), None
    if metric is not None and not places.is_shortest_path(metric):
        points = places.coordinate_table(data, metric)
        return places.distances_between(points, metric), points
    is_frame = is_a(data, "pandas", "DataFrame")
    matrix = frame_table(data, "distance") if is_frame else data
    if metric is not None:
        return places.paths_along(matrix), None
    if is_frame and matrix.rows and _gaps(matrix).any():
        matrix = _with_gaps_filled(matrix)
    table = _square(matrix, "distance")
    return table if isinstance(data, Table) else charts.doubting_triangle(table, "distance"), None


def linear_table(data: Any, shape: tuple[int, int]) -> Table:
    """The cost of each facility at each location, which should have this shape."""
    if data is None:
        return Table(np.zeros(shape, int))
    if is_a(data, "pandas", "DataFrame"):
        return frame_table(data, "linear", shape)
    return as_table(data, "linear")


def row_names(linear: Any) -> Names | None:
    """The facilities that a linear term names, without a row of totals."""
    is_frame = is_a(linear, "pandas", "DataFrame") and linear.size
    rows = frame_rows(linear, "linear")[0] if is_frame else getattr(linear, "rows", None)
    if not isinstance(rows, tuple) or isinstance(rows, Numbered):
        return None
    return tuple(name for name in rows if not totals.is_called_total(name))


def _gaps(table: Table) -> Mask:
    return np.isnan(table.values.astype(float))


def _with_gaps_filled(distance: Table) -> Table:
    """As in a file. A pivot table also lacks the row of a location that no pair starts from."""
    given = charts.from_pivot(distance._replace(values=~_gaps(distance)), "distance")
    table = square_table(charts.from_pivot(distance, "distance"), "distance", may_bar=True)
    return charts.with_blanks_filled(table, ~square_table(given, "distance").values, "distance")


def _square(data: Any, name: str) -> Table:
    table = square_table(data, name, may_bar=name == "distance")
    if isinstance(data, Table) or not totals.ends_in_a_sum(without_bars(table.values)):
        return table
    return totals.without_totals(table, name)
