"""Matrices whose first row and column are numbers that may be headings."""

import itertools

import numpy as np

from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import Cell, parse_number
from bnb_qap.inputs.tables.vocabulary import Meaning, meaning_of, words_of
from bnb_qap.system.arrays import Floats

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


def starts_with_ids(grid: Grid, edge: list[Cell], side: str) -> bool:
    """Whether the first row or column of a matrix of costs holds numbers that are names.

    The corner may say so. Else they must count up or be larger than all costs, and are doubted.
    """
    corner = grid.rows[0].cells[0]
    peers = [row.cells[0] for row in grid.rows[1:]] if side == "row" else grid.rows[0].cells[1:]
    is_one_of_them = words_of(str(corner)) in {words_of(str(peer)) for peer in peers}
    is_a_heading = meaning_of(corner) in (Meaning.OWNER, Meaning.IDENTITY, Meaning.MEMBER)
    if is_a_heading and not is_one_of_them:
        return True
    ids = list(map(_value, edge))
    if len(set(ids)) < max(len(ids), 2) or any(not value.is_integer() for value in ids):
        return False
    largest = max((_value(cell) for row in grid.rows[1:] for cell in row.cells[1:]), default=0)
    is_a_count = max(ids) - min(ids) == len(ids) - 1
    is_likely = min(ids) > largest or (ids == sorted(ids) and (is_a_count or len(ids) > CONVINCING))
    if is_likely or is_a_count:
        reading, mend = (
            ("names", "To confirm that") if is_likely else ("costs", "If they are names")
        )
        grid.doubts.append(
            f"{grid.name}: the numbers in its first {side} are read as {reading}. {mend}, use "
            "--linear-layout named; to be clear, name both the rows and the columns by words"
        )
    return is_likely
