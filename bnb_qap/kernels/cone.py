"""The semidefinite part of a float32 matrix that changes little from one step to the next.

It is computed exactly now and then, and in between by the derivative of that projection. The
derivative scales each entry, in the old eigenbasis, by a number from 0 to 1. So it is as stable as
a projection, and takes only four products with the positive eigenvectors.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints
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

f32 = np.float32
# Eigenvalues up to this count as zero.
NEGLIGIBLE = 1e-7


class Cone(NamedTuple):
    """The last exact projection, which is ``F.T @ F`` for the first `rank` rows F of `factor`."""

    order: int
    rank: Ints
    factor: Floats
    slopes: Floats
    halves: Floats
    eigen: EigenSpace
    blas: ProductSpace

    @classmethod
    def make(cls, order: int) -> "Cone":
        """Room for matrices of this order. Rows past the rank are never touched."""
        arrays = np.empty((4, order, order), f32)
        eigen, blas = EigenSpace.make(order, f32), ProductSpace.make()
        return cls(order, np.zeros(1, np.int64), arrays[0], arrays[1], arrays[2:], eigen, blas)


@kernel
def project(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part of a symmetric matrix."""
    order, vectors, values = cone.order, cone.eigen.matrix, cone.eigen.values
    for i in range(as_index(order)):
        for j in range(as_index(order)):
            vectors[i, j] = matrix[i, j]
    decompose(cone.eigen, order)
    first = order - 1
    while first and values[first - 1] > NEGLIGIBLE:
        first -= 1
    cone.rank[0] = rank = order - first
    for k in range(rank):
        value = max(values[first + k], f32(NEGLIGIBLE))
        root, vector = np.sqrt(value), vectors[first + k]
        for j in range(as_index(order)):
            cone.factor[k, j] = vector[j] * root
            # Entries between two positive eigenvectors are counted from both sides.
            cone.slopes[k, j] = value / (value - min(values[j], f32(0))) if j < first else f32(0.5)
    product(cone.blas, cone.factor, cone.factor, out, (order, rank, order), TURN_LEFT)


@kernel
def follow(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part to first order. It may be slightly indefinite."""
    order, rank, vectors, blas = cone.order, cone.rank[0], cone.eigen.matrix, cone.blas
    kept, half, turned = vectors[order - rank :], cone.halves[0], cone.halves[1]
    product(blas, kept, matrix, half, (rank, order, order), PLAIN)
    product(blas, half, vectors, turned, (rank, order, order), TURN_RIGHT)
    for k in range(as_index(rank)):
        for j in range(as_index(order)):
            turned[k, j] *= cone.slopes[k, j]
    product(blas, turned, vectors, half, (rank, order, order), PLAIN)
    product(blas, kept, half, out, (order, rank, order), TURN_LEFT)
    for i in range(as_index(order)):
        for j in range(i + as_index(1)):
            out[i, j] = out[j, i] = out[i, j] + out[j, i]
