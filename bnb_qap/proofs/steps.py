"""The bytes of a proof. Rows and columns are counted among those that a node has left."""

import hashlib
import math
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bnb_qap.proofs import checker
from bnb_qap.system.arrays import Floats, Ints, Mask, Numbers

END, SORTED_ROWS = b"E", b"G"


def numbers(*values: int) -> bytes:
    """Single whole numbers."""
    return b"".join(int(value).to_bytes(8, "little", signed=True) for value in values)


def array(values: Numbers | Mask) -> bytes:
    """Whole numbers within 32 bits. The sign moves to the lowest bit, so that high bytes are 0."""
    whole = np.asarray(values).astype("<i4").ravel()
    folded = (whole << 1 ^ whole >> 31).astype("<u4")
    width = max(math.ceil(int(folded.max(initial=0)).bit_length() / 8), 1)
    # The low bytes are noise, in which a search for repeats would find nothing but runs.
    stream = zlib.compressobj(strategy=zlib.Z_RLE)
    packed = stream.compress(folded.view(np.uint8).reshape(-1, 4).T[:width].tobytes())
    packed += stream.flush()
    return numbers(width, len(packed)) + packed


def assume_pair(row: int, column: int) -> bytes:
    """The row is at the column, up to the matching `END`."""
    return b"A" + numbers(row, column)


def assume_set(line: int, inside: Mask, is_column: bool) -> bytes:
    """The pair of a row, or of a column, is one of those `inside`, up to the matching `END`."""
    return b"H" + numbers(is_column, line) + array(inside)


def symmetry(rows: Ints, columns: Ints) -> bytes:
    """A relabelling that changes no cost."""
    return b"S" + array(rows) + array(columns)


class Squares(NamedTuple):
    """Each is ``2 ** exponent * (offset + sum(weights[i] @ directions[:, p[i]])) ** 2``."""

    exponent: int
    directions: Floats
    weights: Floats
    offsets: Floats


class Triangles(NamedTuple):
    """`corners` has three rows. Each entry is twice a facility, plus 1 if its sign is minus."""

    exponent: int
    members: Mask
    regions: Ints
    corners: Ints
    multipliers: Floats


class Prices(NamedTuple):
    """``paid[0, i, k, l]`` is what pair (k, l) pays to row i, and ``paid[1]`` that to columns."""

    exponent: int
    paid: Floats


def certificate(
    is_turned: bool, precision: int, squares: Squares, triangles: Triangles, prices: Prices
) -> bytes:
    """Multipliers, which the checker adds up in units of ``2 ** -precision``."""
    return b"".join(
        [
            b"C" + numbers(is_turned, precision),
            numbers(squares.exponent, len(squares.offsets), len(squares.directions)),
            *map(array, squares[1:]),
            numbers(triangles.exponent, len(triangles.members)) + array(triangles.members),
            numbers(len(triangles.regions)),
            *map(array, triangles[2:]),
            numbers(prices.exponent) + array(prices.paid),
        ]
    )


def whole_file(
    root: checker.Node, claim: float, permutation: Ints | None, steps: Iterable[bytes]
) -> Iterator[bytes]:
    """The pieces of a proof, from its first line to its checksum."""
    head = checker.MAGIC + numbers(checker.VERSION) + checker.digest_of(root)
    head += numbers(int(min(claim, checker.ENDLESS)), permutation is not None)
    head += b"" if permutation is None else array(permutation)
    digest = hashlib.sha256(head)
    yield head
    for step in steps:
        digest.update(step)
        yield step
    yield digest.digest()
