"""The reduction at a node, kept for every depth of a dive."""

from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.dense import load_without
from bnb_qap.kernels.jit import compact, inline, kernel
from bnb_qap.kernels.memory import padded, private
from bnb_qap.kernels.vector import LANES, lane_numbers, load, store, where
from bnb_qap.plain.places import NO_PLACES, Places, fits_beside, keep_to_rules
from bnb_qap.plain.seating import NO_RULE, Seating
from bnb_qap.subproblem import Subproblem

STEP = np.dtype([("constant", "f8"), ("row", "i8"), ("column", "i8")])
METER = np.dtype([("base", "i8"), ("trial", "i8"), ("work", "f8")])


class Path(NamedTuple):
    """The reduced QAPs from the root down to the node in hand, indexed by depth.

    Attributes
    ----------
    size, columns, seated
        The root's rows and columns. The QAP at a depth has ``size - depth`` rows. It has as many
        columns, unless it is `seated`: then all stay, and `places` counts their seats.
    fixed
        The facility, and the location, that were paired to leave each depth.
    linear
        The linear term, with infinity on the pairs that are not allowed.
    reduced
        The reduced costs, which the bounder writes.
    steps
        The constant, and the row and column of the parent that were fixed to get here.
    meter
        One record. `base` is the depth at which the dive began, where a bounder has no parent
        to start from. `trial` is set while a bound only informs branching. Bounders add their
        effort to `work`, in nominal nanoseconds: unlike a clock, it repeats exactly.
    """

    size: int
    columns: int
    seated: bool
    flow: Floats
    distance: Floats
    facilities: Ints
    locations: Ints
    fixed: Ints
    linear: Floats
    reduced: Floats
    steps: Records
    meter: Records
    links: Floats
    places: Places

    @classmethod
    def make(cls, root: Subproblem) -> "Path":
        """A path that stands at the root."""
        n, m = root.linear.shape
        indices = private((2, n + 1, max(n, m)), np.int64)
        indices[:] = np.arange(max(n, m))
        path = cls(
            size=n,
            columns=m,
            seated=isinstance(root, Seating),
            flow=np.array(root.flow, order="C"),
            distance=np.array(root.distance, order="C"),
            facilities=indices[0],
            locations=indices[1],
            fixed=private((2, n), np.int64),
            linear=padded(n + 1, n, m),
            reduced=padded(n + 1, n, m),
            steps=private(n + 1, STEP),
            meter=private(1, METER),
            links=padded(2, n),
            places=Places.make(root) if isinstance(root, Seating) else NO_PLACES,
        )
        path.linear[0, :, :m] = np.where(root.allowed, root.linear, np.inf)
        path.steps["constant"][0] = root.constant
        return path

    def completed(self, depth: int, permutation: Ints) -> Ints:
        """The permutation of the root that goes on from the pairs above `depth` with this one."""
        whole, size = np.empty(self.size, np.int64), self.size - depth
        whole[self.fixed[0, :depth]] = self.fixed[1, :depth]
        whole[self.facilities[depth, :size]] = self.locations[depth, permutation]
        return whole

    def subproblem(self, depth: int, hint: Any = None) -> Subproblem:
        """A copy of the square QAP at a depth, for a bounder written in Python."""
        size = self.size - depth
        rows, columns = self.facilities[depth, :size].copy(), self.locations[depth, :size].copy()
        linear = self.linear[depth, :size, :size]
        allowed = linear < np.inf
        return Subproblem(
            flow=self.flow[rows][:, rows],
            distance=self.distance[columns][:, columns],
            linear=np.where(allowed, linear, 0.0),
            constant=float(self.steps["constant"][depth]),
            allowed=allowed,
            facilities=rows,
            locations=columns,
            hint=hint,
        )


@inline
def width_at(path: Path, depth: int) -> int:
    """The number of columns at a depth."""
    return path.columns if path.seated else path.columns - depth


@kernel
def fix_pair(path: Path, depth: int, row: int, column: int) -> None:
    """Assign `row` to `column` in the QAP at `depth`, and write what is left one level down."""
    facilities, step = path.facilities, path.steps[depth + 1]
    path.fixed[0, depth], path.fixed[1, depth] = (
        facilities[depth, row],
        path.locations[depth, column],
    )
    step.constant = path.steps[depth].constant + path.linear[depth, row, column]
    step.row, step.column = row, column
    for k in range(path.size - depth - 1):
        facilities[depth + 1, k] = facilities[depth, k + (k >= row)]
    if path.seated:
        _take_seat(path, depth, row, column)
    else:
        _delete_column(path, depth, row, column)


@inline
def _delete_column(path: Path, depth: int, row: int, column: int) -> None:
    size, facility, location = path.size - depth - 1, path.fixed[0, depth], path.fixed[1, depth]
    flow, distance, links, locations = path.flow, path.distance, path.links, path.locations
    parent, child = path.linear[depth], path.linear[depth + 1]
    for k in range(size):
        locations[depth + 1, k] = other = locations[depth, k + (k >= column)]
        links[0, k], links[1, k] = distance[location, other], distance[other, location]
    for start in range(0, size, LANES):
        outward, inward = load(links, 0, start), load(links, 1, start)
        for k in range(size):
            other = path.facilities[depth + 1, k]
            kept = load_without(parent, k + (k >= row), start, column)
            added = outward * flow[facility, other] + inward * flow[other, facility]
            store(kept + added, child, k, start)


@compact
def _take_seat(path: Path, depth: int, row: int, column: int) -> None:
    size, facility, free = path.size - depth - 1, path.fixed[0, depth], path.facilities[depth + 1]
    flow, places, parent, child = path.flow, path.places, path.linear[depth], path.linear[depth + 1]
    for start in range(0, path.columns, LANES):
        seats = load(places.seats, depth, start)
        seats = where(lane_numbers() == column - start, seats - 1, seats)
        store(seats, places.seats, depth + 1, start)
        outward = load(places.lengths, 0, column, start)
        inward = load(places.lengths, 1, column, start)
        for k in range(size):
            other, table, fits = free[k], places.table_of[free[k], facility], seats > 0
            if table != NO_RULE:
                fits = fits & fits_beside(places, table, column, start)
            added = outward * flow[facility, other] + inward * flow[other, facility]
            store(where(fits, load(parent, k + (k >= row), start) + added, np.inf), child, k, start)
    if len(places.words):
        keep_to_rules(places, child, free, size, path.columns)
