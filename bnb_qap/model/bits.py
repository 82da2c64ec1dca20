"""Boolean rows packed into 32-bit words, least significant bit first."""

import numpy as np

from bnb_qap.system.arrays import Ints, Mask

WORD = 32


def packed(rows: Mask) -> Ints:
    """The last axis as words. Bits past its end are 0."""
    small = np.packbits(np.ascontiguousarray(rows), axis=-1, bitorder="little")
    whole = np.zeros((*small.shape[:-1], -(-rows.shape[-1] // WORD) * 4), np.uint8)
    whole[..., : small.shape[-1]] = small
    return whole.view("<u4")


def unpacked(words: Ints, length: int) -> Mask:
    """The rows of this length that the words stand for."""
    small = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(small, axis=-1, count=length, bitorder="little").view(bool)
