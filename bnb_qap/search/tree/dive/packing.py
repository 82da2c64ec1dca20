"""Move nodes between their compact form on the frontier and the arrays of a dive."""

import numpy as np

from bnb_qap.kernels.jit import as_int, entry, inline, kernel
from bnb_qap.presolve.reduction import Path, fix_pair, width_at
from bnb_qap.search.tree.dive.loop import DONE, enter_child, has_child_left, take_leaf
from bnb_qap.search.tree.dive.tree import Tree
from bnb_qap.search.tree.node import Node, row_bytes
from bnb_qap.system.arrays import Floats, Ints

# A larger node that is left open lists only a few children, and stays as one node for the rest.
# That costs a second bound later, and keeps the frontier small where nodes are big.
LARGEST_LISTED_IN_FULL = 40
CHILDREN_OF_A_LARGE_NODE = 2


def enter_node(tree: Tree, path: Path, node: Node) -> int:
    """Make the node the base of a dive. Return its depth, or `DONE` if it is a leaf."""
    pairs = np.frombuffer(node.pairs, np.uint8).reshape(path.size, -1)
    return _unpack(tree, path, pairs, node.bound, node.share)


def open_nodes(tree: Tree, path: Path, unbounded: int = DONE) -> list[Node]:
    """The nodes that a dive has left unvisited, with the one that it entered at that depth."""
    base, top = path.meter["base"][0], tree.cursor["top"][0]
    if top < base and unbounded == DONE:
        return []
    room = int(tree.levels["children"][base : top + 1].sum()) + 1
    pairs = np.empty((room, path.size, row_bytes(path.columns)), np.uint8)
    figures = np.empty((room, 3))
    count = _pack_open(tree, path, unbounded, pairs, figures)
    return [
        Node(bound, int(size), pairs[k].tobytes(), share)
        for k, (bound, size, share) in enumerate(figures[:count].tolist())
    ]


@inline
def _has(row: Ints, bit: int) -> bool:
    return row[bit >> 3] >> (bit & 7) & 1 == 1


@inline
def _set(row: Ints, bit: int) -> None:
    row[bit >> 3] |= 1 << (bit & 7)


@entry
def _unpack(tree: Tree, path: Path, pairs: Ints, bound: float, share: float) -> int:
    n, m, depth = path.size, path.columns, as_int(0)
    linear, root_linear = path.linear, tree.root_linear
    for i in range(n):
        for j in range(m):
            linear[0, i, j] = root_linear[i, j] if _has(pairs[i], j) else np.inf
    for i in range(n):
        if _has(pairs[i], m):
            column = as_int(0)
            while not _has(pairs[i], path.locations[depth, column]):
                column += 1
            fix_pair(path, depth, i - depth, column)
            depth += 1
    path.meter[0].base, tree.cursor[0].top = depth, depth - 1
    tree.levels[depth].bound, tree.levels[depth].share = bound, share
    return DONE if take_leaf(tree, path, depth) else depth


@entry
def _pack_open(tree: Tree, path: Path, unbounded: int, pairs: Ints, figures: Floats) -> int:
    count = as_int(unbounded != DONE)
    if count:
        _pack(tree, path, unbounded, pairs[0], figures[0])
    for depth in range(tree.cursor[0].top, path.meter[0].base - 1, -1):
        level, size = tree.levels[depth], path.size - depth
        in_full = size <= LARGEST_LISTED_IN_FULL or tree.policy.guided
        quota = level.children if in_full else CHILDREN_OF_A_LARGE_NODE
        while quota and has_child_left(tree, depth):
            enter_child(tree, path, depth, level.visited)
            _pack(tree, path, depth + 1, pairs[count], figures[count])
            count += 1
            quota -= 1
        if has_child_left(tree, depth):
            level.bound, level.share = tree.children[depth, level.visited].bound, 0.0
            for k in range(level.visited, level.children):
                level.share += tree.children[depth, k].share
            _pack(tree, path, depth, pairs[count], figures[count])
            count += 1
    return count


@kernel
def _pack(tree: Tree, path: Path, depth: int, pairs: Ints, figures: Floats) -> None:
    n, size = path.size, path.size - depth
    figures[0], figures[1], figures[2] = tree.levels[depth].bound, size, tree.levels[depth].share
    for i in range(n):
        for k in range(pairs.shape[1]):
            pairs[i, k] = 0
    for above in range(depth):
        _set(pairs[path.fixed[0, above]], path.fixed[1, above])
        _set(pairs[path.fixed[0, above]], path.columns)
    for i in range(size):
        for j in range(width_at(path, depth)):
            if path.linear[depth, i, j] < np.inf:
                _set(pairs[path.facilities[depth, i]], path.locations[depth, j])
