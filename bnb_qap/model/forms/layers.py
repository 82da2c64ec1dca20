"""Costs between listed pairs of rows: the form of further terms, soft rules and sparse flows."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.kernels.memory import padded
from bnb_qap.model.crowds import pair_count, pairs_by_location, pairs_within
from bnb_qap.system.arrays import Floats, Ints, Mask


class Layer(NamedTuple):
    """Rows `first` at column j and `second` at l cost their weight times ``table[j, l]``."""

    first: Ints
    second: Ints
    weights: Floats
    table: Floats

    def factors(self, plan: Ints) -> tuple[Floats, Floats]:
        """Each pair's weight, and the entry of the table that it pays."""
        return self.weights, self.table[plan[self.first], plan[self.second]]

    def among(self, rows: Ints, size: int) -> "Layer":
        """Its pairs between these of the `size` rows, which are numbered afresh."""
        first, second, kept = renumbered(self.first, self.second, rows, size)
        return Layer(first, second, self.weights[kept], self.table)

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that each pair can cost."""
        ends = self.weights * self.table.min(), self.weights * self.table.max()
        return np.minimum(*ends), np.maximum(*ends)


class Crowd(NamedTuple):
    """Each member at column j and each later one at l cost ``table[j, l]``."""

    members: Ints
    table: Floats

    def factors(self, plan: Ints) -> tuple[Ints, Floats]:
        """How many pairs pay each entry of the table, and that table."""
        return pairs_by_location(plan[self.members], len(self.table)), self.table

    def as_layer(self) -> Layer:
        """With all its pairs listed."""
        return Layer(*pairs_within(self.members), np.ones(pair_count(self.members)), self.table)

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that all its pairs can cost."""
        pairs = np.full(1, float(pair_count(self.members)))
        return pairs * self.table.min(), pairs * self.table.max()


def levelled(table: Floats, unpaid: Mask) -> Floats:
    """The table as floats, with the least of its other entries in the `unpaid` places."""
    return np.where(unpaid, 0.0 if unpaid.all() else table[~unpaid].min(), table).astype(float)


def renumbered(first: Ints, second: Ints, rows: Ints, size: int) -> tuple[Ints, Ints, Mask]:
    """The pairs that lie within these rows, by their places among them; and which those are."""
    place = np.full(size, -1)
    place[rows] = np.arange(len(rows))
    kept = (place[first] >= 0) & (place[second] >= 0)
    return place[first[kept]], place[second[kept]], kept


def shifted(layers: Iterable[Layer]) -> tuple[tuple[Layer, ...], float]:
    """The same cost as layers with no negative entry, and a constant."""
    found, constant = [], 0.0
    for layer in layers:
        for sign in (1, -1):
            own, table = sign * layer.weights > 0, sign * layer.table
            weights, least = sign * layer.weights[own], table.min()
            constant += float(weights.sum() * least)
            if own.any() and table.max() > least:
                found.append(Layer(layer.first[own], layer.second[own], weights, table - least))
    return tuple(found), constant


class Adjacency(NamedTuple):
    """Each row's entries, from ``start[row]`` on, in the order of their partners.

    With the row at column j, an entry adds its weight times ``tables[number, j]`` to the partner's
    costs. Each table has one more line of zeros, for a row that is nowhere.
    """

    start: Ints
    partner: Ints
    number: Ints
    weight: Floats
    tables: Floats

    @classmethod
    def of(
        cls, layers: Sequence[Layer], shape: tuple[int, ...], more: Sequence[Any] = ((), (), ())
    ) -> "Adjacency":
        """`more` are further entries with no weight: their rows, partners and numbers."""
        (n, m), tables = shape, list[Floats]()
        parts = [(*(np.asarray(column, int) for column in more), np.zeros(len(more[0])))]
        for first, second, weights, table in layers:
            out = len(tables)
            tables += [table] if (table == table.T).all() else [table, table.T]
            back = len(tables) - 1
            parts.append((first, second, np.full(len(first), out), weights))
            parts.append((second, first, np.full(len(first), back), weights))
        rows, partners, numbers, weights = map(np.concatenate, zip(*parts, strict=True))
        # Entries that differ only in their weights are merged, as a flow's two directions may be.
        low, kinds = numbers.min(initial=0), int(np.ptp(np.append(numbers, 0))) + 1
        keys, places = np.unique((rows * n + partners) * kinds + numbers - low, return_inverse=True)
        held = padded(max(len(tables), 1), m + 1, m)
        for table, room in zip(tables, held, strict=False):
            room[:m, :m] = table
        return cls(
            start=np.searchsorted(keys // kinds, np.arange(n + 1) * n),
            partner=(keys // kinds % n).astype(np.int32),
            number=(keys % kinds + low).astype(np.int32),
            weight=np.bincount(places, weights, len(keys)).astype(float),
            tables=held,
        )
