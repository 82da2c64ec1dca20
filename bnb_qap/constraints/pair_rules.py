"""Rules between two facilities: the pairs of locations that they may take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask
from bnb_qap.kernels.jit import entry, inline, kernel
from bnb_qap.kernels.memory import padded_copy, private
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    bits,
    lane_numbers,
    load,
    splat,
    store,
    total,
    where,
)
from bnb_qap.objects.bits import WORD, packed, unpacked
from bnb_qap.plain.constraint import Constraint, Kernel, Marks, Violations
from bnb_qap.plain.reduction import Path
from bnb_qap.problem import Problem, barred_distances, packed_rules
from bnb_qap.system import watch

NO_RULE = -1
# Tables are worked on this many at a time, which bounds the memory that it takes.
BATCH = 1024


@dataclass(frozen=True, eq=False)
class PairRules(Constraint):
    """All that binds each two rows, as one table.

    Row i at column j and row k at column l may stand together if bit l is set in
    ``tables[table_of[i, k], j]``.
    """

    table_of: Ints
    tables: Ints

    @classmethod
    def of(cls, problem: Problem) -> "PairRules":
        """The problem's rules, and the pairs that an infinite distance bars."""
        (n, m), barred = problem.linear.shape, barred_distances(problem)
        rules = packed_rules(problem)
        table_of, tables = np.full((n, n), NO_RULE), list(rules.tables)
        sends = (problem.flow != 0) & ~np.eye(n, dtype=bool) & barred.any()
        for out, back in ((True, False), (False, True), (True, True)):
            if (pairs := (sends == out) & (back == sends.T)).any():
                table_of[pairs] = len(tables)
                tables.append(packed(~(barred & out | barred.T & back)))
        joined: dict[tuple[int, int], int] = {}
        ends = np.concatenate([rules.pairs, rules.pairs[:, ::-1]]).tolist()
        for (i, k), number in zip(ends, rules.numbers.T.ravel().tolist(), strict=True):
            if (known := table_of[i, k]) != NO_RULE and (known, number) not in joined:
                joined[known, number] = len(tables)
                tables.append(tables[known] & tables[number])
            table_of[i, k] = number if known == NO_RULE else joined[known, number]
        return cls._distinct(table_of, tables, m)

    @classmethod
    def _distinct(cls, table_of: Ints, tables: list[Ints], columns: int) -> "PairRules":
        """Keep each table that is in use once, unless it allows everything."""
        numbers = {packed(np.ones((columns, columns), bool)).tobytes(): NO_RULE}
        renumbered = np.full(len(tables) + 1, NO_RULE)
        for used in np.unique(table_of[table_of != NO_RULE]).tolist():
            renumbered[used] = numbers.setdefault(tables[used].tobytes(), len(numbers) - 1)
        kept = np.frombuffer(b"".join(list(numbers)[1:]), "<u4")
        return cls(renumbered[table_of], kept.reshape(-1, columns, -(-columns // WORD)))

    def holds(self, placed: Ints) -> bool:
        """Whether every two rows stand at columns that their table allows."""
        i, k = self.pairs.T
        return bool(self._allow(self.table_of[i, k], placed[i], placed[k]).all())

    def pruner(self) -> Kernel:
        """Keep the mask arc consistent."""
        n, words = len(self.table_of), self.tables.shape[2]
        row_of, changed = private((2, n), np.int64)
        return Kernel(_prune, Domains(self._bits, private((n, words), np.int64), row_of, changed))

    def pricer(self) -> Kernel:
        """Count the rules that a move would break."""
        return Kernel(_price, self._bits)

    def marks(self) -> tuple[Marks, Marks]:
        """A symmetry keeps the table of each two rows, and the entries of each table."""
        return Marks(pairs=[self.table_of]), Marks([packed(self.diagonals().T)], self._layers())

    def among(self, rows: Ints) -> "PairRules":
        """The rules between these rows."""
        return replace(self, table_of=self.table_of[np.ix_(rows, rows)])

    def links(self) -> Mask:
        """Whether two rows share a rule."""
        return self.table_of != NO_RULE

    def precedences(self) -> Mask:
        """Whether the rules make row i come before row k."""
        not_later = packed(np.tri(self.tables.shape[1], dtype=bool))
        is_order = self.tables.any(axis=(1, 2)) & ~(self.tables & not_later).any(axis=(1, 2))
        return np.append(is_order, False)[self.table_of]

    def narrowed(self, allowed: Mask) -> Mask:
        """Drop pairs for which a rule leaves its other row no place, until none is left."""
        domains, changed = packed(allowed), np.ones(len(allowed), bool)
        ruled = self.table_of != NO_RULE
        while (pending := ruled & changed).any():
            (rows, others), before = np.nonzero(pending), domains.copy()
            np.bitwise_and.at(domains, rows, self.supported(rows, others, before))
            changed = (domains != before).any(axis=1)
        return unpacked(domains, allowed.shape[1])

    @cached_property
    def pairs(self) -> Ints:
        """Each two rows that share a rule, once."""
        return np.argwhere(np.triu(self.links()))

    def matrices(self, numbers: int | slice) -> Mask:
        """One table or several, as booleans."""
        return unpacked(self.tables[numbers], self.tables.shape[1])

    def _allow(self, numbers: Ints, first: Ints, second: Ints) -> Mask:
        """Whether these tables allow these pairs of columns. The arguments broadcast."""
        return self.tables[numbers, first, second // WORD] >> second % WORD & 1 == 1

    def diagonals(self) -> Mask:
        """For each table, the columns that its two rows may share."""
        columns = np.arange(self.tables.shape[1])
        return self._allow(np.arange(len(self.tables))[:, None], columns, columns)

    def supported(self, rows: Ints, others: Ints, domains: Ints) -> Ints:
        """For each row, the columns that suit one in its other row's domain, as bits."""
        n = len(self.table_of)
        cases, case_of = np.unique(self.table_of[rows, others] * n + others, return_inverse=True)
        found = np.empty((len(cases), domains.shape[1]), domains.dtype)
        for start in range(0, len(cases), BATCH):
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
    def _bits(self) -> "Bits":
        return Bits.of(self)

    def __getstate__(self) -> dict[str, Ints]:
        # A pickle would lose the padding that the kernels' arrays need.
        return {"table_of": self.table_of, "tables": self.tables}


class Bits(NamedTuple):
    """The rules as the kernels read them.

    Attributes
    ----------
    partners, partner_count
        For each row, those that share a rule with it.
    reach
        For each row, the most of its columns that any one column of a partner rules out. While it
        has more than that, it narrows none of them.
    words
        ``words[table, w, j]`` holds word w of the columns that the table allows beside j, as bits.
    """

    columns: int
    table_of: Ints
    partners: Ints
    partner_count: Ints
    reach: Ints
    words: Ints

    @classmethod
    def of(cls, rules: PairRules) -> "Bits":
        """These arrays are only read, so all threads share them."""
        linked, words = rules.links(), rules.tables.view("<i4").transpose(0, 2, 1)
        columns = rules.tables.shape[1]
        fewest = np.bitwise_count(words.view("<u4")).sum(axis=1, dtype=np.int16).min(axis=1)
        ruled_out = np.append(columns - fewest.astype(np.int64), 0)
        return cls(
            columns=columns,
            table_of=np.array(rules.table_of, order="C"),
            partners=np.ascontiguousarray(np.argsort(~linked, axis=1, kind="stable")),
            partner_count=linked.sum(axis=1),
            reach=ruled_out[rules.table_of].max(axis=0),
            words=padded_copy(words, np.int32),
        )


class Domains(NamedTuple):
    """One worker's arrays, by the root's row.

    Attributes
    ----------
    allowed
        Its allowed columns, as bits.
    row_of
        Its row at the node, or -1 if it is fixed.
    changed
        Whether its partners have yet to be checked against a column that it has lost.
    """

    rules: Bits
    allowed: Ints
    row_of: Ints
    changed: Ints


@entry
def _prune(domains: Domains, path: Path, depth: int) -> float:
    """Forbid what the pair just fixed rules out, then all that follows from that."""
    rules, linear, free = domains.rules, path.linear[depth], path.facilities[depth]
    fixed, column, size = path.fixed[0, depth - 1], path.fixed[1, depth - 1], path.size - depth
    for row in range(size):
        table = rules.table_of[free[row], fixed]
        for start in range(0, rules.columns if table != NO_RULE else 0, LANES):
            fits = _fits_beside(rules, table, column, start)
            store(where(fits, load(linear, row, start), np.inf), linear, row, start)
    _read_domains(domains, linear, free, size)
    again = True
    while again:
        again = False
        for row in range(size):
            facility = free[row]
            count = domains.changed[facility] * rules.partner_count[facility]
            domains.changed[facility] = False
            for k in range(count):
                partner = rules.partners[facility, k]
                if domains.row_of[partner] >= 0 and _narrow(domains, linear, partner, facility):
                    again = domains.changed[partner] = True
    return 0.0


@kernel
def _read_domains(domains: Domains, linear: Floats, free: Ints, size: int) -> None:
    allowed, width = domains.allowed, domains.rules.columns
    for facility in range(len(domains.row_of)):
        domains.row_of[facility] = -1
    for row in range(size):
        facility = free[row]
        domains.row_of[facility], count = row, 0
        for start in range(0, width, LANES):
            found = (lane_numbers() < width - start) & (load(linear, row, start) < np.inf)
            earlier = allowed[facility, start // WORD] if start % WORD else 0
            allowed[facility, start // WORD] = earlier | bits(found) << start % WORD
            count += total(where(found, splat(np.int32(1)), 0))
        domains.changed[facility] = count <= domains.rules.reach[facility]


@inline
def _narrow(domains: Domains, linear: Floats, facility: int, other: int) -> bool:
    """Drop the facility's columns that suit none of the other's, and say if there were any."""
    rules, allowed, row = domains.rules, domains.allowed, domains.row_of[facility]
    table, any_lost = rules.table_of[facility, other], False
    for start in range(0, rules.columns, LANES):
        support = splat(np.int32(0))
        for word in range(allowed.shape[1]):
            support |= load(rules.words, table, word, start) & allowed[other, word]
        lost = (bits(support == 0) << start % WORD) & allowed[facility, start // WORD]
        if lost:
            allowed[facility, start // WORD] ^= lost
            store(where(support == 0, np.inf, load(linear, row, start)), linear, row, start)
            any_lost = True
    return any_lost


@entry
def _price(rules: Bits, violations: Violations, row: int, column: int, sign: int) -> float:
    for k in range(rules.partner_count[row]):
        partner = rules.partners[row, k]
        table, theirs = rules.table_of[partner, row], violations.current[partner]
        for start in range(0, rules.columns, LANES):
            count = load(violations.counts, partner, start)
            fits = _fits_beside(rules, table, column, start)
            store(where(fits, count, count + np.float64(sign)), violations.counts, partner, start)
        shared = _fits(rules, table, theirs, theirs) + _fits(rules, table, column, column)
        apart = _fits(rules, table, theirs, column) + _fits(rules, table, column, theirs)
        violations.swaps[row, partner] = violations.swaps[partner, row] = shared - apart
    return 0.0


@inline
def _fits_beside(rules: Bits, table: int, column: int, start: int) -> Vector:
    """For a table's first row, the columns from `start` on that suit its second's `column`."""
    return (load(rules.words, table, column // WORD, start) >> (column % WORD)) & 1 == 1


@inline
def _fits(rules: Bits, table: int, first: int, second: int) -> int:
    """1 if a table allows its two rows these columns, and else 0."""
    return (rules.words[table, second // WORD, first] >> (second % WORD)) & 1
