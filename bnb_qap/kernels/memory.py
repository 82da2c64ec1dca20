"""Arrays laid out for vector loads and stores."""

import math
from typing import Any

import numpy as np

from bnb_qap.system.arrays import Numbers

# The numbers in one vector.
LANES = 16
_CACHE_LINE = 64


def padded(*shape: int, dtype: Any = np.float64) -> Numbers:
    """Zeros whose rows start on a cache line and are widened to whole vectors.

    Spare room follows the last row, so a load that starts inside the array is always safe.
    """
    width = max(-(-shape[-1] // LANES), 1) * LANES
    count = math.prod(shape[:-1]) * width
    buffer = np.zeros(count + 4 * LANES, dtype)
    start = -buffer.__array_interface__["data"][0] % _CACHE_LINE // buffer.itemsize
    return buffer[start : start + count].reshape(*shape[:-1], width)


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
