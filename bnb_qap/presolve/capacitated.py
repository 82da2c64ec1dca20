"""The capacitated form of a problem: active facilities, locations with seats, and parts.

A *seat* is one unit of a location's capacity.
"""

from dataclasses import dataclass, replace

import numpy as np

from bnb_qap.model.answers import Forms
from bnb_qap.model.forms.load_limits import LoadLimits
from bnb_qap.model.forms.packings import Packings
from bnb_qap.model.part import RootPart
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Ints, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Capacitated(Subproblem):
    """A root with no idle rows. A solution lists a column for each row, and may repeat one.

    `distance` has a row for each column of `linear`. Its diagonal is what two rows pay for sharing.
    No part costs less than 0, so a bounder that knows nothing of the `parts` stays valid.
    """

    seats: Ints
    parts: tuple[RootPart, ...]

    @property
    def is_tight(self) -> bool:
        """Whether each column with a seat gets exactly one row."""
        return bool(self.seats.max() == 1 and self.seats.sum() == self.size)

    @property
    def seat_columns(self) -> Ints:
        """The column of each seat."""
        return np.repeat(self.locations, self.seats)

    @property
    def has_further_costs(self) -> bool:
        """Whether any part has a cost."""
        return any(part.cost_range() for part in self.parts)

    def admits(self, permutation: Ints) -> bool:
        """Whether the solution keeps to the mask, the seats and the parts."""
        fits = (np.bincount(permutation, minlength=len(self.seats)) <= self.seats).all()
        is_allowed = bool(fits) and super().admits(permutation)
        return is_allowed and all(part.holds(permutation) for part in self.parts)

    def cost(self, permutation: Ints) -> float:
        """With that of the parts."""
        return super().cost(permutation) + sum(part.cost(permutation) for part in self.parts)

    def forms(self) -> Forms:
        """Those of all parts."""
        return Forms.joined(part.forms() for part in self.parts)

    def seat_packings(self) -> Packings:
        """The seats as a packing, in which each row weighs 1."""
        return Packings.of(np.ones((1, self.size)), self.seats[None])

    def packings(self) -> Packings:
        """That of the seats, and those of all parts."""
        of_parts = (each for part in self.parts for each in part.packings(self.allowed))
        return Packings.joined([self.seat_packings(), *of_parts])

    def among(self, rows: Ints) -> "Capacitated":
        """These rows alone, with no constant."""
        return replace(
            self,
            flow=self.flow[np.ix_(rows, rows)],
            linear=self.linear[rows],
            constant=0.0,
            allowed=self.allowed[rows],
            facilities=np.arange(len(rows)),
            parts=tuple(part.among(rows) for part in self.parts),
        )

    def square(self) -> Subproblem:
        """The QAP with a column for each seat, idle rows to fill them, and no parts."""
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
    """A root with too many rows for a tree. Its `flow` is empty: all flows are parts."""

    @property
    def size(self) -> int:
        """The number of its rows."""
        return len(self.linear)

    def cost(self, permutation: Ints) -> float:
        """The cost of a solution, constant included."""
        linear = float(self.linear[np.arange(self.size), permutation].sum())
        return self.constant + linear + sum(part.cost(permutation) for part in self.parts)


def parts_of(root: Subproblem) -> tuple[RootPart, ...]:
    """A square root has none. With any, a plan within the mask and the seats may be infeasible."""
    return root.parts if isinstance(root, Capacitated) else ()


def links_of(parts: tuple[RootPart, ...], size: int) -> Mask:
    """Whether some part ties row i to row k."""
    linked = np.zeros((size, size), bool)
    for part in parts:
        linked |= part.links()
    return linked


def unequal_loads(root: Subproblem) -> LoadLimits | None:
    """The first of the root's loads in which rows differ in size."""
    loads = (limits for part in parts_of(root) for limits in part.load_limits())
    return next((limits for limits in loads if np.ptp(limits.sizes)), None)


def square_size(root: Subproblem) -> int:
    """The size of the QAP that a bounder for square problems would see."""
    return int(root.seats.sum()) if isinstance(root, Capacitated) else root.size
