"""Sets of locations whose cuts add up to the distance, found from the matrix alone."""

from typing import NamedTuple

import numpy as np

from bnb_qap.presolve.matrices import complement_basis, off_diagonal, symmetric_part
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Mask

# At most this many regions are kept. On clustered sites, more add little to the bound.
MOST_REGIONS = 48
# A region that carries less than this share of the heaviest is dropped.
LIGHTEST = 1e-4
# The fit takes in this many cuts at a time. It ends once it needs this many, or after these rounds.
NEWCOMERS, MOST_CUTS, MOST_ROUNDS = 32, 160, 40
# A region is a cluster if crossing its edge costs this many times the step to a neighbour.
APART = 4.0


class Regions(NamedTuple):
    """The regions in rows, heaviest first, and the share of the matrix that they explain.

    `directions` is an orthonormal basis, in columns, of the vectors whose entries sum to zero.
    The first `rank` of them span the regions that carry the matrix.
    """

    members: Mask
    explained: float
    directions: Floats
    rank: int = 0
    clusters: int = 0


def find_regions(matrix: Floats, most: int = MOST_REGIONS) -> Regions:
    """Fit the matrix, or its negative, by a nonnegative sum of cut matrices."""
    symmetric = symmetric_part(matrix) / (np.abs(matrix).max() or 1.0)
    fits = _fitted(symmetric, most), _fitted(-symmetric, most)
    return max(fits, key=lambda regions: regions.explained)


def _fitted(distance: Floats, most: int) -> Regions:
    n, target = len(distance), _core(distance)
    members = _candidates(distance)
    nothing = Regions(members[:0], 0.0, complement_basis(n))
    if not len(members) or not np.abs(target).max() > 1e-12:
        return nothing
    try:
        carried = _sparse_fit(members, target) * _lengths(members)
        kept = np.argsort(-carried, kind="stable")[:most]
        kept = kept[carried[kept] >= LIGHTEST * carried.max()]
        weights = _fit(members[kept], target)
    except RuntimeError:  # The fit did not settle.
        return nothing
    residual = np.linalg.norm(target - _sum_of_cuts(members[kept], weights))
    members, weights = members[kept][weights > 0], weights[weights > 0]
    if not len(members):
        return nothing
    explained = 1 - (residual / np.linalg.norm(target)) ** 2
    closeness, is_cluster = _closeness(distance), weights > APART * _spacing(members, weights)
    order = np.argsort(~is_cluster, kind="stable")
    members, weights = members[order], weights[order]
    # On a grid this is a chessboard's colouring. It carries none of the distance, but its cuts
    # say that no three facilities are all neighbours.
    alternating = np.linalg.eigh(closeness)[1][:, 0] > 0
    return Regions(
        members=np.vstack([members, alternating])[:most],
        explained=float(explained),
        directions=_directions(closeness, members, weights),
        rank=int(np.linalg.matrix_rank(members - members.mean(axis=1, keepdims=True))),
        clusters=int(is_cluster.sum()),
    )


def _spacing(members: Mask, weights: Floats) -> float:
    """The usual fitted distance from a location to the nearest that it can be told from."""
    apart = members.T * weights @ ~members
    return float(np.median(np.where(apart + apart.T > 0, apart + apart.T, np.inf).min(axis=1)))


def _sparse_fit(members: Mask, target: Floats) -> Floats:
    """Nonnegative least squares, on a growing set of the cuts."""
    weights, lengths = np.zeros(len(members)), _lengths(members)
    noise = 1e-7 * np.linalg.norm(target)
    for _ in range(MOST_ROUNDS):
        watch.check()
        is_taken = weights * lengths > noise
        residual = target - _sum_of_cuts(members[is_taken], weights[is_taken])
        gains = _products(members, residual) / lengths
        if gains.max() <= noise or is_taken.sum() > MOST_CUTS:
            break
        is_taken[np.argsort(-gains, kind="stable")[:NEWCOMERS]] = True
        weights[:] = 0.0
        weights[is_taken] = _fit(members[is_taken], target)
    return weights


def _fit(members: Mask, target: Floats) -> Floats:
    """Nonnegative least squares, from the cuts' inner products alone."""
    from scipy.optimize import nnls

    z = members - members.mean(axis=1, keepdims=True)
    squared = (z**2).sum(axis=1)
    gram = _gram(z @ z.T, z**2 @ z.T**2, squared[:, None], squared, len(z.T))
    values, vectors = np.linalg.eigh(gram)
    roots, vectors = np.sqrt(values[is_seen := values > 1e-12 * values[-1]]), vectors[:, is_seen]
    return nnls((vectors * roots).T, _products(members, target) @ vectors / roots)[0]


def _gram(overlap: Floats, of_squares: Floats, first: Floats, second: Floats, n: int) -> Floats:
    """The inner product of the cores of two cuts, from those of their z and of their squares."""
    return 4 * (overlap**2 - n / (n - 2) * of_squares + first * second / ((n - 1) * (n - 2)))


def _lengths(members: Mask) -> Floats:
    """The length of each cut's core."""
    z = members - members.mean(axis=1, keepdims=True)
    squared = (z**2).sum(axis=1)
    return np.sqrt(_gram(squared, (z**4).sum(axis=1), squared, squared, len(z.T)))


def _products(members: Mask, core: Floats) -> Floats:
    """The inner product of each cut with a core."""
    return -2 * (members @ core * members).sum(axis=1)


def _sum_of_cuts(members: Mask, weights: Floats) -> Floats:
    """The core of that sum."""
    return _core(-2 * members.T * weights @ members)


def _candidates(distance: Floats) -> Mask:
    """The sets "nearer to a than to b", each once. One location alone says nothing new."""
    n, own = len(distance), distance.copy()
    np.fill_diagonal(own, -np.inf)
    sets = (own[:, None, :] < own[None, :, :]).reshape(n * n, n)
    packed = np.packbits(sets := sets ^ sets[:, :1], axis=1)
    sets = sets[np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)[1]]
    return sets[(sets.sum(axis=1) > 1) & (sets.sum(axis=1) < n - 1)]


def _core(matrix: Floats) -> Floats:
    """The entries off the diagonal, less any part ``u[j] + u[l]``: that is a linear cost."""
    n, is_off = len(matrix), 1 - np.eye(len(matrix))
    sums = (matrix * is_off).sum(axis=1)
    shifts = (sums - sums.sum() / max(2 * n - 2, 1)) / max(n - 2, 1)
    return (matrix - shifts - shifts[:, None]) * is_off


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
