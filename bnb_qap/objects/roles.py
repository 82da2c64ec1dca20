"""The flow, the distance and the linear term, from whatever the caller holds.

A `Table` has been judged by whoever made it, and is taken as it is.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from bnb_qap.objects import charts, graphs, places, totals
from bnb_qap.objects.frames import frame_table
from bnb_qap.objects.tables import Table, as_table, is_a, square_table, without_bars


def flow_table(data: Any, weight: Hashable | None) -> Table:
    """The flow, from a matrix or from a graph's edges."""
    if graphs.is_graph(data):
        return square_table(graphs.flows(data, weight), "flow")
    if is_a(data, "pandas", "DataFrame"):
        data = charts.completed(frame_table(data, "flow"), "flow")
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
    table = _square(matrix, "distance")
    return table if isinstance(data, Table) else charts.doubting_triangle(table, "distance"), None


def linear_table(data: Any, shape: tuple[int, int]) -> Table:
    """The cost of each facility at each location, which should have this shape."""
    if data is None:
        return Table(np.zeros(shape, int))
    if is_a(data, "pandas", "DataFrame"):
        return frame_table(data, "linear", shape)
    return as_table(data, "linear")


def _square(data: Any, name: str) -> Table:
    table = square_table(data, name, may_bar=name == "distance")
    if isinstance(data, Table) or not totals.ends_in_a_sum(without_bars(table.values)):
        return table
    return totals.without_totals(table, name)
