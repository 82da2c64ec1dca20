"""Algebra on the leading part of small, padded, symmetric matrices.

Lanes past the size may hold anything, and never reach the lanes inside it.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import as_index, compact
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.vector import (
    LANES,
    convert,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.system.arrays import Floats

f32, f64 = np.float32, np.float64
# Rounding makes the sign lose its symmetry, by up to five times in each round.
ROUNDS_BETWEEN_MENDS = 4
# A round folds the largest eigenvalues down to the smallest. Below this they would lose digits.
LOWEST_FOLD = 0.05


@compact
def combine(out: Floats, a: float, x: Floats, b: float, y: Floats, size: int) -> None:
    """Set ``out = a x + b y``."""
    for start in range(0, size, LANES):
        for row in range(size):
            store(load(x, row, start) * a + load(y, row, start) * b, out, row, start)


@compact
def inner(x: Floats, y: Floats, size: int) -> float:
    """The sum of the entrywise products."""
    sums = splat(0.0)
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        for row in range(size):
            sums += where(inside, load(x, row, start) * load(y, row, start), 0)
    return total(sums)


@compact
def symmetrise(matrix: Floats, size: int) -> None:
    """Replace the matrix by the mean of it and its transpose."""
    for i in range(as_index(size)):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) * f32(0.5)


@compact
def column_sums(matrix: Floats, size: int, out: Floats) -> float:
    """Write the sum of each column, and return the sum of all."""
    everything = 0.0
    for start in range(0, size, LANES):
        sums = splat(0.0)
        for row in range(size):
            sums += load(matrix, row, start)
        store(sums, out, start)
        everything += total(where(lane_numbers() < size - start, sums, 0))
    return everything


@compact
def subtract_sum_matrix(matrix: Floats, size: int, u: Floats, constant: float) -> None:
    """Subtract ``u[i] + u[j] + constant`` from each entry."""
    for start in range(0, size, LANES):
        shift = load(u, start) + constant
        for row in range(size):
            store(load(matrix, row, start) - shift - u[row], matrix, row, start)


@compact
def centre(matrix: Floats, size: int, means: Floats) -> None:
    """Project onto the matrices whose rows and columns sum to zero."""
    mean = column_sums(matrix, size, means) / size**2
    for start in range(0, size, LANES):
        store(load(means, start) * (1 / size), means, start)
    subtract_sum_matrix(matrix, size, means, -mean)


@compact
def invert(matrix: Floats, size: int) -> None:
    """Invert a positive definite matrix in place, by Gauss and Jordan's elimination."""
    for k in range(size):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for start in range(0, size, LANES):
            store(load(matrix, k, start) * pivot, matrix, k, start)
        for row in range(size):
            factor = matrix[row, k]
            for start in range(0, size if row != k else 0, LANES):
                kept = where(lane_numbers() == k - start, 0, load(matrix, row, start))
                store(kept - load(matrix, k, start) * factor, matrix, row, start)


class SignSpace(NamedTuple):
    """The working arrays of `positive_part`."""

    scaled: Floats
    signs: Floats
    square: Floats

    @classmethod
    def make(cls, size: int) -> "SignSpace":
        """Room for matrices up to this size."""
        arrays = padded(4, size, size, dtype=f32)
        return cls(arrays[0], arrays[1:3], arrays[3])


@compact
def positive_part(matrix: Floats, out: Floats, size: int, blur: float, space: SignSpace) -> None:
    """Write the semidefinite part, ``(M + M sign(M)) / 2``, from float32 products alone.

    Each round of Newton and Schulz's iteration maps eigenvalues in [low, 1] to a narrower range
    below 1, at the best rate (Chen and Chow, 2014). Eigenvalues under `blur` times the Frobenius
    norm get only part of their sign.
    """
    norm = np.sqrt(inner(matrix, matrix, size)) + 1e-150
    scaled, square, sign = space.scaled, space.square, space.scaled
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        for row in range(size):
            entries = where(inside, load(matrix, row, start) * (0.999 / norm), 0)
            store(convert(entries, f32), scaled, row, start)
    low, rounds = blur, 0
    while 1 - low > blur / 8:
        folded = max(low, LOWEST_FOLD)
        stretch = np.sqrt(3 / (1 + folded + folded * folded))
        linear, cubic = 1.5 * stretch, -0.5 * stretch**3
        multiply(sign, sign, square, size, size, size)
        for start in range(0, size, LANES):
            for row in range(size):
                term = load(square, row, start) * cubic
                store(where(lane_numbers() == row - start, term + linear, term), square, row, start)
        multiply(square, sign, space.signs[rounds & 1], size, size, size)
        sign, low, rounds = space.signs[rounds & 1], low * (linear + cubic * low**2), rounds + 1
        if rounds % ROUNDS_BETWEEN_MENDS == 0:
            symmetrise(sign, size)
    multiply(sign, scaled, square, size, size, size)
    for start in range(0, size, LANES):
        for row in range(size):
            absolute = convert(load(square, row, start), f64) * (norm / 0.999)
            store((load(matrix, row, start) + absolute) * 0.5, out, row, start)
    symmetrise(out, size)


@compact
def make_semidefinite(matrix: Floats, size: int, factor: Floats) -> None:
    """Replace the matrix by ``F'F``, for a Cholesky factor F with pivoting.

    That changes a nearly semidefinite matrix little, and any other into a semidefinite one.
    """
    rank = 0
    while rank < size:
        pivot = 0
        for k in range(size):
            pivot = k if matrix[k, k] > matrix[pivot, pivot] else pivot
        if not matrix[pivot, pivot] > 0:
            break
        root = np.sqrt(matrix[pivot, pivot])
        for start in range(0, size, LANES):
            entries = load(matrix, pivot, start) * (1 / root)
            store(minimum(maximum(entries, -root), root), factor, rank, start)
        for start in range(0, size, LANES):
            entries = load(factor, rank, start)
            for row in range(size):
                store(load(matrix, row, start) - entries * factor[rank, row], matrix, row, start)
        rank += 1
    multiply(factor, factor, matrix, size, rank, size)
