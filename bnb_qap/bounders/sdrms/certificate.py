"""From any multipliers to pair costs that provably underestimate the quadratic term.

The Lagrangian subtracts terms that are not negative at any permutation. What it leaves is linear
in X, Y1 and Y2. At a permutation ``Yk = X Bk X'``, so the part on Yk is a small QAP, bounded by its
Gilmore-Lawler costs. It vanishes as the multipliers converge, and the bound is valid before that.
"""

import numpy as np

from bnb_qap.bounders.glb.bounder import least_products
from bnb_qap.bounders.sdrms.formulations import (
    Multipliers,
    Relaxation,
    nearest_sum_matrix,
    row_norms,
    row_range,
)
from bnb_qap.presolve.matrices import symmetric_part
from bnb_qap.presolve.precision import ROUNDING_PER_TERM
from bnb_qap.system.arrays import Floats


def certified_costs(relaxation: Relaxation, multipliers: Multipliers) -> Floats:
    """Pair costs whose sum over any permutation X is at most ``Tr(A X (B1 - B2) X')``."""
    model, splitting, n = relaxation.model, relaxation.splitting, len(relaxation.a)
    boxes = multipliers.boxes * (1 - np.eye(n))
    costs = np.zeros((n, n))
    for box, matrix in zip(boxes, relaxation.combined(model.boxes), strict=True):
        low, high = row_range(matrix)
        costs -= np.outer(np.minimum(box, 0).sum(axis=1), low)
        costs -= np.outer(np.maximum(box, 0).sum(axis=1), high)
    costs -= row_norms(multipliers.norms).T @ row_norms(relaxation.combined(model.norms))

    on_y = np.array([relaxation.a, -relaxation.a])
    on_y += np.tensordot(model.boxes.T, boxes, 1) + np.tensordot(
        model.norms.T, multipliers.norms, 1
    )
    costs += np.outer(on_y[0].sum(axis=0) + on_y[0].sum(axis=1), splitting.u)
    costs += np.outer(on_y[0].diagonal(), splitting.d)

    weight = sum(np.abs(terms).sum() for terms in (relaxation.a, boxes, multipliers.norms))
    for factor, coefficients, block in zip(
        relaxation.factors, on_y, multipliers.blocks, strict=True
    ):
        if rank := len(factor):
            block = _nearest_psd(block)
            costs -= 2 * block[rank:, :rank] @ factor + np.trace(block[:rank, :rank]) / n
            costs += _leftover(symmetric_part(coefficients) - block[rank:, rank:], factor)
            weight += len(block) * np.trace(block)

    # Each term above is a multiplier times an entry or a row norm of B1 and B2.
    largest = 1 + row_norms(splitting.b1).max() + row_norms(splitting.b2).max()
    return costs - ROUNDING_PER_TERM * weight * largest


def _leftover(coefficients: Floats, factor: Floats) -> Floats:
    """Pair costs for ``<coefficients, X B X'>``, with ``B = F'F``.

    The diagonal and any sum-matrix are linear in X exactly: they play the part of the multipliers
    of ``diag(Y)`` and ``Y e``. The sum-matrix nearest off the diagonal is taken out first.
    """
    matrix, shift = factor.T @ factor, nearest_sum_matrix(coefficients)
    rest = coefficients - np.add.outer(shift, shift)
    exact = np.outer(rest.diagonal(), matrix.diagonal()) + 2 * np.outer(shift, matrix.sum(axis=1))
    return exact + least_products(rest, matrix)


def _nearest_psd(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(symmetric_part(matrix))
    return (vectors * np.maximum(values, 0)) @ vectors.T
