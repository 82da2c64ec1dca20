"""Taillard's generator of uniform instances, which gives QAPLIB's tai12a to tai100a exactly."""

import numpy as np

from bnb_qap.system.arrays import Ints

SIZES = {f"tai{n}a": n for n in (12, 15, 17, 20, 25, 30, 35, 40, 50, 60, 80, 100)}

_SEED, _MULTIPLIER, _MODULUS = 123456789, 16807, 2**31 - 1
# QAPLIB's files hold the later matrix first, except at these sizes.
_IN_DRAWN_ORDER = (50, 100)


def generate(size: int) -> tuple[Ints, Ints]:
    """The flow and the distance of the instance of this size."""
    state = _SEED
    matrices = np.zeros((2, size, size), np.int64)
    for matrix in matrices:
        for i, k in zip(*np.triu_indices(size, 1), strict=True):
            state = state * _MULTIPLIER % _MODULUS
            matrix[i, k] = matrix[k, i] = 100 * state // _MODULUS
    first, second = matrices if size in _IN_DRAWN_ORDER else matrices[::-1]
    return first, second
