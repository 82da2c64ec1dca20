"""Further terms and soft rules: a constraint that always holds, and adds to the cost.

Each pair's cost is shifted so that it is never negative. A bounder that knows nothing of it thus
stays valid. Once one row of a pair is fixed, the cost is in the other's linear term.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask
from bnb_qap.constraints.crowd_charges import CrowdCharges
from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.memory import private
from bnb_qap.kernels.vector import LANES, load, store
from bnb_qap.plain.constraint import Constraint, Kernel, Marks, Pricing
from bnb_qap.plain.layers import Adjacency, Crowd, Layer, shifted
from bnb_qap.plain.reduction import Path


class Charges(NamedTuple):
    """The pairs, and room for each root row's place at the node: -1 if it is fixed."""

    pairs: Adjacency
    row_of: Ints


@dataclass(frozen=True, eq=False)
class Surcharges(Constraint):
    """Layers with no negative entry, on a root of this shape."""

    layers: tuple[Layer, ...]
    shape: tuple[int, int]

    def holds(self, placed: Ints) -> bool:
        """Always."""
        return True

    def surcharge(self, placed: Ints) -> float:
        """The sum over the layers."""
        return sum(layer.cost(placed) for layer in self.layers)

    def pruner(self) -> Kernel:
        """Forbid nothing, and charge the partners of the row that was fixed."""
        return Kernel(_charge, Charges(self._adjacency, private(self.shape[0], np.int64)))

    def pricing(self) -> Pricing:
        """The layers themselves."""
        return Pricing(costs=self.layers)

    def marks(self) -> tuple[Marks, Marks]:
        """A symmetry keeps the weights and the table of each layer."""
        tables = [layer.table for layer in self.layers]
        return Marks(pairs=self._weights()), Marks([t.diagonal() for t in tables], tables)

    def among(self, rows: Ints) -> "Surcharges":
        """The pairs between these rows."""
        layers = tuple(layer.among(rows, self.shape[0]) for layer in self.layers)
        return Surcharges(layers, (len(rows), self.shape[1]))

    def links(self) -> Mask:
        """Whether two rows may cost each other anything."""
        linked = np.zeros((self.shape[0],) * 2, bool)
        for layer in self.layers:
            linked[layer.first, layer.second] = True
        return linked | linked.T

    def _weights(self) -> Iterator[Floats]:
        for first, second, weights, table in self.layers:
            matrix = np.zeros((self.shape[0],) * 2)
            np.add.at(matrix, (first, second), weights)
            is_exact = not (weights % 1).any()
            yield matrix + matrix.T if is_exact and (table == table.T).all() else matrix

    @cached_property
    def _adjacency(self) -> Adjacency:
        return Adjacency.of(self.layers, self.shape)

    def __getstate__(self) -> dict[str, Any]:
        # A pickle would lose the padding that the kernels' arrays need.
        return {"layers": self.layers, "shape": self.shape}


def surcharges_of(
    costs: Sequence[Layer | Crowd], shape: tuple[int, ...]
) -> tuple[tuple[Constraint, ...], float]:
    """The constraints for the costs that can differ between plans, and the constant left over."""
    layers, constant = shifted(each for each in costs if isinstance(each, Layer))
    found: list[Constraint] = [Surcharges(layers, (shape[0], shape[1]))] if layers else []
    crowds = [each for each in costs if isinstance(each, Crowd)]
    constant += sum(float(crowd.extremes()[0].sum()) for crowd in crowds)
    crowds = [Crowd(members, table - table.min()) for members, table in crowds if np.ptp(table)]
    if crowds:
        found.append(CrowdCharges(tuple(crowds)))
    return tuple(found), constant


@entry
def _charge(charges: Charges, path: Path, depth: int) -> float:
    pairs, row_of, linear = charges.pairs, charges.row_of, path.linear[depth]
    fixed, column = path.fixed[0, depth - 1], path.fixed[1, depth - 1]
    for level in range(depth):
        row_of[path.fixed[0, level]] = -1
    for row in range(path.size - depth):
        row_of[path.facilities[depth, row]] = row
    for k in range(pairs.start[fixed], pairs.start[fixed + 1]):
        row = row_of[pairs.partner[k]]
        for start in range(0, path.columns if row >= 0 else 0, LANES):
            added = load(pairs.tables, pairs.number[k], column, start) * pairs.weight[k]
            store(load(linear, row, start) + added, linear, row, start)
    return 0.0
