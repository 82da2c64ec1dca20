"""The rectangular form of a problem: active facilities, locations with seats, and rules."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.problem import Problem, barred_distances
from bnb_qap.subproblem import Subproblem

NO_RULE = -1


class RuleBook(NamedTuple):
    """All that binds each two facilities, as one table.

    Row i at column j and row k at column l may stand together if ``tables[table_of[i, k], j, l]``.
    """

    table_of: Ints
    tables: Mask

    @classmethod
    def of(cls, problem: Problem) -> "RuleBook":
        """The problem's rules, and the pairs that an infinite distance bars."""
        (n, m), barred = problem.linear.shape, barred_distances(problem)
        table_of, tables, numbers = np.full((n, n), NO_RULE), list[Mask](), dict[bytes, int]()

        def number(table: Mask) -> int:
            if (key := np.packbits(table).tobytes()) not in numbers:
                numbers[key] = NO_RULE if table.all() else len(tables)
                tables.extend([table] * (not table.all()))
            return numbers[key]

        sends = (problem.flow != 0) & ~np.eye(n, dtype=bool)
        for out, back in ((True, False), (False, True), (True, True)):
            if (pairs := (sends == out) & (back == sends.T)).any():
                table_of[pairs] = number(~(barred & out | barred.T & back))
        for rule in problem.rules:
            known = table_of[rule.first, rule.second]
            table = rule.allowed if known == NO_RULE else rule.allowed & tables[known]
            table_of[rule.first, rule.second] = number(table)
            table_of[rule.second, rule.first] = number(table.T)
        return cls(table_of, np.array(tables, bool).reshape(-1, m, m))

    @classmethod
    def empty(cls, rows: int, columns: int) -> "RuleBook":
        """No rule at all."""
        return cls(np.full((rows, rows), NO_RULE), np.zeros((0, columns, columns), bool))

    def among(self, rows: Ints) -> "RuleBook":
        """The rules between these rows."""
        return self._replace(table_of=self.table_of[np.ix_(rows, rows)])

    def pairs(self) -> Ints:
        """Each two rows that share a rule, once."""
        return np.argwhere(np.triu(self.table_of != NO_RULE))

    def precedences(self) -> Mask:
        """Whether the rules make row i come before row k."""
        is_order = [table.any() and not np.tril(table).any() for table in self.tables]
        return np.array([*is_order, False])[self.table_of]

    def broken(self, placed: Ints) -> list[tuple[int, int]]:
        """The pairs of rows whose rule does not hold at these columns."""
        i, k = self.pairs().T
        fails = ~self.tables[self.table_of[i, k], placed[i], placed[k]]
        return list(zip(i[fails].tolist(), k[fails].tolist(), strict=True))

    def narrowed(self, allowed: Mask) -> Mask:
        """Drop pairs for which a rule leaves its other row no place, until none is left."""
        allowed, count = allowed.copy(), -1
        while count != (count := int(allowed.sum())):
            for number in np.unique(self.table_of[self.table_of != NO_RULE]):
                bound = self.table_of == number
                others = bound.any(axis=0)
                unsupported = allowed[others].astype(np.float32) @ self.tables[number].T == 0
                allowed &= bound[:, others].astype(np.float32) @ unsupported == 0
        return allowed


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
