"""The matrix splittings ``B = B1 - B2`` behind the SDRMS bounds, for matrices up to size 256.

Numbers in parentheses refer to Peng, Zhu, Luo and Toh (2013). No conic solver is needed.
"""

import numpy as np
from numpy.typing import ArrayLike

from bnb_qap.bounders.sdrms import splitting
from bnb_qap.bounders.sdrms.splitting import Splitting
from bnb_qap.errors import InputError
from bnb_qap.inputs.tables.table import square_table
from bnb_qap.presolve.matrices import symmetric_part
from bnb_qap.system.arrays import Floats

__all__ = ["Splitting", "is_redundant", "one_matrix", "orthogonal", "sum_matrix"]


def orthogonal(matrix: ArrayLike) -> Splitting:
    """The positive and the negative part of the spectrum (17), as SDRMS-SVD uses."""
    return splitting.orthogonal_splitting(_symmetric(matrix, "the matrix"))


def one_matrix(matrix: ArrayLike) -> Splitting:
    """``B1 = alpha E + beta I`` of least trace (25): alpha is ``2 u[0]``, and beta ``d[0]``."""
    return splitting.one_matrix_splitting(_symmetric(matrix, "the matrix"))


def sum_matrix(matrix: ArrayLike) -> Splitting:
    """``B1 = u e' + e u' + Diag(d)`` of least trace (29)."""
    return splitting.sum_matrix_splitting(_symmetric(matrix, "the matrix"))


def is_redundant(b1: ArrayLike, b2: ArrayLike, tolerance: float = 1e-7) -> bool:
    """Whether some nonzero PSD matrix can be taken off both PSD parts (Proposition 2.3).

    The proposition's programme has a positive optimum exactly when the two ranges share a vector,
    that is, when the rank of ``b1 + b2`` is less than the sum of the ranks. Eigenvalues below
    `tolerance` times the largest count as zero.
    """
    first, second = _symmetric(b1, "b1"), _symmetric(b2, "b2")
    if first.shape != second.shape:
        raise InputError(f"b1 has shape {first.shape} and b2 {second.shape}; they must agree")
    spectra = np.linalg.eigvalsh([first, second, first + second])
    zero = tolerance * np.abs(spectra).max()
    if spectra.min() < -zero:
        raise InputError("b1 and b2 must be positive semidefinite")
    ranks = (spectra > zero).sum(axis=1)
    return bool(ranks[2] < ranks[0] + ranks[1])


def _symmetric(data: ArrayLike, name: str) -> Floats:
    matrix = square_table(data, name).values.astype(float)
    if len(matrix) < 2 or np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise InputError(f"{name} must be symmetric, and of size 2 or more")
    return symmetric_part(matrix)
