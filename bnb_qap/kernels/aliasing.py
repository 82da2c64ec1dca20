"""Tell LLVM that writing numbers leaves a workspace's description of its arrays as it was.

It would otherwise read each array's address and shape again after every store.
"""

from typing import Any

from llvmlite import ir


def load_field(builder: Any, address: Any) -> Any:
    """Read a field of a workspace."""
    return _marked(builder.load(address), "workspace")


def store_numbers(builder: Any, vector: Any, address: Any) -> None:
    """Write a vector into an array, at any alignment."""
    _marked(builder.store(vector, address, align=1), "numbers")


def _marked(access: Any, kind: str) -> Any:
    """Accesses of different kinds never overlap. One with no mark may overlap any other."""
    node, zero = access.module.add_metadata, ir.IntType(64)(0)
    described = node([kind, node(["bnb-qap"]), zero])
    access.set_metadata("tbaa", node([described, described, zero]))
    return access
