"""Merge the columns that nothing tells apart, such as two gates that face each other.

The merged column has the sum of their limits. Every solution stays one at the same cost, so bounds
carry over; and a linear programme is spared many optima that differ in nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.model.bits import packed
from bnb_qap.system.arrays import Ints


class Twins(NamedTuple):
    """A programme, its `merged` form, and the merged column for each of its own."""

    whole: Programme
    merged: Programme
    column_of: Ints

    @classmethod
    def of(cls, programme: Programme) -> "Twins":
        """Twins have the same costs, and the same rules but for who may share a column."""
        m, rules = programme.linear.shape[1], programme.rules
        sharing = rules.tables | packed(np.eye(m, dtype=bool))
        lines = [np.where(programme.allowed, programme.linear, np.inf).T, *sharing]
        lines += [side for layer in programme.layers for side in (layer.table, layer.table.T)]
        numbers = dict[bytes, int]()
        keys = (line.tobytes() for line in np.hstack(lines))
        column_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        _, first, counts = np.unique(column_of, return_index=True, return_counts=True)
        if len(first) == m:
            return cls.none(programme)
        limits = np.zeros((len(first), len(programme.packings.limits)))
        np.add.at(limits, column_of, programme.packings.limits.T)
        among, may_share = np.ix_(first, first), np.diag(counts > 1)
        tables = rules.matrices(slice(None))[:, first][:, :, first] | may_share
        merged = programme._replace(
            linear=programme.linear[:, first],
            allowed=programme.allowed[:, first],
            layers=tuple(layer._replace(table=layer.table[among]) for layer in programme.layers),
            rules=replace(rules, tables=packed(tables)),
            packings=programme.packings._replace(limits=limits.T),
        )
        return cls(programme, merged, column_of)

    @classmethod
    def none(cls, programme: Programme) -> "Twins":
        """Each column stays by itself."""
        return cls(programme, programme, np.arange(programme.linear.shape[1]))

    def lifted(self, placed: Ints) -> Ints:
        """Columns of the root for a merged solution. Each row takes the first twin that has room.

        Rows go clique by clique. For intervals in time, that never runs out of room.
        """
        packings, n = self.whole.packings, len(placed)
        weights, room = packings.matrix(n).T.tocsr(), packings.limits.copy()
        is_partial = (np.bincount(packings.packing) < n)[packings.packing]
        turn, found = np.full(n, len(room)), np.empty(n, int)
        np.minimum.at(turn, packings.row[is_partial], packings.packing[is_partial])
        for row in np.argsort(turn, kind="stable"):
            own = slice(weights.indptr[row], weights.indptr[row + 1])
            lines, added = weights.indices[own], weights.data[own]
            twins = np.flatnonzero(self.column_of == placed[row])
            fits = (room[np.ix_(lines, twins)] >= added[:, None])[added > 0].all(axis=0)
            found[row] = twins[fits.argmax()]
            room[lines, found[row]] -= added
        return found[self.whole.row_of]
