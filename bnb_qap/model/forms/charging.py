"""The kernel that moves a layer's cost into the linear term, once one row of a pair is fixed."""

from typing import NamedTuple

from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.vector import LANES, load, store
from bnb_qap.model.answers import PathView
from bnb_qap.model.forms.layers import Adjacency
from bnb_qap.system.arrays import Ints


class Charges(NamedTuple):
    """The pairs, and room for each root row's place at the node: -1 if it is fixed."""

    pairs: Adjacency
    row_of: Ints


@entry
def charge(charges: Charges, path: PathView, depth: int) -> float:
    pairs, row_of, linear = charges.pairs, charges.row_of, path.linear[depth]
    fixed, column = path.fixed[0, depth - 1], path.fixed[1, depth - 1]
    for level in range(depth):
        row_of[path.fixed[0, level]] = -1
    for row in range(path.size - depth):
        row_of[path.facilities[depth, row]] = row
    for k in range(pairs.start[fixed], pairs.start[fixed + 1]):
        row = row_of[pairs.partner[k]]
        if row < 0:
            continue
        for start in range(0, path.columns, LANES):
            added = load(pairs.tables, pairs.number[k], column, start) * pairs.weight[k]
            store(load(linear, row, start) + added, linear, row, start)
    return 0.0
