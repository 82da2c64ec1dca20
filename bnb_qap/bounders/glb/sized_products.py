"""The least that a row pays for its flows where the other rows have sizes.

If those could be cut into pieces, the rows with the most flow for their size would fill the nearest
room first. That is a lower bound for whole rows too.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.memory import private
from bnb_qap.model.forms.load_limits import LoadLimits
from bnb_qap.presolve.precision import EPSILON
from bnb_qap.presolve.reduction import Path
from bnb_qap.system.arrays import Floats, Ints

# Nominal nanoseconds, for each pair and each partner or column that it looks at.
FILL_WORK = 2.0


class SizedPulls(NamedTuple):
    """Flows of 0 or more, and distances.

    Attributes
    ----------
    density, partners
        The flow to each row over that row's size, and the rows by falling density. A row of size 0
        has the density 0, and its flow is `weightless`.
    nearest
        For each column, all columns by rising distance.
    """

    any: bool
    sizes: Ints
    most: Ints
    density: Floats
    weightless: Floats
    partners: Ints
    distance: Floats
    nearest: Ints
    room: Ints
    is_free: Ints
    queue: Ints

    @classmethod
    def make(cls, flow: Floats, distance: Floats, loads: LoadLimits | None) -> "SizedPulls":
        """With no loads, or equal sizes, it has nothing to add."""
        (n, m), sizes = (len(flow), len(distance)), loads.sizes if loads else np.ones(len(flow))
        density = flow / np.where(sizes > 0, sizes, np.inf)
        return cls(
            any=bool(flow.any() and np.ptp(sizes)),
            sizes=np.array(sizes, np.int64),
            most=np.array(loads.most if loads else np.zeros(m), np.int64),
            density=np.ascontiguousarray(density),
            weightless=np.ascontiguousarray(flow * (sizes == 0)),
            partners=np.ascontiguousarray(np.argsort(-density, axis=1, kind="stable")),
            distance=np.array(distance, order="C"),
            nearest=np.ascontiguousarray(np.argsort(distance, axis=1, kind="stable")),
            room=private(m, np.int64),
            is_free=private(n, np.int64),
            queue=private(n, np.int64),
        )


@kernel
def raise_products(pulls: SizedPulls, path: Path, depth: int, products: Floats) -> None:
    """Raise each of the `products` of the seats to what the sizes give, if that is more."""
    if not pulls.any:
        return
    for column in range(path.columns):
        pulls.room[column] = pulls.most[column]
    for row in range(path.size):
        pulls.is_free[row] = 1
    for level in range(depth):
        pulls.is_free[path.fixed[0, level]] = 0
        pulls.room[path.fixed[1, level]] -= pulls.sizes[path.fixed[0, level]]
    for row in range(path.size - depth):
        own, count, weightless = path.facilities[depth, row], 0, 0.0
        for other in pulls.partners[own]:
            pulls.queue[count] = other
            count += pulls.is_free[other] * (pulls.density[own, other] > 0)
            weightless += pulls.is_free[other] * pulls.weightless[own, other]
        for column in range(path.columns):
            if path.linear[depth, row, column] < np.inf:
                found = _filled(pulls, own, column, count, weightless)
                products[row, column] = max(products[row, column], found)
                path.meter[0].work += FILL_WORK * (count + path.columns)


@inline
def _filled(pulls: SizedPulls, own: int, column: int, count: int, weightless: float) -> float:
    """The cost of the first `count` rows of the queue, less its rounding."""
    nearest, distance = pulls.nearest[column], pulls.distance[column]
    cost = weightless * distance[nearest[0]]
    magnitude, rank, room = abs(cost), -1, 0
    for other in pulls.queue[:count]:
        left = pulls.sizes[other]
        while left:
            while room <= 0:
                rank += 1
                if rank == len(nearest):
                    return np.inf
                room = pulls.room[nearest[rank]] - pulls.sizes[own] * (nearest[rank] == column)
            piece = min(left, room)
            term = piece * pulls.density[own, other] * distance[nearest[rank]]
            cost, magnitude = cost + term, magnitude + abs(term)
            left, room = left - piece, room - piece
    return cost - 2 * EPSILON * (len(pulls.sizes) + len(nearest) + 4) * magnitude
