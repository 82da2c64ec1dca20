"""Sets of locations whose cuts add up to the distance, found from the matrix alone."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from bnb_qap.arrays import Floats, Mask
from bnb_qap.bounders.dnn.cost_model import CostModel
from bnb_qap.plain.matrices import complement_basis, off_diagonal, symmetric_part
from bnb_qap.system import watch

# At most this many regions are kept: each costs about as much as one more direction of the cone.
MOST_REGIONS = 16
# A region that carries less than this share of the heaviest is dropped.
LIGHTEST = 1e-3
# The fit takes in this many cuts at a time. It ends once it needs this many, or after these rounds.
NEWCOMERS, MOST_CUTS, MOST_ROUNDS = 32, 160, 40


class Regions(NamedTuple):
    """The regions in rows, heaviest first, and the share of the matrix that they explain.

    `directions` is an orthonormal basis, in columns, of the vectors whose entries sum to zero.
    The first `rank` of them span the regions that carry the matrix.
    """

    members: Mask
    explained: float
    directions: Floats
    rank: int = 0


def find_regions(matrix: Floats) -> Regions:
    """Fit the matrix, or its negative, by a nonnegative sum of cut matrices."""
    if len(matrix) > CostModel.largest:
        return Regions(np.zeros((0, len(matrix)), bool), 0.0, complement_basis(len(matrix)))
    symmetric = symmetric_part(matrix) / (np.abs(matrix).max() or 1.0)
    return max(_fitted(symmetric), _fitted(-symmetric), key=lambda regions: regions.explained)


def _fitted(distance: Floats) -> Regions:
    n, target = len(distance), _core(distance)
    members = _candidates(distance)
    nothing = Regions(members[:0], 0.0, complement_basis(n))
    if not len(members) or not np.abs(target).max() > 1e-12:
        return nothing
    cuts = _core((members[:, :, None] != members[:, None, :]).astype(float))
    try:
        weights = _sparse_fit(cuts, target)
        carried = weights * np.linalg.norm(cuts, axis=1)
        kept = np.argsort(-carried, kind="stable")[:MOST_REGIONS]
        kept = kept[carried[kept] >= LIGHTEST * carried.max()]
        weights, residual = nnls(cuts[kept].T, target)
    except RuntimeError:  # The fit did not settle.
        return nothing
    members, weights = members[kept][weights > 0], weights[weights > 0]
    if not len(members):
        return nothing
    explained = 1 - (residual / np.linalg.norm(target)) ** 2
    closeness = _closeness(distance)
    # On a grid this is a chessboard's colouring. It carries none of the distance, but its cuts
    # say that no three facilities are all neighbours.
    alternating = np.linalg.eigh(closeness)[1][:, 0] > 0
    return Regions(
        members=np.vstack([members, alternating])[:MOST_REGIONS],
        explained=float(explained),
        directions=_directions(closeness, members, weights),
        rank=int(np.linalg.matrix_rank(members - members.mean(axis=1, keepdims=True))),
    )


def _sparse_fit(cuts: Floats, target: Floats) -> Floats:
    """Nonnegative least squares, on a growing set of the cuts.

    SciPy's solver holds Python's lock, and on all cuts it would do so for seconds.
    """
    weights, lengths = np.zeros(len(cuts)), np.linalg.norm(cuts, axis=1) + 1e-300
    noise = 1e-9 * np.linalg.norm(target)
    for _ in range(MOST_ROUNDS):
        watch.check()
        gains = cuts @ (target - weights @ cuts) / lengths
        is_taken = weights * lengths > noise
        if gains.max() <= noise or is_taken.sum() > MOST_CUTS:
            break
        is_taken[np.argsort(-gains, kind="stable")[:NEWCOMERS]] = True
        weights[:] = 0.0
        weights[is_taken] = nnls(cuts[is_taken].T, target)[0]
    return weights


def _candidates(distance: Floats) -> Mask:
    """The sets "nearer to a than to b", each once. One location alone says nothing new."""
    n, own = len(distance), distance.copy()
    np.fill_diagonal(own, -np.inf)
    sets = (own[:, None, :] < own[None, :, :]).reshape(n * n, n)
    sets = np.unique(sets ^ sets[:, :1], axis=0)
    return sets[(sets.sum(axis=1) > 1) & (sets.sum(axis=1) < n - 1)]


def _core(matrices: Floats) -> Floats:
    """The entries above the diagonal, less any part ``u[j] + u[l]``: that is a linear cost."""
    n = matrices.shape[-1]
    sums = matrices.sum(axis=-1)
    shifts = (sums - sums.sum(axis=-1, keepdims=True) / max(2 * n - 2, 1)) / max(n - 2, 1)
    first, second = np.triu_indices(n, 1)
    return matrices[..., first, second] - shifts[..., first] - shifts[..., second]


def _closeness(distance: Floats) -> Floats:
    apart = distance - off_diagonal(distance).min()
    np.fill_diagonal(apart, 0)
    closeness = np.exp(-apart / apart.mean() - 1)
    np.fill_diagonal(closeness, 1)
    return closeness


def _directions(closeness: Floats, members: Mask, weights: Floats) -> Floats:
    """The directions of the regions, and then the smoothest of the rest."""
    basis, fitted = complement_basis(len(closeness)), members.T * weights @ members / weights.sum()
    return basis @ np.linalg.eigh(basis.T @ (fitted + 1e-4 * closeness) @ basis)[1][:, ::-1]
