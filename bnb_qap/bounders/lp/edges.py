"""What pairs of rows cost each other, as a table over the columns for each pair: an *edge*."""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.model.bits import packed
from bnb_qap.model.forms.layers import Layer, shifted
from bnb_qap.model.forms.pair_tables import PairTables
from bnb_qap.system.arrays import Floats, Ints


class Edges(NamedTuple):
    """Rows `first` at column j and `second` at l cost at least ``costs[edge, j, l]``.

    That is infinite where they may not be. With the `constant`, all other pairs cost 0 or more.
    """

    first: Ints
    second: Ints
    costs: Floats
    constant: float

    @classmethod
    def of(cls, programme: Programme, most_entries: int) -> "Edges":
        """The heaviest that fit. Rules that say more than their cliques do come after them."""
        (n, m), rules = programme.linear.shape, programme.rules
        layers, constant = shifted(programme.layers)
        kept = _chosen(layers, rules, (n, m), most_entries // m**2)
        costs = np.zeros((len(kept), m, m))
        for first, second, weights, table in layers:
            keys = _keys(first, second, n)
            for is_turned, side in ((False, table), (True, table.T)):
                own = np.isin(keys, kept) & ((first > second) == is_turned)
                sums = np.bincount(np.searchsorted(kept, keys[own]), weights[own], len(kept))
                costs += sums[:, None, None] * side
        keys = _keys(rules.first, rules.second, n)
        own = (rules.first < rules.second) & np.isin(keys, kept)
        barred = np.where(rules.matrices(rules.numbers[own]), 0, np.inf)
        np.add.at(costs, np.searchsorted(kept, keys[own]), barred)
        first, second = np.divmod(kept, n)
        costs[~(programme.allowed[first, :, None] & programme.allowed[second, None])] = np.inf
        return cls(first, second, costs, constant)


def _chosen(
    layers: tuple[Layer, ...], rules: PairTables, shape: tuple[int, int], count: int
) -> Ints:
    n, m = shape
    sharing = rules.tables | packed(np.eye(m, dtype=bool))
    says_more = np.take((sharing != packed(np.ones((m, m), bool))).any(axis=(1, 2)), rules.numbers)
    keys = [_keys(layer.first, layer.second, n) for layer in layers]
    stakes = [layer.weights * layer.table.mean() for layer in layers]
    keys.append(_keys(rules.first, rules.second, n)[says_more])
    stakes.append(np.zeros(len(keys[-1])))
    every, places = np.unique(np.concatenate(keys), return_inverse=True)
    order = np.argsort(-np.bincount(places, np.concatenate(stakes)), kind="stable")
    return np.sort(every[order[:count]])


def _keys(first: Ints, second: Ints, size: int) -> Ints:
    """One number for two rows, in either order."""
    return np.minimum(first, second).astype(int) * size + np.maximum(first, second)
