"""Arrays laid out for vector loads and stores."""

import math
import mmap
from typing import Any

import numpy as np

from bnb_qap.system.arrays import Numbers

# The numbers in one vector.
LANES = 16
_CACHE_LINE = 64
# The numbers of spare room after an array.
_SPARE = 4 * LANES


def padded(*shape: int, dtype: Any = np.float64) -> Numbers:
    """Zeros whose rows start on a cache line and are widened to whole vectors.

    Spare room follows the last row, so a load that starts inside the array is always safe.
    """
    width = _width(shape[-1])
    count = math.prod(shape[:-1]) * width
    buffer = np.zeros(count + _SPARE, dtype)
    start = -buffer.__array_interface__["data"][0] % _CACHE_LINE // buffer.itemsize
    return buffer[start : start + count].reshape(*shape[:-1], width)


def padded_on_demand(*shape: int, dtype: Any = np.float64) -> Numbers:
    """Like `padded`, for a large array of which little may be used: a page costs when touched.

    `np.zeros` does not promise that: the allocator clears all of a block that it reuses, and
    NumPy asks for huge pages, where one write costs megabytes.
    """
    whole = *shape[:-1], _width(shape[-1])
    length = (math.prod(whole) + _SPARE) * np.dtype(dtype).itemsize
    return np.ndarray(whole, dtype, mmap.mmap(-1, length, access=mmap.ACCESS_COPY))


def _width(columns: int) -> int:
    return max(-(-columns // LANES), 1) * LANES


def private(shape: int | tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Zeros that share no cache line with anything else.

    Small arrays of two threads can end up side by side, and then each write stalls the other.
    """
    count = shape if isinstance(shape, int) else math.prod(shape)
    margin = 2 * _CACHE_LINE // np.dtype(dtype).itemsize + 1
    return np.zeros(count + 2 * margin, dtype)[margin : margin + count].reshape(shape)


def padded_copy(matrix: Numbers, dtype: Any = np.float64) -> Numbers:
    """A copy of the matrix in a `padded` array."""
    copy = padded(*matrix.shape, dtype=dtype)
    copy[..., : matrix.shape[-1]] = matrix
    return copy
