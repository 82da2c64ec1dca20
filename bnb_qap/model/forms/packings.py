"""Linear limits on what a column holds: the form in which bounds see seats, loads and cliques."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.system.arrays import Floats, Ints, Mask, Numbers


class Packings(NamedTuple):
    """For each packing and column, the weights of the rows there add up to `limits` at most.

    The weights are listed as entries of `packing`, `row` and `weight`. They and the limits are
    whole numbers, and the weights of one packing have one sign. A limit may be infinite.
    """

    packing: Ints
    row: Ints
    weight: Floats
    limits: Floats

    @classmethod
    def of(cls, weights: Numbers, limits: Numbers) -> "Packings":
        """From a line of weights, and a line of limits, for each packing."""
        packing, row = np.nonzero(weights)
        return cls(packing, row, weights[packing, row].astype(float), limits.astype(float))

    @classmethod
    def of_cliques(cls, cliques: Sequence[Ints], columns: Mask) -> "Packings":
        """Each of these columns takes one row of each clique at most."""
        rows = np.concatenate([np.zeros(0, int), *cliques])
        packing = np.repeat(np.arange(len(cliques)), [len(clique) for clique in cliques])
        limits = np.tile(np.where(columns, 1.0, np.inf), (len(cliques), 1))
        return cls(packing, rows, np.ones(len(rows)), limits)

    @classmethod
    def joined(cls, parts: Sequence["Packings"]) -> "Packings":
        """All of them, in this order."""
        firsts = np.cumsum([0, *(len(part.limits) for part in parts)])
        moved = (p._replace(packing=p.packing + k) for p, k in zip(parts, firsts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def chosen(self, is_kept: Mask) -> "Packings":
        """Only these packings."""
        own, numbers = is_kept[self.packing], np.cumsum(is_kept) - 1
        entries = numbers[self.packing[own]], self.row[own], self.weight[own]
        return Packings(*entries, self.limits[is_kept])

    def binding(self) -> "Packings":
        """Without those that no assignment could break."""
        heaviest = np.bincount(self.packing, np.maximum(self.weight, 0), len(self.limits))
        return self.chosen(self.limits.min(axis=1) < heaviest)

    def largest(self, count: int) -> "Packings":
        """Only this many, with the most members."""
        members = np.bincount(self.packing, minlength=len(self.limits))
        return self.chosen(np.argsort(np.argsort(-members, kind="stable")) < count)

    def matrix(self, rows: int) -> Any:
        """The weights as a SciPy CSR array, with a line for each packing."""
        from scipy.sparse import csr_array

        places = self.packing.astype(np.int32), self.row.astype(np.int32)
        return csr_array((self.weight, places), shape=(len(self.limits), rows))
