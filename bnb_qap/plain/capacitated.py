"""The capacitated form of a problem: active facilities, locations with seats, and constraints.

A *seat* is one unit of a location's capacity.
"""

from dataclasses import dataclass, replace

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.plain.constraint import Constraint
from bnb_qap.subproblem import Subproblem


@dataclass(frozen=True, eq=False, kw_only=True)
class Capacitated(Subproblem):
    """A root with no idle rows. A solution lists a column for each row, and may repeat one.

    `distance` has a row for each column of `linear`. Its diagonal is what two rows pay for sharing.
    The first of the `constraints` holds each column to its `seats`.
    """

    seats: Ints
    constraints: tuple[Constraint, ...]

    @property
    def is_tight(self) -> bool:
        """Whether each column with a seat gets exactly one row."""
        return bool(self.seats.max() == 1 and self.seats.sum() == self.size)

    @property
    def seat_columns(self) -> Ints:
        """The column of each seat."""
        return np.repeat(self.locations, self.seats)

    def admits(self, permutation: Ints) -> bool:
        """Whether the solution keeps to the mask and the constraints."""
        return super().admits(permutation) and all(c.holds(permutation) for c in self.constraints)

    def cost(self, permutation: Ints) -> float:
        """With the surcharges of soft constraints."""
        return super().cost(permutation) + self.surcharge(permutation)

    @property
    def has_surcharges(self) -> bool:
        """Whether any constraint is soft."""
        return any(type(c).surcharge is not Constraint.surcharge for c in self.constraints)

    def surcharge(self, permutation: Ints) -> float:
        """What the constraints add to the cost."""
        return sum(constraint.surcharge(permutation) for constraint in self.constraints)

    def among(self, rows: Ints) -> "Capacitated":
        """These rows alone, with no constant."""
        return replace(
            self,
            flow=self.flow[np.ix_(rows, rows)],
            linear=self.linear[rows],
            constant=0.0,
            allowed=self.allowed[rows],
            facilities=np.arange(len(rows)),
            constraints=tuple(constraint.among(rows) for constraint in self.constraints),
        )

    def square(self) -> Subproblem:
        """The QAP with a column for each seat, idle rows to fill them, and no constraints."""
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Sparse(Capacitated):
    """A root with too many rows for a tree. Its `flow` is empty: all flows are surcharges."""

    @property
    def size(self) -> int:
        """The number of its rows."""
        return len(self.linear)

    def cost(self, permutation: Ints) -> float:
        """The cost of a solution, constant included."""
        linear = float(self.linear[np.arange(self.size), permutation].sum())
        return self.constant + linear + self.surcharge(permutation)


def links_of(constraints: tuple[Constraint, ...], size: int) -> Mask:
    """Whether some constraint ties row i to row k."""
    linked = np.zeros((size, size), bool)
    for constraint in constraints:
        linked |= constraint.links()
    return linked


def square_size(root: Subproblem) -> int:
    """The size of the QAP that a bounder for square problems would see."""
    return int(root.seats.sum()) if isinstance(root, Capacitated) else root.size


def has_side_constraints(root: Subproblem) -> bool:
    """Whether an assignment within the mask and the seats may still be infeasible."""
    return isinstance(root, Capacitated) and len(root.constraints) > 1
