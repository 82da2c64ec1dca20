"""The optimum of a root with no flow and no rule, whose rows all have one size.

That is a transport problem. Shortest paths solve it, and their prices certify the bound.
"""

import math

import numpy as np

from bnb_qap.bounders.lp.certificate import priced_bound
from bnb_qap.kernels.capacitated_assignment import seat_prices
from bnb_qap.model.forms.packings import Packings
from bnb_qap.presolve.capacitated import Capacitated, unequal_loads
from bnb_qap.presolve.matrices import barred_linear
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Ints


def is_transport(root: Subproblem) -> bool:
    """Whether its cost is linear, and only counts of rows are limited."""
    if not isinstance(root, Capacitated) or root.flow.any():
        return False
    forms = root.forms()
    return not any(forms._replace(loads=())) and unequal_loads(root) is None


def solve_transport(root: Capacitated) -> tuple[float, Ints | None]:
    """A certified bound and a solution that meets it; or infinity, and None."""
    (n, m), costs, least = root.linear.shape, barred_linear(root), _least_rows(root)
    if (least > root.seats).any():
        return math.inf, None
    # Each column is split into the seats that must be taken, and the spare ones. A spare seat is
    # dearer by more than any chain of moves between columns could save.
    spread = np.ptp(root.linear[root.allowed]) if root.allowed.any() else 0.0
    premium = 2 * m * (spread or 1.0) if least.any() else 0.0
    seats = np.array([least, root.seats - least])
    is_spare, column_of = np.nonzero(seats)
    found = seat_prices(costs[:, column_of] + premium * is_spare, seats[is_spare, column_of])
    if found is None:
        return math.inf, None
    solution, prices = column_of[found[0]], np.full(m, np.inf)
    if (np.bincount(solution, minlength=m) < least).any():
        return math.inf, None
    np.minimum.at(prices, column_of, found[1] + premium * (is_spare - 1))
    prices[root.seats == 0] = 0.0
    costs[:, root.seats == 0] = np.inf
    # A positive price is the multiplier of the seats, and a negative one that of the least count.
    counts = Packings.of(np.outer([1, -1], np.ones(n)), np.array([root.seats, -least]))
    multipliers = np.array([prices, -prices])
    bound = priced_bound(root.constant, costs, counts.matrix(n), counts.limits, multipliers)
    return bound.value, solution


def _least_rows(root: Capacitated) -> Ints:
    """For each column. Where it is more than all rows, one more than those stands for it."""
    least: Ints = np.zeros(len(root.seats), np.int64)
    for loads in root.forms().loads:
        size = int(loads.sizes[0])
        own = -(-loads.least // size) if size else np.where(loads.least, root.size + 1, 0)
        least = np.maximum(least, own)
    return np.minimum(least, root.size + 1)
