"""A smoother problem whose good solutions are good starts, where the flows form a sparse graph.

If all but the nearest locations are about equally far, a swap is rewarded only for making
neighbours meet. Patches then freeze, each turned its own way, and no walk can turn a whole patch.
Letting both matrices diffuse makes distant facilities feel each other too, so one order prevails.
"""

from dataclasses import replace

import numpy as np

from bnb_qap.presolve.matrices import off_diagonal, symmetric_part
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats

# A matrix is a sparse graph if at most this share of its entries differ from the usual one.
SPARSE = 0.15
# Smaller problems have too few patches for it to matter.
SMALLEST = 41
# The diffusion lasts for about this many steps of a random walk.
HOPS = 8.0


def pull_of(root: Subproblem) -> int:
    """1 if high flows are to meet low distances, -1 for the reverse, and 0 with no sparse graph."""
    for sign, matrix in ((1, root.flow), (-1, root.distance)) if root.size >= SMALLEST else ():
        entries = off_diagonal(matrix)
        unusual = entries - np.median(entries)
        if 0 < np.mean(unusual != 0) <= SPARSE:
            return sign if np.sign(unusual).sum() > 0 else -sign
    return 0


def smoothed(root: Subproblem, pull: int) -> Subproblem:
    """It has the root's mask, and no linear term."""
    flow, closeness = _diffused(pull * root.flow), _diffused(-pull * root.distance)
    return replace(root, flow=flow, distance=-closeness, linear=np.zeros_like(root.linear))


def _diffused(matrix: Floats) -> Floats:
    """The heat kernel of the graph of the entries above the median, off the diagonal."""
    matrix, between = symmetric_part(matrix), ~np.eye(len(matrix), dtype=bool)
    weights = np.maximum(matrix - np.median(matrix[between]), 0) * between
    degrees = weights.sum(axis=1)
    if not degrees.any():
        return weights
    values, vectors = np.linalg.eigh((np.diag(degrees) - weights) / degrees[degrees > 0].mean())
    return symmetric_part(vectors * np.exp(-HOPS * values) @ vectors.T) * between
