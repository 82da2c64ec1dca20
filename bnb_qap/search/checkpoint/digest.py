"""What identifies a problem: its numbers and its parts, but not its names."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from bnb_qap.model.model import Model
from bnb_qap.system.floats import EXACT_LIMIT


def digest_of(model: Model) -> str:
    """The digest of today's format."""
    digest = hashlib.sha256()
    for numbers in (model.maximize, sorted(model.mask.fixed.items()), model.linear, model.allowed):
        digest.update(_bytes_of(numbers))
    for part in model.parts:
        digest.update(type(part).__name__.encode())
        for own in part.digest():
            digest.update(_bytes_of(own))
    return digest.hexdigest()


def has_large_integers(numbers: ArrayLike) -> bool:
    """Whether these are integers that floats may not tell apart."""
    array = np.asarray(numbers)
    return array.dtype.kind == "i" and np.abs(array, dtype=float).max(initial=0) >= EXACT_LIMIT


def _bytes_of(numbers: ArrayLike) -> bytes:
    """The same for equal numbers of any type. Adding 0 clears a minus sign from a zero."""
    array = np.asarray(numbers)
    kind = "<i8" if has_large_integers(array) else "<f8"
    return f"{kind}{array.shape}".encode() + (array.astype(kind) + 0).astype(kind).tobytes()
