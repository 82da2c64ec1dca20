"""Cliques: sets of rows of which no two may share a column."""

from collections.abc import Iterator

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.system import watch


def _neighbours(size: int, first: Ints, second: Ints) -> list[int]:
    """Each row's partners, as the bits of an integer."""
    table = np.zeros((size, size // 8 + 1), np.uint8)
    np.bitwise_or.at(table, (first, second >> 3), (1 << (second & 7)).astype(np.uint8))
    return [int.from_bytes(row.tobytes(), "little") for row in table]


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def greedy_cliques(size: int, first: Ints, second: Ints, fewest: int) -> list[Ints]:
    """From each row, one clique grown by the best connected rows, if it reaches `fewest` members.

    The pairs are listed in both directions.
    """
    degrees = np.bincount(first, minlength=size)
    order = np.argsort(-degrees, kind="stable")
    rank = np.argsort(order)
    neighbours, found = _neighbours(size, rank[first], rank[second]), set[int]()
    for row in range(int((degrees + 1 >= fewest).sum())):
        watch.check()
        clique, candidates = 1 << row, neighbours[row]
        while candidates:
            best = zip(range(8), _members(candidates), strict=False)
            _, member = max(((neighbours[k] & candidates).bit_count(), k) for _, k in best)
            clique, candidates = clique | 1 << member, candidates & neighbours[member]
        if clique.bit_count() >= fewest:
            found.add(clique)
    return [np.sort(order[list(_members(clique))]) for clique in sorted(found)]


def maximal_cliques(first: Ints, second: Ints, most: int) -> list[Ints] | None:
    """All of two or more rows, unless there are more than `most`."""
    import networkx as nx

    found = []
    for clique in nx.find_cliques(nx.Graph(zip(first.tolist(), second.tolist(), strict=True))):
        watch.check()
        found.append(np.sort(clique))
        if len(found) > most:
            return None
    return found
