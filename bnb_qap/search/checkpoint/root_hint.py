"""The part of a checkpoint that lets a long root go on where it was."""

import math
from typing import Any

import numpy as np

from bnb_qap.bounders.guided import StoredHint
from bnb_qap.search.checkpoint.decoding import require
from bnb_qap.search.tree.node import Node

KINDS = "<f4", "<f8", "<i8", "|b1"


def encoded(nodes: list[Node], root: Node) -> tuple[list[Any], bytes]:
    """If the root alone is open: the name, kind and shape of its hint's arrays, and their bytes."""
    is_root = len(nodes) == 1 and nodes[0].pairs == root.pairs
    store = getattr(nodes[0].hint, "stored", None) if is_root else None
    if not (hint := store and store()):
        return [], b""
    arrays = {name: x.astype(x.dtype.newbyteorder("<")) for name, x in hint.arrays.items()}
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    return layout, b"".join(array.tobytes() for array in arrays.values())


def decoded(layout: list[Any], data: bytes) -> StoredHint | None:
    """The hint that was `encoded`."""
    arrays, start = {}, 0
    for name, kind, shape in layout:
        require(kind in KINDS and min(shape, default=0) >= 0)
        arrays[name] = np.frombuffer(data, kind, math.prod(shape), start).reshape(shape)
        start += arrays[name].nbytes
    require(start == len(data))
    return StoredHint(arrays) if arrays else None
