"""The reduction at a node, kept for every depth of a dive."""

from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.dense import load_without
from bnb_qap.kernels.jit import kernel
from bnb_qap.kernels.memory import padded, private
from bnb_qap.kernels.vector import LANES, load, store
from bnb_qap.subproblem import Subproblem

STEP = np.dtype([("constant", "f8"), ("row", "i8"), ("column", "i8")])
METER = np.dtype([("base", "i8"), ("trial", "i8"), ("work", "f8")])


class Path(NamedTuple):
    """The reduced QAPs from the root down to the node in hand, indexed by depth.

    Attributes
    ----------
    size
        The size of the root. The QAP at a depth has ``size - depth`` rows and columns.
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
    flow: Floats
    distance: Floats
    facilities: Ints
    locations: Ints
    linear: Floats
    reduced: Floats
    steps: Records
    meter: Records
    links: Floats

    @classmethod
    def make(cls, root: Subproblem) -> "Path":
        """A path that stands at the root."""
        n = root.size
        indices = private((2, n + 1, n), np.int64)
        indices[:, 0] = np.arange(n)
        path = cls(
            size=n,
            flow=np.array(root.flow, order="C"),
            distance=np.array(root.distance, order="C"),
            facilities=indices[0],
            locations=indices[1],
            linear=padded(n + 1, n, n),
            reduced=padded(n + 1, n, n),
            steps=private(n + 1, STEP),
            meter=private(1, METER),
            links=padded(2, n),
        )
        path.linear[0, :, :n] = np.where(root.allowed, root.linear, np.inf)
        path.steps["constant"][0] = root.constant
        return path

    def completed(self, depth: int, permutation: Ints) -> Ints:
        """The permutation of the root that goes on from the pairs above `depth` with this one."""
        whole, size, above = np.empty(self.size, np.int64), self.size - depth, np.arange(depth)
        taken = self.steps[1 : depth + 1]
        whole[self.facilities[above, taken["row"]]] = self.locations[above, taken["column"]]
        whole[self.facilities[depth, :size]] = self.locations[depth, permutation]
        return whole

    def subproblem(self, depth: int, hint: Any = None) -> Subproblem:
        """A copy of the QAP at a depth, for a bounder written in Python."""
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


@kernel
def fix_pair(path: Path, depth: int, row: int, column: int) -> None:
    """Assign `row` to `column` in the QAP at `depth`, and write what is left one level down."""
    size = path.size - depth - 1
    flow, distance, links = path.flow, path.distance, path.links
    facilities, locations = path.facilities, path.locations
    facility, location = facilities[depth, row], locations[depth, column]
    parent, child = path.linear[depth], path.linear[depth + 1]
    step = path.steps[depth + 1]
    step.constant = path.steps[depth].constant + parent[row, column]
    step.row, step.column = row, column

    for k in range(size):
        facilities[depth + 1, k] = facilities[depth, k + (k >= row)]
        locations[depth + 1, k] = other = locations[depth, k + (k >= column)]
        links[0, k], links[1, k] = distance[location, other], distance[other, location]
    for start in range(0, size, LANES):
        outward, inward = load(links, 0, start), load(links, 1, start)
        for k in range(size):
            other = facilities[depth + 1, k]
            kept = load_without(parent, k + (k >= row), start, column)
            added = outward * flow[facility, other] + inward * flow[other, facility]
            store(kept + added, child, k, start)
