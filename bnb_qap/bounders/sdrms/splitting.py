"""The three minimal-trace splittings ``B = B1 - B2`` of a symmetric matrix."""

from dataclasses import dataclass

import numpy as np

from bnb_qap.presolve.matrices import complement_basis
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints

# Eigenvalues below this share of the largest count as zero. The certificate covers what is lost.
RANK_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Splitting:
    """``B1 = F1'F1 + u e' + e u' + Diag(d)`` and ``B2 = F2'F2``.

    The orthogonal splitting has ``u = d = 0``. The other two have no rows in F1, and the
    one-matrix splitting has ``u = alpha / 2`` and ``d = beta`` throughout.
    """

    f1: Floats
    f2: Floats
    u: Floats
    d: Floats

    @property
    def b1(self) -> Floats:
        """The part that is added."""
        return self.f1.T @ self.f1 + np.add.outer(self.u, self.u) + np.diag(self.d)

    @property
    def b2(self) -> Floats:
        """The part that is taken away, which is positive semidefinite."""
        return self.f2.T @ self.f2

    def cut(self, free: Ints) -> "Splitting":
        """A splitting of the principal submatrix: such a part of a PSD matrix is PSD."""
        return Splitting(self.f1[:, free], self.f2[:, free], self.u[free], self.d[free])


def orthogonal_splitting(matrix: Floats) -> Splitting:
    """The positive and the negative part of the spectrum (17)."""
    zeros = np.zeros(len(matrix))
    return Splitting(_factor(matrix), _factor(-matrix), zeros, zeros)


def one_matrix_splitting(matrix: Floats) -> Splitting:
    """``B1 = alpha E + beta I`` with the least trace (25).

    Let w be ``B e / sqrt(n)`` in the eigenbasis of B on the complement of e. By a Schur complement,
    the least alpha for a given beta has ``n alpha + beta = e'Be / n + sum(w^2 / (beta - values))``.
    So ``alpha + beta`` falls for as long as ``sum(w^2 / (beta - values)^2)`` exceeds n - 1.
    """
    n, basis = len(matrix), complement_basis(len(matrix))
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    w = vectors.T @ basis.T @ matrix.sum(axis=1) / np.sqrt(n)
    scale = np.abs(matrix).max() or 1.0
    low = values[-1] + 1e-11 * scale
    beta = low + np.linalg.norm(w)
    for _ in range(60):
        middle = (low + beta) / 2
        low, beta = (
            (middle, beta) if np.sum((w / (middle - values)) ** 2) > n - 1 else (low, middle)
        )
    alpha = (matrix.sum() / n + np.sum(w**2 / (beta - values)) - beta) / n
    rest = alpha + beta * np.eye(n) - matrix
    return Splitting(
        np.zeros((0, n)), _factor(rest, scale), np.full(n, alpha / 2), np.full(n, beta)
    )


def sum_matrix_splitting(matrix: Floats) -> Splitting:
    """``B1 = u e' + e u' + Diag(d)`` with the least trace (29).

    With ``P = I - E / n``, that is the least ``sum(d)`` for which ``B2 = P (Diag(d) - B) P`` is
    PSD. Then u follows from ``B2 e = 0``.
    """
    n, scale = len(matrix), np.abs(matrix).max() or 1.0
    d = scale * _least_diagonal(matrix / scale)
    shifted, projector = np.diag(d) - matrix, np.eye(n) - 1 / n
    u = shifted.mean() / 2 - shifted.mean(axis=1)
    return Splitting(np.zeros((0, n)), _factor(projector @ shifted @ projector, scale), u, d)


def _least_diagonal(matrix: Floats) -> Floats:
    """Minimise ``sum(d)`` with ``Z = V'(Diag(d) - B)V`` PSD, by primal-dual interior points.

    The dual asks for a PSD matrix W with ``diag(V W V') = e``. With only n unknowns, a Newton step
    costs a few n by n factorisations.
    """
    n, v = len(matrix), complement_basis(len(matrix))
    d = np.full(n, np.abs(matrix).sum(axis=1).max() + 1)
    w = np.eye(n - 1) * n / (n - 1)
    step = 0.0
    for _ in range(100):
        watch.check()
        z = v.T @ (np.diag(d) - matrix) @ v
        gap = np.vdot(z, w)
        if gap < 1e-10 * n:
            break
        target = (0.1 if step > 0.7 else 0.5) * gap / (n - 1)
        try:
            inverse = np.linalg.inv(z)
            lifted = v @ inverse @ v.T
            newton = lifted * (v @ w @ v.T) * (1 + 1e-14 * np.eye(n))
            d_change = np.linalg.solve(newton, target * lifted.diagonal() - 1)
            z_change = (v.T * d_change) @ v
            w_change = target * inverse - w - inverse @ z_change @ w
            w_change = (w_change + w_change.T) / 2
            d_step, w_step = _safe_step(z, z_change), _safe_step(w, w_change)
        except np.linalg.LinAlgError:
            break  # At the limit of precision. Every d so far is feasible.
        d, w, step = d + d_step * d_change, w + w_step * w_change, min(d_step, w_step)
    return d


def _safe_step(matrix: Floats, change: Floats) -> float:
    """A step of at most 1 along `change` that keeps the matrix positive definite."""
    whiten = np.linalg.inv(np.linalg.cholesky(matrix))
    return 0.95 / max(-np.linalg.eigvalsh(whiten @ change @ whiten.T)[0], 0.95)


def _factor(matrix: Floats, scale: float = 0.0) -> Floats:
    """F with orthogonal rows, as few as can be, such that F'F is the matrix's positive part."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > RANK_TOLERANCE * max(np.abs(values).max(), scale)
    return np.ascontiguousarray((vectors[:, kept] * np.sqrt(values[kept])).T)
