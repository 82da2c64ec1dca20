"""The relaxation's data: what all nodes share, and what follows from that at one node."""

import copy
import functools
from typing import NamedTuple

import numpy as np

from bnb_qap.presolve.matrices import off_diagonal
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints, Mask

# A linear term slows the splitting little, so only this share of its standard deviation counts.
LINEAR_SHARE = 0.05


class Geometry(NamedTuple):
    """Both matrices' mean entries, the regions in rows, and the cone's directions in columns.

    The first `clusters` of the regions lie far from all other locations.
    """

    flow_mean: float
    distance_mean: float
    members: Mask
    directions: Floats
    clusters: int = 0

    @classmethod
    def of(
        cls, root: Subproblem, members: Mask, directions: Floats, clusters: int = 0
    ) -> "Geometry":
        """The model of a root, with these regions and directions among its locations."""
        flow, distance = (float(off_diagonal(x).mean()) for x in (root.flow, root.distance))
        return cls(flow, distance, members, directions, clusters)

    @property
    def width(self) -> int:
        """The number of directions."""
        return self.directions.shape[1]

    def up_to(self, width: int) -> "Geometry":
        """The model whose cone has only the first directions."""
        return self._replace(directions=self.directions[:, :width])


class Relaxation:
    """The model at one node.

    Attributes
    ----------
    flow, distance
        The symmetric and the skew part of each, less the mean, which float32 would round badly.
    constant
        What the means add to every permutation's quadratic term.
    members, means, z
        The regions among the free locations, their indicators' means, and the differences.
    basis
        Orthonormal columns that span the model's directions on the free locations, centred.
    """

    def __init__(self, model: Geometry, node: Subproblem) -> None:
        self.node, self.size, self.clusters = node, node.size, model.clusters
        self.flow = _parts(node.flow, model.flow_mean)
        self.distance = _parts(node.distance, model.distance_mean)
        self.constant = float(
            model.distance_mean * node.flow.sum() + model.flow_mean * self.distance[0].sum()
        )
        self.members = model.members[:, node.locations]
        self.means = self.members.mean(axis=1)
        self.z = self.members - self.means[:, None]
        spanned = model.directions[node.locations]
        vectors, lengths, _ = np.linalg.svd(spanned - spanned.mean(axis=0), full_matrices=False)
        self.basis = vectors[:, lengths > 1e-6]
        self.width = self.basis.shape[1]

    def in_terms_of(self, basis: Floats, means: Floats) -> "Relaxation":
        """The same node with any basis, and any means in its z. It can only be certified."""
        other = copy.copy(self)
        other.basis, other.width = basis, basis.shape[1]
        other.means, other.z = means, self.members - means[:, None]
        return other

    def deviation(self) -> float:
        """About the standard deviation of the cost over all permutations. It is never zero."""
        flow, distance = (
            np.sqrt(np.mean(centred(parts) ** 2, axis=(1, 2)))
            for parts in (self.flow, self.distance)
        )
        linear = np.sqrt(self.size * np.mean(centred(self.filled_linear()) ** 2))
        return float(max(self.size * flow @ distance, LINEAR_SHARE * linear)) or 1.0

    def filled_linear(self) -> Floats:
        """The linear term, with its mean on the forbidden pairs."""
        node = self.node
        return np.where(node.allowed, node.linear, node.linear[node.allowed].mean())


def centred(matrices: Floats) -> Floats:
    """Each matrix less its row and column means."""
    matrices = matrices - matrices.mean(axis=-2, keepdims=True)
    return matrices - matrices.mean(axis=-1, keepdims=True)


def even_shares(size: int, count: int) -> list[Ints]:
    """Deal the facilities to and fro among threads, as each has fewer blocks than the last."""
    if count == 1:
        return []
    turn = np.arange(size) % (2 * count)
    owner = np.minimum(turn, 2 * count - 1 - turn)
    return [np.flatnonzero(owner == each) for each in range(min(count, size))]


@functools.cache
def block_numbers(size: int) -> Ints:
    """Where block ``[i, k]`` is kept, for ``i <= k``."""
    numbers = np.zeros((size, size), int)
    numbers[np.triu_indices(size)] = np.arange(size * (size + 1) // 2)
    return numbers


def _parts(matrix: Floats, mean: float) -> Floats:
    shifted = matrix - mean * (1 - np.eye(len(matrix)))
    return np.array([shifted + shifted.T, shifted - shifted.T]) / 2
