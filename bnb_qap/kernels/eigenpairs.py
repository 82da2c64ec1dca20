"""The largest eigenpairs of a big symmetric matrix, in float32 and without the GIL.

NumPy would compute in float64, and SciPy would hold the GIL. Both would also transform every
eigenvector back from the tridiagonal form, where only those that are kept need it.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from bnb_qap.arrays import Floats
from bnb_qap.kernels.lapack import address_of, integer_type


def largest_eigenpairs(matrix: Floats, how_many: Callable[[Floats], int]) -> tuple[Floats, Floats]:
    """The eigenvalues, rising, and their eigenvectors in rows. The matrix is overwritten.

    `how_many` sees all the eigenvalues, and says how many of the largest are wanted.
    """
    n = len(matrix)
    values, off_diagonal, reflectors = np.empty((3, n), np.float32)
    vectors = np.empty((n, n), np.float32)
    real, whole = np.empty(n * n + 130 * n + 5000, np.float32), np.empty(5 * n + 3, integer_type())
    _call("ssytrd", b"L", n, matrix, n, values, off_diagonal, reflectors, real, real.size)
    _call("sstedc", b"I", n, values, off_diagonal, vectors, n, real, real.size, whole, whole.size)
    count = how_many(values)
    kept = vectors[n - count :]
    _call("sormtr", b"L", b"L", b"N", n, count, matrix, n, reflectors, kept, n, real, real.size)
    return values[n - count :], kept


@functools.cache
def _routine(name: str, arguments: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address_of(name))


def _call(name: str, *arguments: Any) -> None:
    """Call a LAPACK routine, which takes everything by address and ends in a status."""
    whole = integer_type()
    status = np.zeros(1, whole)
    arrays = [np.array([a], whole) if isinstance(a, int) else a for a in (*arguments, status)]
    _routine(name, len(arrays))(*(a if isinstance(a, bytes) else a.ctypes.data for a in arrays))
    if status[0]:
        raise np.linalg.LinAlgError(f"{name} failed with status {status[0]}")
