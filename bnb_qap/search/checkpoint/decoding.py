"""Check what a checkpoint holds, and turn it into solutions, groups and nodes."""

from typing import Any

import numpy as np

from bnb_qap.presolve.normalised import Normalised
from bnb_qap.search.tree.dive.orbits import Group
from bnb_qap.search.tree.node import Node, row_bytes


def require(condition: Any) -> None:
    """Kernels check no bounds, so nothing malformed may reach them."""
    if not condition:
        raise ValueError


def _permutations(rows: Any, size: int) -> Any:
    array = np.array(rows, np.int16).reshape(len(rows), size)
    require((np.sort(array) == np.arange(size)).all())
    return array


def solution(values: Any, normalised: Normalised) -> Any:
    """A permutation of the root."""
    size, columns = normalised.root.linear.shape
    if not normalised.is_capacitated:
        return _permutations([values], size)[0].astype(np.int64)
    placed = np.array(values, np.int64).reshape(size)
    require(((placed >= 0) & (placed < columns)).all())
    return placed


def solutions(header: dict[str, Any], normalised: Normalised) -> list[Any]:
    """The incumbent and the runners-up."""
    stored = [] if header["incumbent"] is None else [header["incumbent"]]
    return [solution(values, normalised) for values in stored + header.get("runners_up", [])]


def group(side: dict[str, Any], size: int) -> Group:
    """The symmetries of one side."""
    twins = np.array(side["twins"], np.int64).reshape(size)
    require(((twins >= 0) & (twins < size)).all())
    return Group(twins, _permutations(side["maps"], size))


def nodes(records: Any, normalised: Normalised) -> list[Node]:
    """The open nodes."""
    size, m = normalised.root.linear.shape
    packed = records["pairs"].copy().view(np.uint8).reshape(len(records), size, row_bytes(m))
    is_fixed = (packed[:, :, m // 8] >> m % 8 & 1).astype(bool)
    # A fixed row has one column beside its flag. In the square form no two have the same.
    fixed_rows, depths = packed * is_fixed[:, :, None], is_fixed.sum(axis=1)
    require((np.bitwise_count(fixed_rows).sum(axis=2, dtype=np.int16) == 2 * is_fixed).all())
    used = np.bitwise_count(np.bitwise_or.reduce(fixed_rows, axis=1)).sum(axis=1)
    require(normalised.is_capacitated or (used == depths + (depths > 0)).all())
    require((depths < size).all())
    require(not (packed[:, :, -1] >> m % 8 > 1).any() and not np.isnan(records["bound"]).any())
    return [
        Node(bound, size - depth, pairs, share)
        for (bound, share, pairs), depth in zip(records.tolist(), depths.tolist(), strict=True)
    ]
