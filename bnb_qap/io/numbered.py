"""Matrices whose first row and column are numbers that may be headings."""

import itertools

import numpy as np

from bnb_qap.arrays import Floats
from bnb_qap.io.grid import Grid
from bnb_qap.io.numbers import parse_number

# So many numbers do not count up along both edges by chance.
CONVINCING = 4


def has_numbered_edges(grid: Grid) -> bool:
    """Whether a square of numbers is framed by headings. If it may be, the grid gets a doubt."""
    size = grid.width
    if size < CONVINCING or [len(row.cells[:size]) for row in grid.rows] != [size] * size:
        return False
    if [_value(c) for c in grid.rows[0].cells[:size]] != [_value(r.cells[0]) for r in grid.rows]:
        return False
    values = np.array([[_value(cell) for cell in row.cells[:size]] for row in grid.rows])
    edge, inner = values[0, 1:], values[1:, 1:]
    steps = {b - a for a, b in itertools.pairwise(edge.tolist())}
    if (
        not np.isfinite(edge).all()
        or (edge % 1).any()
        or min(steps) <= 0
        or _is_metric(edge, inner)
    ):
        return False
    stands_out = (inner != inner.T).any() or edge[0] > inner.max()
    if steps != {1} and not (stands_out and len(edge) >= CONVINCING):
        return False
    headed = steps == {1} and len(edge) >= CONVINCING
    taken, layouts = ("names", ("named", "plain")) if headed else ("values", ("plain", "named"))
    grid.doubts.append(
        f"{grid.name}: its first row and column both count up, like headings, and are read as "
        f"{taken}; say so with --{grid.role}-layout {layouts[0]}, or else with {layouts[1]}"
    )
    return headed


def _value(cell: str | float) -> float:
    return float(parse_number(cell, ".") or parse_number(cell, ",") or 0)


def _is_metric(edge: Floats, inner: Floats) -> bool:
    """Whether the edge could be the distances from one more place, as on a line it is."""
    near, far = np.abs(edge - edge[:, None]), edge + edge[:, None]
    return bool(((inner >= near) & (inner <= far) & (inner == inner.T)).all())
