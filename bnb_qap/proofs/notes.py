"""What a search notes of each node, so that a proof can be put together in the end."""

import hashlib
from typing import NamedTuple


class Branch(NamedTuple):
    """A child, its bound, and the step that assumes it. With none, it is what the others leave."""

    key: bytes
    bound: float
    assumption: bytes


class Note(NamedTuple):
    """A way to refute a node: its `steps`, and then the branches whose bounds fall short, in order.

    It holds whichever tree the node is in. It serves a claim that the bound `highest` reaches, and
    `inherited` does not: the bounds of the branches may rest on that one.
    """

    key: bytes
    inherited: float
    highest: float
    steps: bytes
    branches: tuple[Branch, ...] = ()


def key_of(pairs: bytes) -> bytes:
    """A short name for the node with these pairs."""
    return hashlib.blake2b(pairs, digest_size=16).digest()
