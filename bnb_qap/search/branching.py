"""Drop pairs and choose children, from a node's reduced costs alone."""

import numpy as np

from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    lane_numbers,
    load,
    maximum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.reduction import Path
from bnb_qap.search.tree import Tree

ROWS, COLUMNS = 0, 1


@kernel
def branch(tree: Tree, path: Path, depth: int, cutoff: float) -> None:
    """Open a bounded node: list its children along the row or column with the least below it."""
    slack = cutoff - tree.levels[depth].value
    drop_hopeless_pairs(path, depth, slack)
    score_lines(tree, path, depth, slack)
    side, line = best_line(tree, path, depth)
    list_children(tree, path, depth, side, line, slack)


@kernel
def drop_hopeless_pairs(path: Path, depth: int, slack: float) -> None:
    """Forbid each pair whose reduced cost alone lifts the bound to the cutoff."""
    size = path.size - depth
    linear, reduced = path.linear[depth], path.reduced[depth]
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        for row in range(size):
            costs, excess = load(linear, row, start), load(reduced, row, start)
            hopeful = inside & (costs < np.inf) & (excess < slack)
            store(where(hopeful, costs, np.inf), linear, row, start)
            store(where(hopeful, excess, np.inf), reduced, row, start)


@inline
def subtree_weight(gap: Vector) -> Vector:
    """The guessed size of a child's subtree, from the share of the node's gap that it keeps."""
    return gap * gap


@kernel
def score_lines(tree: Tree, path: Path, depth: int, slack: float) -> None:
    """Sum the weights of the children along each row and each column."""
    size = path.size - depth
    reduced, scores = path.reduced[depth], tree.scores
    scale = 1 / slack
    for row in range(size):
        scores[ROWS, row] = 0.0
    for start in range(0, size, LANES):
        by_column = splat(0.0)
        for row in range(size):
            weight = subtree_weight(maximum(1.0 - load(reduced, row, start) * scale, 0.0))
            by_column += weight
            scores[ROWS, row] += total(weight)
        store(by_column, scores, COLUMNS, start)


@kernel
def best_line(tree: Tree, path: Path, depth: int) -> tuple[int, int]:
    """The line with the least score. No child ever places an idle facility."""
    size = path.size - depth
    idle = path.size - tree.rules.real_rows
    scores = tree.scores
    best_side, best, lowest = 0, 0, np.inf
    for side in range(1 if idle else 2):
        for line in range(size - idle):
            if scores[side, line] < lowest:
                best_side, best, lowest = side, line, scores[side, line]
    return best_side, best


@kernel
def list_children(tree: Tree, path: Path, depth: int, side: int, line: int, slack: float) -> None:
    """Write the children along a line, lowest bound first."""
    level, children, reduced = tree.levels[depth], tree.children[depth], path.reduced[depth]
    count, weights = 0, 0.0
    for other in range(path.size - depth):
        row, column = (line, other) if side == ROWS else (other, line)
        if reduced[row, column] == np.inf:
            continue
        bound = level.value + reduced[row, column]
        place = count
        while place and children[place - 1].bound > bound:
            children[place] = children[place - 1]
            place -= 1
        child = children[place]
        child.row, child.column, child.bound = row, column, bound
        child.share = subtree_weight(1.0 - reduced[row, column] / slack) + 1e-12
        weights += child.share
        count += 1
    for k in range(count):
        children[k].bound = max(children[k].bound, level.bound)
        children[k].share *= level.share / weights
    level.children, level.visited = count, 0
