"""Rules between two facilities: the pairs of locations that they may take."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property, reduce

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.constraints.cliques import covering_cliques, without_claimed_columns
from bnb_qap.constraints.precedences import within_precedences
from bnb_qap.constraints.propagation import NO_RULE, Bits, Domains, prune
from bnb_qap.kernels.memory import padded_copy, private
from bnb_qap.model import Model
from bnb_qap.objects.bits import WORD, packed, unpacked
from bnb_qap.plain.constraint import Constraint, Kernel, Marks, Pricing, Tables
from bnb_qap.plain.layers import renumbered
from bnb_qap.plain.packings import Packings
from bnb_qap.system import watch

# Tables are worked on this many at a time, which bounds the memory that it takes.
BATCH = 1024
# Cliques may have this many members in all, times the columns. They are sought apart for up to
# this many kinds of column, which differ in who may share them.
CLIQUE_ENTRIES, MOST_KINDS = 8e6, 6


@dataclass(frozen=True, eq=False)
class PairRules(Constraint):
    """All that binds each two rows, as one table. They are listed in both directions.

    Row `first` at column j and row `second` at column l may stand together if bit l is set in
    ``tables[number, j]``.
    """

    size: int
    first: Ints
    second: Ints
    numbers: Ints
    tables: Ints

    @classmethod
    def of(cls, model: Model) -> "PairRules":
        """The hard rules, and the pairs that an infinite distance bars."""
        n, m = model.linear.shape
        ruled, matrices = model.rules.pairs(hard=True, size=n), list(model.rules.matrices)
        parts = [(ruled.first, ruled.second, ruled.numbers)]
        for term in (term for term in model.terms if term.barred.any()):
            rows, columns = term.barring()
            parts.append((rows, columns, np.full(len(rows), len(matrices))))
            matrices.append(~term.barred)
        first, second, numbers = (np.concatenate(x, dtype=int) for x in zip(*parts, strict=True))
        known = _Distinct(m)
        both_ways = np.array([[known.number(packed(x)) for x in (t, t.T)] for t in matrices], int)
        pairs = np.concatenate([first * n + second, second * n + first])
        pairs, numbers = _joined(pairs, both_ways.reshape(-1, 2)[numbers].T.ravel(), known)
        used, numbers = np.unique(numbers, return_inverse=True)
        tables = np.array([known.tables[k] for k in used], "<u4").reshape(-1, m, -(-m // WORD))
        return cls(n, pairs // n, pairs % n, numbers, tables)

    def holds(self, placed: Ints) -> bool:
        """Whether every two rows stand at columns that their table allows."""
        return bool(self.allow(self.numbers, placed[self.first], placed[self.second]).all())

    def pruner(self) -> Kernel:
        """Keep the mask arc consistent."""
        n, words = self.size, self.tables.shape[2]
        row_of, changed = private((2, n), np.int64)
        return Kernel(prune, Domains(self._bits, private((n, words), np.int64), row_of, changed))

    def pricing(self) -> Pricing:
        """The tables themselves."""
        return Pricing(tables=Tables(self.first, self.second, self.numbers, self.tables))

    def marks(self) -> tuple[Marks, Marks]:
        """A symmetry keeps the table of each two rows, and the entries of each table."""
        return Marks(pairs=[self.table_of]), Marks([packed(self.diagonals().T)], self._layers())

    def among(self, rows: Ints) -> "PairRules":
        """The rules between these rows."""
        first, second, kept = renumbered(self.first, self.second, rows, self.size)
        return PairRules(len(rows), first, second, self.numbers[kept], self.tables)

    def links(self) -> Mask:
        """Whether two rows share a rule."""
        return self.table_of != NO_RULE

    def precedences(self) -> Ints:
        """The pairs of rows of which the rules make the first come before the second."""
        not_later = packed(np.tri(self.tables.shape[1], dtype=bool))
        is_order = self.tables.any(axis=(1, 2)) & ~(self.tables & not_later).any(axis=(1, 2))
        return np.column_stack([self.first, self.second])[np.take(is_order, self.numbers)]

    def narrowed(self, allowed: Mask) -> Mask:
        """Drop the pairs that single rules leave no room for, and then those that cliques do."""
        allowed = self.arc_consistent(allowed)
        while (fewer := without_claimed_columns(allowed, *self.exclusions(allowed))).sum() < (
            allowed.sum()
        ):
            allowed = self.arc_consistent(fewer)
        return allowed

    def packings(self, allowed: Mask) -> list[Packings]:
        """Cliques among the leaders. A column that anyone may share is left out of them."""
        used = np.asarray(allowed.any(axis=0))
        kinds, kind_of = np.unique(self.diagonals().T, axis=0, return_inverse=True)
        kinds_used = [used & (kind_of.ravel() == k) for k, own in enumerate(kinds) if not own.all()]
        if len(kinds_used) > MOST_KINDS:
            kinds_used = [np.any(kinds_used, axis=0)]
        found, room = [], CLIQUE_ENTRIES / len(used) / max(len(kinds_used), 1)
        for columns in (columns for columns in kinds_used if columns.any()):
            cliques = covering_cliques(self.size, *self.leaders_apart(allowed, columns), room)
            found.append(Packings.of_cliques(cliques, columns))
        return found

    def leaders(self, allowed: Mask) -> Ints:
        """For each row, the first of those that the rules keep at one column with it."""
        used, leaders = np.asarray(allowed.any(axis=0)), np.arange(self.size)
        apart = packed(np.outer(used, used) & ~np.eye(len(used), dtype=bool))
        tied = ~np.take((self.tables & apart).any(axis=(1, 2)), self.numbers)
        first, second = self.first[tied], self.second[tied]
        while (leaders[first] != leaders[second]).any():
            np.minimum.at(leaders, first, leaders[second])
            leaders = leaders[leaders]
        return leaders

    def leaders_apart(self, allowed: Mask, columns: Mask) -> tuple[Ints, Ints]:
        """The pairs of leaders whose rows cannot all be at any one of these columns."""
        leaders = self.leaders(allowed)
        first, second = (leaders[rows] for rows in self.exclusions(columns[None]))
        return first[first != second], second[first != second]

    def arc_consistent(self, allowed: Mask) -> Mask:
        """Drop pairs for which a rule leaves its other row no place, until none is left."""
        allowed = within_precedences(allowed, self.precedences())
        domains, changed = packed(allowed), np.ones(len(allowed), bool)
        while True:
            watch.check()
            # A row with more columns than any one of a partner's rules out narrows none of them.
            counts = np.bitwise_count(domains).sum(axis=1)
            pending = changed[self.second] & (counts[self.second] <= self._ruled_out[self.numbers])
            if not pending.any():
                return unpacked(domains, allowed.shape[1])
            before = domains.copy()
            np.bitwise_and.at(domains, self.first[pending], self.supported(pending, before))
            changed = (domains != before).any(axis=1)

    @cached_property
    def table_of(self) -> Ints:
        """The number of the table of each two rows, or `NO_RULE`."""
        table_of = np.full((self.size, self.size), NO_RULE)
        table_of[self.first, self.second] = self.numbers
        return table_of

    @cached_property
    def _ruled_out(self) -> Ints:
        """For each table, the most columns of its second row that one of its first rules out."""
        fewest = np.bitwise_count(self.tables).sum(axis=2, dtype=np.int16).min(axis=1)
        return self.tables.shape[1] - fewest.astype(np.int64)

    def matrices(self, numbers: int | slice | Ints) -> Mask:
        """One table or several, as booleans."""
        return unpacked(self.tables[numbers], self.tables.shape[1])

    def allow(self, numbers: Ints, first: Ints, second: Ints) -> Mask:
        """Whether these tables allow these pairs of columns. The arguments broadcast."""
        return self.tables[numbers, first, second // WORD] >> second % WORD & 1 == 1

    def diagonals(self) -> Mask:
        """For each table, the columns that its two rows may share."""
        columns = np.arange(self.tables.shape[1])
        return self.allow(np.arange(len(self.tables))[:, None], columns, columns)

    def exclusions(self, allowed: Mask) -> tuple[Ints, Ints]:
        """The pairs of rows that may share none of the columns that this mask uses."""
        chosen = ~np.take((self.diagonals() & allowed.any(axis=0)).any(axis=1), self.numbers)
        return self.first[chosen], self.second[chosen]

    def supported(self, chosen: Mask, domains: Ints) -> Ints:
        """For the chosen pairs: the first row's columns that suit one of the second's, as bits."""
        n = self.size
        keys = self.numbers[chosen] * n + self.second[chosen]
        cases, case_of = np.unique(keys, return_inverse=True)
        found = np.empty((len(cases), domains.shape[1]), domains.dtype)
        for start in range(0, len(cases), BATCH):
            watch.check()
            numbers, partners = np.divmod(cases[start : start + BATCH], n)
            met = self.tables[numbers] & domains[partners, None]
            found[start : start + BATCH] = packed(reduce(np.bitwise_or, met.T).T != 0)
        return found[case_of]

    def _layers(self) -> Iterator[Ints]:
        """Matrices of whole numbers, each of which has several tables for its bits."""
        for start in range(0, len(self.tables), WORD):
            watch.check()
            yield packed(self.matrices(slice(start, start + WORD)).transpose(1, 2, 0))[..., 0]

    @cached_property
    def _bits(self) -> Bits:
        """These arrays are only read, so all threads share them."""
        linked, words = self.links(), self.tables.view("<i4").transpose(0, 2, 1)
        return Bits(
            columns=self.tables.shape[1],
            table_of=np.array(self.table_of, order="C"),
            partners=np.ascontiguousarray(np.argsort(~linked, axis=1, kind="stable")),
            partner_count=linked.sum(axis=1),
            reach=np.append(self._ruled_out, 0)[self.table_of].max(axis=0),
            words=padded_copy(words, np.int32),
        )

    def __getstate__(self) -> dict[str, object]:
        # A pickle would lose the padding that the kernels' arrays need.
        return {field.name: getattr(self, field.name) for field in fields(self)}


class _Distinct:
    """Numbers tables by their content. One that allows everything is `NO_RULE`."""

    def __init__(self, columns: int) -> None:
        self.tables: list[Ints] = []
        self._numbers = {packed(np.ones((columns, columns), bool)).tobytes(): NO_RULE}

    def number(self, table: Ints) -> int:
        if (key := table.tobytes()) not in self._numbers:
            self._numbers[key] = len(self.tables)
            self.tables.append(table)
        return self._numbers[key]


def _joined(pairs: Ints, numbers: Ints, known: _Distinct) -> tuple[Ints, Ints]:
    """Each pair once, with the table that allows what all of its tables do."""
    order = np.argsort(pairs, kind="stable")
    order = order[numbers[order] != NO_RULE]
    pairs, numbers = pairs[order], numbers[order]
    while (is_repeat := np.diff(pairs, prepend=-1) == 0).any():
        watch.check()
        # Each round joins every other repeat to the entry before it.
        places = np.arange(len(pairs))
        rank = places - np.maximum.accumulate(np.where(is_repeat, 0, places))
        later, count = np.flatnonzero(rank % 2), len(known.tables)
        cases, case_of = np.unique(numbers[later - 1] * count + numbers[later], return_inverse=True)
        both = [known.tables[case // count] & known.tables[case % count] for case in cases.tolist()]
        numbers[later - 1] = np.array([known.number(table) for table in both])[case_of]
        pairs, numbers = np.delete(pairs, later), np.delete(numbers, later)
    return pairs, numbers
