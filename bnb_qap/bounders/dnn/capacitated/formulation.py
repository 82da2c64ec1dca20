"""What all nodes share. A pair of a row i and a column j has the number ``i * columns + j``."""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.dnn.capacitated.knapsacks import Roundings
from bnb_qap.bounders.dnn.regions import find_regions
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.kernels.vector import LANES
from bnb_qap.presolve.capacitated import Capacitated, unequal_loads
from bnb_qap.system.arrays import Floats, Mask

# Of the packings, only this many with the most members are used.
MOST_PACKINGS = 300
# A slack counts this much for each typical weight. Larger ones slow the splitting tenfold.
SLACK_SCALE = 0.15
# Cuts double the time of a step. They repay it if the regions explain this share of the distance,
# and the linear term has less than this share of the quadratic one at stake.
USEFUL_FIT, LINEAR_STAKE = 0.5, 0.1


class Formulation(NamedTuple):
    """The programme, with a table for each two pairs.

    Attributes
    ----------
    costs, fits
        Half of what two pairs cost each other, and whether a solution may hold both.
    weights, limits
        The packings, a line for each. The last ones are the `roundings`, whose limits a node sets.
    is_load
        Whether a packing is that of the capacities or the least loads, which every node uses.
    slack_scales
        For each packing, a power of two.
    members
        The regions, in rows.
    """

    programme: Programme
    costs: Floats
    fits: Mask
    weights: Floats
    limits: Floats
    roundings: Roundings
    is_load: Mask
    slack_scales: Floats
    members: Mask

    @classmethod
    def of(cls, root: Capacitated) -> "Formulation":
        """Of several loads, one gets roundings. The others are packings like any other."""
        programme = Programme.of(root)
        n, m = programme.linear.shape
        loads = unequal_loads(root) or next(iter(root.forms().loads), None)
        own, most = (loads.sizes, loads.most) if loads else (np.ones(root.size), root.seats)
        sizes, room = np.bincount(programme.row_of, own, n).astype(float), most.astype(float)
        weights, limits = _largest_packings(programme)
        roundings = Roundings.of(sizes, room)
        weights = np.vstack([weights, roundings.weights])
        typical = np.sqrt((weights**2).sum(axis=1) / np.maximum((weights != 0).sum(axis=1), 1))
        is_stated = np.arange(len(weights)) < len(limits)
        return cls(
            programme=programme,
            costs=_pair_costs(programme).reshape(n * m, n * m),
            fits=_fits(programme, sizes, room).reshape(n * m, n * m),
            weights=weights,
            limits=np.vstack([limits, np.full((len(roundings.weights), m), np.inf)]),
            roundings=roundings,
            is_load=is_stated & (np.abs(weights) == sizes).all(axis=1),
            slack_scales=np.exp2(np.round(np.log2(SLACK_SCALE / np.maximum(typical, 1)))),
            members=_regions(programme, sizes),
        )


def _regions(programme: Programme, sizes: Floats) -> Mask:
    """Those of the heaviest layer, unless sizes or a linear term decide more than the distance."""
    tables = [layer.table * np.abs(layer.weights).sum() for layer in programme.layers]
    table = max(tables, key=np.ptp, default=np.zeros((programme.linear.shape[1],) * 2))
    if np.ptp(sizes) or np.ptp(programme.linear, axis=1).sum() >= LINEAR_STAKE * np.ptp(table):
        return np.zeros((0, len(table)), bool)
    regions = find_regions(table, LANES)
    return regions.members if regions.explained >= USEFUL_FIT else regions.members[:0]


def _largest_packings(programme: Programme) -> tuple[Floats, Floats]:
    packings = programme.packings.largest(MOST_PACKINGS)
    return packings.matrix(len(programme.linear)).toarray(), packings.limits


def _pair_costs(programme: Programme) -> Floats:
    n, m = programme.linear.shape
    blocks = np.zeros((n, n, m, m))
    for first, second, weights, table in programme.layers:
        places, place_of = np.unique(first * n + second, return_inverse=True)
        blocks[np.divmod(places, n)] += np.bincount(place_of, weights / 2)[:, None, None] * table
    return blocks.transpose(0, 2, 1, 3) + blocks.transpose(1, 3, 0, 2)


def _fits(programme: Programme, sizes: Floats, room: Floats) -> Mask:
    (n, m), rules = programme.linear.shape, programme.rules
    blocks, columns = np.ones((n, n, m, m), bool), np.arange(m)
    np.logical_and.at(blocks, (rules.first, rules.second), rules.matrices(rules.numbers))
    blocks[:, :, columns, columns] &= (sizes[:, None] + sizes)[:, :, None] <= room
    blocks[np.arange(n), np.arange(n)] = np.eye(m, dtype=bool)
    return blocks.transpose(0, 2, 1, 3)
