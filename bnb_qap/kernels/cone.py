"""The semidefinite part of a float32 matrix that changes little from one step to the next.

It is computed exactly now and then, and in between by the derivative of that projection. The
derivative scales each entry, in the old eigenbasis, by a number from 0 to 1. So it is as stable as
a projection, and takes only four products with the positive eigenvectors. If the negative ones are
fewer, it is the negative part that is followed, and taken off the matrix.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.eigen import Spectrum, decompose
from bnb_qap.kernels.jit import as_index, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.transposition import transpose
from bnb_qap.kernels.vector import LANES, load, minimum, store
from bnb_qap.system.arrays import Floats, Ints

f32 = np.float32
# Eigenvalues up to this count as zero.
NEGLIGIBLE = 1e-7


class Cone(NamedTuple):
    """The last exact projection, which is ``F.T @ F`` for the first `rank` rows F of `factor`.

    The matrices have the order `span`, and all but `factor` are padded. The cone may be a face: the
    matrices whose range is within the `order` orthonormal rows of `basis`.

    Attributes
    ----------
    vectors, columns
        The eigenvectors, of length `span`, in rows and in columns. The followed ones are last.
    rank, followed
        The number of positive eigenvalues, and that of the eigenvectors that are followed.
    slopes
        The derivative's scales, for each followed eigenvector and each other one.
    """

    order: int
    span: int
    basis: Floats
    vectors: Floats
    columns: Floats
    rank: Ints
    followed: Ints
    factor: Floats
    slopes: Floats
    halves: Floats
    eigen: Spectrum

    @classmethod
    def make(cls, order: int, basis: Floats | None = None) -> "Cone":
        """Room for this order, or for this face. Rows past the rank are never touched."""
        eigen, span = Spectrum.make(order), order if basis is None else basis.shape[1]
        arrays = padded(6, span, span, dtype=f32)
        return cls(
            order=order,
            span=span,
            basis=np.zeros((0, span), f32) if basis is None else padded_copy(basis, f32),
            vectors=eigen.matrix if basis is None else arrays[5, :order],
            columns=arrays[0],
            rank=np.zeros(1, np.int64),
            followed=np.zeros(1, np.int64),
            factor=np.empty((order, span), f32),
            slopes=arrays[1],
            halves=arrays[2:5],
            eigen=eigen,
        )


@kernel
def project(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part of a symmetric matrix."""
    order, span, values, scaled = cone.order, cone.span, cone.eigen.values, cone.halves[0]
    _decompose(cone, matrix)
    first = order - 1
    while first and values[first - 1] > NEGLIGIBLE:
        first -= 1
    cone.rank[0] = rank = order - first
    for k in range(rank):
        value = max(values[first + k], f32(NEGLIGIBLE))
        for start in range(0, span, LANES):
            store(load(cone.vectors, first + k, start) * np.sqrt(value), scaled, k, start)
        for j in range(as_index(span)):
            cone.factor[k, j] = scaled[k, j]
    multiply(scaled, scaled, out, span, rank, span)
    cone.followed[0] = rank
    if order == span and first < rank:
        cone.followed[0] = first
        _negate(cone)
    _find_derivative(cone)


@kernel
def _negate(cone: Cone) -> None:
    """Turn the eigenpairs into those of minus the matrix, whose values rise as well."""
    values, vectors = cone.eigen.values, cone.vectors
    for low in range((cone.order + 1) // 2):
        high = cone.order - 1 - low
        values[low], values[high] = -values[high], -values[low]
        for start in range(0, cone.span, LANES):
            of_low, of_high = load(vectors, low, start), load(vectors, high, start)
            store(of_high, vectors, low, start)
            store(of_low, vectors, high, start)


@kernel
def _find_derivative(cone: Cone) -> None:
    order, values, first = cone.order, cone.eigen.values, cone.order - cone.followed[0]
    transpose(cone.vectors, cone.columns, order, cone.span)
    for k in range(cone.followed[0]):
        value = max(values[first + k], f32(NEGLIGIBLE))
        for start in range(0, first, LANES):
            store(value / (value - minimum(load(values, start), 0)), cone.slopes, k, start)
        # Entries between two followed eigenvectors are counted from both sides.
        for j in range(as_index(first), as_index(order)):
            cone.slopes[k, j] = 0.5


@kernel
def _decompose(cone: Cone, matrix: Floats) -> None:
    order, span, basis, inner = cone.order, cone.span, cone.basis, cone.eigen.matrix
    if len(basis):
        transpose(basis, cone.columns, order, span)
        multiply(matrix, cone.columns, cone.halves[0], span, span, order)
        multiply(cone.columns, cone.halves[0], inner, order, span, order)
    else:
        for i in range(order):
            for start in range(0, order, LANES):
                store(load(matrix, i, start), inner, i, start)
    decompose(cone.eigen)
    if len(basis):
        transpose(inner, cone.columns, order, order)
        multiply(cone.columns, basis, cone.vectors, order, order, span)


@kernel
def follow(cone: Cone, matrix: Floats, out: Floats) -> None:
    """Write the semidefinite part to first order. It may be slightly indefinite."""
    order, span, rank = cone.order, cone.span, cone.followed[0]
    kept, images = cone.vectors[order - rank :], cone.halves[0]
    rows, turned = cone.halves[1], cone.halves[2]
    # Where the eigenvectors span all space, a slope of 1/2 needs no trip to their basis and back.
    # That is the slope of all the followed ones.
    common, count = (f32(0.5), order - rank) if order == span else (f32(0), order)
    transpose(kept, turned, rank, span)
    multiply(turned, matrix, images, rank, span, span)
    transpose(images, turned, rank, span)
    multiply(turned, cone.columns, rows, rank, span, count)
    for k in range(rank):
        for start in range(0, count, LANES):
            store(load(rows, k, start) * (load(cone.slopes, k, start) - common), rows, k, start)
    transpose(rows, turned, rank, count)
    multiply(turned, cone.vectors, rows, rank, count, span)
    for k in range(rank):
        for start in range(0, span, LANES):
            store(load(rows, k, start) + load(images, k, start) * common, rows, k, start)
    multiply(kept, rows, turned, span, rank, span)
    transpose(turned, out, span, span)
    is_negated = f32(rank != cone.rank[0])
    for row in range(span):
        for start in range(0, span, LANES):
            part = load(out, row, start) + load(turned, row, start)
            whole = load(matrix, row, start) * is_negated
            store(whole + part * (1 - 2 * is_negated), out, row, start)
