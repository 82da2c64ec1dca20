"""The rectangular form of a problem: active facilities, locations with seats, and rules."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.objects.bits import WORD, packed, unpacked
from bnb_qap.problem import Problem, barred_distances, packed_rules
from bnb_qap.subproblem import Subproblem

NO_RULE = -1
# Tables are worked on this many at a time, which bounds the memory that it takes.
BATCH = 1024


class RuleBook(NamedTuple):
    """All that binds each two facilities, as one table.

    Row i at column j and row k at column l may stand together if bit l is set in
    ``tables[table_of[i, k], j]``.
    """

    table_of: Ints
    tables: Ints

    @classmethod
    def of(cls, problem: Problem) -> "RuleBook":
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
    def _distinct(cls, table_of: Ints, tables: list[Ints], columns: int) -> "RuleBook":
        """Keep each table that is in use once, unless it allows everything."""
        numbers = {packed(np.ones((columns, columns), bool)).tobytes(): NO_RULE}
        renumbered = np.full(len(tables) + 1, NO_RULE)
        for used in np.unique(table_of[table_of != NO_RULE]).tolist():
            renumbered[used] = numbers.setdefault(tables[used].tobytes(), len(numbers) - 1)
        kept = np.frombuffer(b"".join(list(numbers)[1:]), "<u4")
        return cls(renumbered[table_of], kept.reshape(-1, columns, -(-columns // WORD)))

    @classmethod
    def empty(cls, rows: int, columns: int) -> "RuleBook":
        """No rule at all."""
        tables = np.zeros((0, columns, -(-columns // WORD)), "<u4")
        return cls(np.full((rows, rows), NO_RULE), tables)

    def matrices(self, numbers: int | slice) -> Mask:
        """One table or several, as booleans."""
        return unpacked(self.tables[numbers], self.tables.shape[1])

    def allows(self, numbers: Ints, first: Ints, second: Ints) -> Mask:
        """Whether these tables allow these pairs of columns. The arguments broadcast."""
        return self.tables[numbers, first, second // WORD] >> second % WORD & 1 == 1

    def diagonals(self) -> Mask:
        """For each table, the columns that its two rows may share."""
        columns = np.arange(self.tables.shape[1])
        return self.allows(np.arange(len(self.tables))[:, None], columns, columns)

    def among(self, rows: Ints) -> "RuleBook":
        """The rules between these rows."""
        return self._replace(table_of=self.table_of[np.ix_(rows, rows)])

    def pairs(self) -> Ints:
        """Each two rows that share a rule, once."""
        return np.argwhere(np.triu(self.table_of != NO_RULE))

    def precedences(self) -> Mask:
        """Whether the rules make row i come before row k."""
        not_later = packed(np.tri(self.tables.shape[1], dtype=bool))
        is_order = self.tables.any(axis=(1, 2)) & ~(self.tables & not_later).any(axis=(1, 2))
        return np.append(is_order, False)[self.table_of]

    def broken(self, placed: Ints) -> list[tuple[int, int]]:
        """The pairs of rows whose rule does not hold at these columns."""
        i, k = self.pairs().T
        fails = ~self.allows(self.table_of[i, k], placed[i], placed[k])
        return list(zip(i[fails].tolist(), k[fails].tolist(), strict=True))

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

    def narrowed(self, allowed: Mask) -> Mask:
        """Drop pairs for which a rule leaves its other row no place, until none is left."""
        domains, changed = packed(allowed), np.ones(len(allowed), bool)
        ruled = self.table_of != NO_RULE
        while (pending := ruled & changed).any():
            (rows, others), before = np.nonzero(pending), domains.copy()
            np.bitwise_and.at(domains, rows, self.supported(rows, others, before))
            changed = (domains != before).any(axis=1)
        return unpacked(domains, allowed.shape[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Seating(Subproblem):
    """A root with no idle rows. A solution lists a column for each row, and may repeat one.

    `distance` has a row for each column of `linear`. Its diagonal is what two rows pay for sharing.
    """

    seats: Ints
    rules: RuleBook

    @property
    def is_tight(self) -> bool:
        """Whether each column with a seat gets exactly one row."""
        return bool(self.seats.max() == 1 and self.seats.sum() == self.size)

    @property
    def seat_columns(self) -> Ints:
        """The column of each seat."""
        return np.repeat(self.locations, self.seats)

    def admits(self, permutation: Ints) -> bool:
        """Whether the solution keeps to the mask, the seats and the rules."""
        taken = np.bincount(permutation, minlength=len(self.seats))
        fits = super().admits(permutation) and (taken <= self.seats).all()
        return bool(fits) and not self.rules.broken(permutation)

    def square(self) -> Subproblem:
        """The QAP with a column for each seat, idle rows to fill them, and no rules."""
        columns, n = self.seat_columns, self.size
        idle, distance = len(columns) - n, self.distance[np.ix_(columns, columns)]
        np.fill_diagonal(distance, 0)
        return Subproblem(
            flow=np.pad(self.flow, (0, idle)),
            distance=distance,
            linear=np.pad(self.linear[:, columns], ((0, idle), (0, 0))),
            constant=self.constant,
            allowed=np.pad(self.allowed[:, columns], ((0, idle), (0, 0)), constant_values=True),
            facilities=np.arange(n + idle),
            locations=np.arange(n + idle),
        )


def square_size(root: Subproblem) -> int:
    """The size of the QAP that a bounder for square problems would see."""
    return int(root.seats.sum()) if isinstance(root, Seating) else root.size


def has_rules(root: Subproblem) -> bool:
    """Whether an assignment within the mask and the seats may still be infeasible."""
    return isinstance(root, Seating) and len(root.rules.tables) > 0
