"""A node lifted to ``Y = x x'``, where x marks which of the allowed pairs a permutation uses.

The cost is ``<costs, Y>``. Y is semidefinite with trace n, has no negative entry, and is zero where
two pairs clash. It also lies in a *face* of the cone: x has equal sums over all rows and columns.
"""

from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.bounders.linear import assignment_bound, centred_costs
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.assignment import solve_assignment
from bnb_qap.plain.matrices import symmetric_part
from bnb_qap.plain.precision import ROUNDING_PER_TERM
from bnb_qap.subproblem import Subproblem


class Lifted:
    """The relaxation's data. Forbidden pairs have no row or column in it.

    Attributes
    ----------
    normals
        An orthonormal basis of the face's complement. It has under 2n columns, so projecting
        with it is far cheaper than with a basis of the face.
    """

    def __init__(self, node: Subproblem) -> None:
        self.node = node
        self.rows, self.columns = rows, columns = np.nonzero(node.allowed)
        linear, taken = centred_costs(node.linear, node.allowed)
        self.constant = node.constant + taken
        self._quadratic = symmetric_part(
            node.flow[rows][:, rows] * node.distance[columns][:, columns]
        )
        self.costs = self._quadratic + np.diag(linear[rows, columns])
        self.compatible = (rows[:, None] == rows) == (columns[:, None] == columns)
        lines = np.arange(node.size)
        sums = np.hstack([rows[:, None] == lines, columns[:, None] == lines]) - 1 / node.size
        basis, weights, _ = np.linalg.svd(sums, full_matrices=False)
        self.normals = basis[:, weights > 1e-8]

    def certify(self, multiplier: Floats) -> Bound:
        """A valid bound from any matrix Z, as ``<costs + Z, Y> - <Z, Y>``.

        On the face, ``x'Zx`` is at most n times Z's largest eigenvalue there. In the other term,
        each pair in use meets one pair of every other row, and pays at least the cheapest.
        """
        # The eigenvalue reads one triangle of Z and the costs read both, so the two must agree.
        n, z = self.node.size, symmetric_part(multiplier.astype(float))
        norm = float(np.linalg.norm(z))
        if not np.isfinite(norm):
            raise np.linalg.LinAlgError("the multiplier is not finite")
        largest = np.linalg.eigvalsh(onto_face(z, self.normals, -norm))[-1]
        rest = self._quadratic + z
        costs = rest.diagonal() - largest
        rest[~self.compatible] = np.inf
        np.fill_diagonal(rest, 0)
        starts = np.searchsorted(self.rows, np.arange(n))
        costs += np.minimum.reduceat(rest, starts, axis=1).sum(axis=1)
        return assignment_bound(self.node, self._by_pair(costs - ROUNDING_PER_TERM * len(z) * norm))

    def rounded(self, bound: Bound, y: Floats) -> Bound:
        """The bound, with the permutation nearest to Y as its suggestion."""
        nearest = solve_assignment(
            np.where(self.node.allowed, -self._by_pair(y.diagonal()), np.inf)
        )
        return replace(bound, suggestion=nearest[2])

    def pair_numbers(self, root_size: int) -> Ints:
        """A rising number for each pair, which is the same at every node."""
        return self.node.facilities[self.rows] * root_size + self.node.locations[self.columns]

    def _by_pair(self, values: Floats) -> Floats:
        matrix = np.zeros(self.node.allowed.shape)
        matrix[self.rows, self.columns] = values
        return matrix


def onto_face(matrix: Floats, normals: Floats, elsewhere: float = 0.0) -> Floats:
    """``P M P`` for the projector P onto the face, with the eigenvalue `elsewhere` off it."""
    across = matrix @ normals
    corner = normals.T @ across + elsewhere * np.eye(normals.shape[1], dtype=normals.dtype)
    across -= normals @ corner / 2
    return matrix - np.hstack([across, normals]) @ np.hstack([normals, across]).T
