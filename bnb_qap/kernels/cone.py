"""The semidefinite part of a float32 matrix that changes little from one step to the next.

It is computed exactly now and then, and in between by the derivative of that projection. The
derivative scales each entry, in the old eigenbasis, by a number from 0 to 1. So it is as stable as
a projection, and takes only four products with the positive eigenvectors.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_index, kernel
from bnb_qap.kernels.lapack import (
    PLAIN,
    TURN_LEFT,
    TURN_RIGHT,
    EigenSpace,
    ProductSpace,
    decompose,
    product,
)
from bnb_qap.system.arrays import Floats, Ints

f32 = np.float32
# Eigenvalues up to this count as zero.
NEGLIGIBLE = 1e-7


class Cone(NamedTuple):
    """The last exact projection, which is ``F.T @ F`` for the first `rank` rows F of `factor`.

    The matrices have the order `span`. The cone may be a face: those whose range is within the
    `order` orthonormal rows of `basis`. `vectors` are the eigenvectors in rows, of length `span`.
    """

    order: int
    span: int
    basis: Floats
    vectors: Floats
    rank: Ints
    factor: Floats
    slopes: Floats
    halves: Floats
    eigen: EigenSpace
    blas: ProductSpace

    @classmethod
    def make(cls, order: int, basis: Floats | None = None) -> "Cone":
        """Room for this order, or for this face. Rows past the rank are never touched."""
        eigen, span = EigenSpace.make(order, f32), order if basis is None else basis.shape[1]
        arrays = np.empty((5, order, span), f32)
        return cls(
            order=order,
            span=span,
            basis=np.zeros((0, span), f32) if basis is None else np.ascontiguousarray(basis, f32),
            vectors=eigen.matrix if basis is None else arrays[4],
            rank=np.zeros(1, np.int64),
            factor=arrays[0],
            slopes=arrays[1],
            halves=arrays[2:4],
            eigen=eigen,
            blas=ProductSpace.make(),
        )


@kernel
def project(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part of a symmetric matrix."""
    order, span, values = cone.order, cone.span, cone.eigen.values
    _decompose(cone, matrix)
    first = order - 1
    while first and values[first - 1] > NEGLIGIBLE:
        first -= 1
    cone.rank[0] = rank = order - first
    for k in range(rank):
        value = max(values[first + k], f32(NEGLIGIBLE))
        root, vector = np.sqrt(value), cone.vectors[first + k]
        for j in range(as_index(span)):
            cone.factor[k, j] = vector[j] * root
        for j in range(as_index(order)):
            # Entries between two positive eigenvectors are counted from both sides.
            cone.slopes[k, j] = value / (value - min(values[j], f32(0))) if j < first else f32(0.5)
    product(cone.blas, cone.factor, cone.factor, out, (span, rank, span), TURN_LEFT)


@kernel
def _decompose(cone: Cone, matrix: Floats) -> None:
    order, span, basis, inner = cone.order, cone.span, cone.basis, cone.eigen.matrix
    if len(basis):
        product(cone.blas, basis, matrix, cone.halves[0], (order, span, span), PLAIN)
        product(cone.blas, cone.halves[0], basis, inner, (order, span, order), TURN_RIGHT)
    else:
        for i in range(as_index(order)):
            for j in range(as_index(order)):
                inner[i, j] = matrix[i, j]
    decompose(cone.eigen, order)
    if len(basis):
        product(cone.blas, inner, basis, cone.vectors, (order, order, span), PLAIN)


@kernel
def follow(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part to first order. It may be slightly indefinite."""
    order, span, rank, vectors, blas = cone.order, cone.span, cone.rank[0], cone.vectors, cone.blas
    kept, half, turned = vectors[order - rank :], cone.halves[0], cone.halves[1]
    product(blas, kept, matrix, half, (rank, span, span), PLAIN)
    product(blas, half, vectors, turned, (rank, span, order), TURN_RIGHT)
    for k in range(as_index(rank)):
        for j in range(as_index(order)):
            turned[k, j] *= cone.slopes[k, j]
    product(blas, turned, vectors, half, (rank, order, span), PLAIN)
    product(blas, kept, half, out, (span, rank, span), TURN_LEFT)
    for i in range(as_index(span)):
        for j in range(i + as_index(1)):
            out[i, j] = out[j, i] = out[i, j] + out[j, i]
