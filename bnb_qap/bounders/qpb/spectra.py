"""The eigendecomposition of a matrix's free part, on the complement of e, for any set of indices.

A child's decomposition comes from its parent's by one secular equation, and is cached by its set of
indices. Nothing is assumed of its accuracy: the error is measured, and the bound pays for it.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.dense import load_without, multiply
from bnb_qap.kernels.jit import as_index, kernel
from bnb_qap.kernels.memory import padded, padded_on_demand, private
from bnb_qap.kernels.secular import Secular, restrict
from bnb_qap.kernels.vector import LANES, lane_numbers, load, splat, store, total, where
from bnb_qap.presolve.matrices import complement_basis
from bnb_qap.system.arrays import Floats, Ints, Records

f32 = np.float32
ROUNDOFF = 2.0**-24

# The cache of one matrix on one thread. Slots beyond these fall out of the processor's cache, and
# then cost as much as they save. One slot for each depth is always kept.
CACHE_BYTES, MOST_SLOTS = 48 * 2**20, 256

# With P the basis, C the centred matrix and J the centring projector, in the Frobenius norm:
# `residual` bounds C - P diag(values) P', `skew` bounds P P' - J, and `norm` bounds C.
FACTS = np.dtype([("residual", "f8"), ("skew", "f8"), ("norm", "f8"), ("total", "f8")])


class Spectra(NamedTuple):
    """The cached decompositions of one matrix. Each depth has its own slots.

    Attributes
    ----------
    unit
        The eigenvalues are held in this unit, and so lie in [-1, 1].
    current
        The entry in use at each depth.
    basis, transposed
        The eigenvectors in columns, and in rows.
    sums
        The row sums of the free part.
    """

    matrix: Floats
    unit: float
    slots: int
    current: Ints
    keys: Ints
    key: Ints
    values: Floats
    basis: Floats
    transposed: Floats
    sums: Floats
    facts: Records
    secular: Secular
    scratch: Floats

    @classmethod
    def make(cls, matrix: Floats) -> "Spectra":
        """A cache that holds the root's decomposition."""
        n = len(matrix)
        entry_bytes = 2 * padded(n, n, dtype=f32).nbytes
        slots = int(np.clip(CACHE_BYTES // (n * entry_bytes), 1, min(MOST_SLOTS, n * n)))
        complement = complement_basis(n)
        values, vectors = np.linalg.eigh(complement.T @ matrix @ complement)
        unit = max(np.abs(values).max(), 1e-6 * np.abs(matrix).max()) or 1.0
        count, words = n * slots, -(-n // 64)
        spectra = cls(
            matrix=np.array(matrix, order="C"),
            unit=float(unit),
            slots=slots,
            current=private(n, np.int64),
            keys=private((count, words), np.int64),
            key=private(words, np.int64),
            values=padded_on_demand(count, n, dtype=f32),
            basis=padded_on_demand(count, n, n, dtype=f32),
            transposed=padded_on_demand(count, n, n, dtype=f32),
            sums=padded_on_demand(count, n),
            facts=private(count, FACTS),
            secular=Secular.make(n),
            scratch=padded(3, n, n, dtype=f32),
        )
        spectra.values[0, : n - 1] = values / unit
        spectra.basis[0, :n, : n - 1] = complement @ vectors
        spectra.transposed[0, : n - 1, :n] = (complement @ vectors).T
        return spectra


@kernel
def look_up(spectra: Spectra, free: Ints, depth: int, size: int, gone: int) -> float:
    """Make the decomposition for the indices `free` current at `depth`. Return the work done."""
    key, keys = spectra.key, spectra.keys
    for word in range(len(key)):
        key[word] = 0
    for k in range(size):
        key[free[k] >> 6] |= 1 << (free[k] & 63)
    mixed = 0
    for word in range(len(key)):
        mixed = (mixed ^ key[word]) * 0x2545F4914F6CDD1D
    entry = depth * spectra.slots + (((mixed >> 32) & 0xFFFFFFFF) * spectra.slots >> 32) * (
        depth > 0
    )
    spectra.current[depth] = entry
    known = True
    for word in range(len(key)):
        known &= keys[entry, word] == key[word]
        keys[entry, word] = key[word]
    if known:
        return 0.0
    if depth:
        _derive(spectra, spectra.current[depth - 1], entry, size, gone)
    _measure(spectra, entry, free, size)
    return size * (50.0 + 5.0 * size)


@kernel
def _derive(spectra: Spectra, parent: int, entry: int, size: int, gone: int) -> None:
    """The child's space is the part of the parent's in which coordinate `gone` is zero."""
    secular, kept = spectra.secular, spectra.scratch[0]
    for start in range(0, size, LANES):
        store(load(spectra.values, parent, start), secular.poles, start)
        store(load(spectra.basis, parent, gone, start), secular.z, start)
        inside = lane_numbers() < size - start
        for k in range(size):
            row = load_without(spectra.transposed[parent], k, start, gone)
            store(where(inside, row, 0), kept, k, start)
    restrict(secular, size, spectra.values[entry])
    multiply(kept, secular.vectors, spectra.basis[entry], size, size, size - 1)
    multiply(secular.vectors, kept, spectra.transposed[entry], size - 1, size, size)


@kernel
def _measure(spectra: Spectra, entry: int, free: Ints, size: int) -> None:
    """Compare an entry with the original matrix, and record its row sums and its errors."""
    matrix, sums, facts = spectra.matrix, spectra.sums[entry], spectra.facts[entry]
    transposed, values = spectra.transposed[entry], spectra.values[entry]
    scaled, product, centred = spectra.scratch[0], spectra.scratch[1], spectra.scratch[2]
    facts.total = 0.0
    for i in range(size):
        row_sum = 0.0
        for k in range(size):
            row_sum += matrix[as_index(free[i]), as_index(free[k])]
        sums[i] = row_sum
        facts.total += row_sum
    share, scale = 1 / size, 1 / spectra.unit
    for i in range(size):
        shift = (sums[i] - facts.total * share) * share
        for k in range(size):
            value = matrix[as_index(free[i]), as_index(free[k])]
            centred[i, k] = (value - shift - sums[k] * share) * scale

    rank, weight = size - 1, 0.0
    for k in range(rank):
        weight += abs(values[k])
        for start in range(0, size, LANES):
            store(load(transposed, k, start) * values[k], scaled, k, start)
    multiply(scaled, transposed, product, size, rank, size)
    residual = norm = skew = splat(f32(0))
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        for i in range(size):
            exact = where(inside, load(centred, i, start), 0)
            error = exact - load(product, i, start)
            residual, norm = residual + error * error, norm + exact * exact
    multiply(transposed, transposed, product, size, rank, size)
    for start in range(0, size, LANES):
        lane = lane_numbers() + start
        for i in range(size):
            exact = where(lane == i, splat(f32(1 - share)), -share)
            error = where(lane < size, exact - load(product, i, start), 0)
            skew += error * error

    # The second terms cover the rounding of the measurement itself.
    facts.norm = 1.01 * np.sqrt(total(norm)) + ROUNDOFF
    facts.residual = 1.01 * np.sqrt(total(residual)) + (size + 2) * ROUNDOFF * (weight + facts.norm)
    facts.skew = 1.01 * np.sqrt(total(skew)) + (size + 2) * ROUNDOFF * size
