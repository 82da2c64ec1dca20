"""The sorted rows from which the Gilmore-Lawler bound takes its scalar products."""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.dense import load_without
from bnb_qap.kernels.jit import kernel
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.vector import LANES, load, store, where
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.matrices import is_symmetric, off_diagonal, symmetric_part
from bnb_qap.system.arrays import Floats, Ints


class SortedRows(NamedTuple):
    """The free rows of a matrix, each sorted, at every depth.

    ``ranked[depth, k, i]`` is the k-th entry of row i, so one vector holds one rank of many rows.
    Rows rise if `direction` is 1, and fall if it is -1.
    """

    matrix: Floats
    ranked: Floats
    direction: float
    leaving: Floats

    @classmethod
    def make(cls, matrix: Floats, direction: float) -> "SortedRows":
        """Sort the rows at the root."""
        n = len(matrix)
        ranked = padded(n, n, n)
        ranked[0, : n - 1, :n] = direction * np.sort(direction * off_diagonal(matrix)).T
        return cls(np.array(matrix, order="C"), ranked, direction, padded(n))


@kernel
def remove_index(rows: SortedRows, free: Ints, depth: int, size: int, gone: int) -> None:
    """Delete row `gone` of the parent, and from each other row its entry in that column.

    The entries ranked before the leaving value stay, and the rest move up: no sorting is needed.
    """
    parent, child = rows.ranked[depth - 1], rows.ranked[depth]
    matrix, leaving, direction = rows.matrix, rows.leaving, rows.direction
    for k in range(size):
        leaving[k] = direction * matrix[free[depth, k], free[depth - 1, gone]]
    for start in range(0, size, LANES):
        threshold = load(leaving, start)
        here = load_without(parent, 0, start, gone)
        for rank in range(size - 1):
            following = load_without(parent, rank + 1, start, gone)
            store(where(here * direction < threshold, here, following), child, rank, start)
            here = following


def nearest_seats(distance: Floats, seats: Ints, count: int) -> Floats:
    """For each column, the distances to that many nearest seats but one of its own, rising."""
    nearest = np.zeros((len(seats), count))
    for j, order in enumerate(np.argsort(distance, axis=1)):
        found = np.repeat(distance[j, order], np.maximum(seats[order] - (order == j), 0))[:count]
        nearest[j, : len(found)] = found
    return nearest


def signed_parts(root: Capacitated) -> list[tuple[Floats, Floats]]:
    """Two pairs of matrices whose costs add up to the root's, and whose flows are 0 or more."""
    flow, distance = root.flow, root.distance
    if is_symmetric(flow) or is_symmetric(distance):
        flow, distance = symmetric_part(flow), symmetric_part(distance)
    return [(np.maximum(sign * flow, 0), sign * distance) for sign in (1, -1)]
