"""Estimate a tree's size by visiting a sample of it.

With a budget of `samples`, a node is visited with probability ``min(1, samples * share)``: the top
of the tree in full, and about that many nodes on each level below. Counting each visit with the
inverse of its probability gives an unbiased estimate. A real search has infinitely many samples.
"""

import numpy as np

from bnb_qap.kernels.jit import kernel
from bnb_qap.presolve.reduction import Path
from bnb_qap.search.tree.dive.tree import Tree


@kernel
def is_sampled(tree: Tree, depth: int) -> bool:
    """Whether to visit the next child. Siblings share one random phase, so the count is steady."""
    cursor, level = tree.cursor[0], tree.levels[depth]
    if cursor.samples == np.inf:
        return True
    if level.visited == 0:
        cursor.random = cursor.random * np.uint64(6364136223846793005) + np.uint64(1)
        level.phase = cursor.random / 2.0**64
    chance = min(cursor.samples * tree.children[depth, level.visited].share, 1.0)
    level.phase += chance / min(cursor.samples * level.share, 1.0)
    if level.phase < 1:
        return False
    level.phase -= 1
    return True


@kernel
def book_sample(tree: Tree, path: Path, depth: int, nodes: float) -> None:
    """Add the work since the last call, spent at the node at `depth`, to the estimates."""
    cursor, work = tree.cursor[0], path.meter[0].work
    if cursor.samples < np.inf:
        weight = 1 / min(cursor.samples * tree.levels[depth].share, 1.0)
        cursor.estimated_nodes += weight * nodes
        cursor.estimated_work += weight * (work - cursor.booked_work)
        cursor.booked_work = work
