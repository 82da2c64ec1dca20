"""The three relaxations of section 4, as data that the solvers and their certificates share.

Each minimises ``Tr(A (Y1 - Y2))`` over doubly stochastic X, where Yk stands for ``X Bk X'``.
`conic.py` spells out every constraint. The models differ in the splitting, and in which sums and
differences of Y1 and Y2 get the entrywise and the row-norm constraints.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.bounders.sdrms import splitting
from bnb_qap.bounders.sdrms.splitting import Splitting
from bnb_qap.presolve.matrices import off_diagonal
from bnb_qap.system.arrays import Floats, Mask

# A combination of Y1 and Y2, as its two coefficients.
Y1, Y2 = np.eye(2)


class Formulation(NamedTuple):
    """A splitting, and the combinations that are held entrywise (`boxes`) and by row (`norms`)."""

    split: Callable[[Floats], Splitting]
    boxes: Floats
    norms: Floats


MODELS = {
    "svd": Formulation(
        splitting.orthogonal_splitting,
        boxes=np.array([Y1, Y2, Y1 - Y2, Y1 + Y2]),
        norms=np.array([Y1, Y2, Y1 - Y2, Y1 + Y2]),
    ),
    "sum": Formulation(
        splitting.sum_matrix_splitting,
        boxes=np.array([Y2, Y1 - Y2, Y1 + Y2]),
        norms=np.array([Y2, Y1 - Y2, Y1 + Y2]),
    ),
    "one": Formulation(
        splitting.one_matrix_splitting,
        boxes=np.array([Y2]),
        norms=np.array([Y1 - Y2]),
    ),
}


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One model on one node. A and B are symmetric, and scaled to entries of about 1."""

    model: Formulation
    a: Floats
    splitting: Splitting
    linear: Floats
    allowed: Mask

    @property
    def factors(self) -> tuple[Floats, Floats]:
        """F1 and F2. A factor without rows has no semidefinite block."""
        return self.splitting.f1, self.splitting.f2

    def combined(self, combinations: Floats) -> Floats:
        """The matrices M for which these combinations of Y1 and Y2 stand for ``X M X'``."""
        return np.tensordot(combinations, np.array([self.splitting.b1, self.splitting.b2]), 1)


class Multipliers(NamedTuple):
    """Lagrange multipliers. They need be neither optimal nor feasible.

    Attributes
    ----------
    blocks
        For each of F1 and F2, that of its semidefinite block, or None.
    boxes
        For each box, that of the upper limit less that of the lower.
    norms
        For each norm constraint, the direction in which each row is held back.
    """

    blocks: list[Any]
    boxes: Floats
    norms: Floats


def nearest_sum_matrix(matrix: Floats) -> Floats:
    """The u for which ``u e' + e u'`` is nearest to a symmetric matrix off the diagonal."""
    n, sums = len(matrix), matrix.sum(axis=1) - matrix.diagonal()
    return (sums - sums.sum() / (2 * n - 2)) / (n - 2) if n > 2 else sums / 2


def row_range(matrix: Floats) -> tuple[Floats, Floats]:
    """The paper's ``min(B_off)`` and ``max(B_off)``."""
    rows = off_diagonal(matrix)
    return rows.min(axis=1), rows.max(axis=1)


def row_norms(matrix: Floats) -> Floats:
    """The paper's ``L2(B)``."""
    return np.linalg.norm(matrix, axis=-1)
