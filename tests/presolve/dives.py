"""Random ways down from a capacitated root, through the kernels that a search uses."""

import numpy as np

from bnb_qap.bounders.compiled import _fix_pair
from bnb_qap.presolve.reduction import Path


def random_dive(root, seed):
    """Yield the path and its depth, until one row is left or one has no column."""
    rng, path = np.random.default_rng(seed), Path.make(root)
    for depth in range(root.size):
        yield path, depth
        allowed = mask_at(path, depth)
        if depth == root.size - 1 or not allowed.any(axis=1).all():
            return
        row = int(rng.integers(len(allowed)))
        _fix_pair(path, depth, row, int(rng.choice(np.flatnonzero(allowed[row]))))


def mask_at(path, depth):
    return path.linear[depth, : path.size - depth, : path.columns] < np.inf
