"""Cliques: sets of rows of which no two may share a column."""

import operator
from collections.abc import Iterator
from functools import reduce

import numpy as np

from bnb_qap.system import watch
from bnb_qap.system.arrays import Ints, Mask

# The search for claimed columns ends after cliques of this many members in all.
HALL_ENTRIES = 5000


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


def covering_cliques(size: int, first: Ints, second: Ints, most_entries: float) -> list[Ints]:
    """Maximal cliques that hold each of the pairs, as far as their sizes fit in `most_entries`.

    Where the rows are intervals in time, or any chordal graph, they are all the maximal cliques.
    """
    order = _most_linked_first(size, first, second)
    rank = np.argsort(order)
    neighbours = _neighbours(size, rank[first], rank[second])
    uncovered, found = neighbours.copy(), dict[int, Ints]()

    def grow(row: int, preferred: int) -> None:
        nonlocal most_entries
        watch.check()
        clique, candidates = 1 << row, neighbours[row]
        while choice := candidates & preferred or candidates:
            clique |= choice & -choice
            candidates &= neighbours[(choice & -choice).bit_length() - 1]
        if clique not in found:
            members = list(_members(clique))
            found[clique], most_entries = np.sort(order[members]), most_entries - len(members)
            for member in members:
                uncovered[member] &= ~clique

    for row in range(size):
        if neighbours[row] and most_entries > 0:
            grow(row, 0)
    for row in range(size):
        while uncovered[row] and most_entries > 0:
            grow(row, uncovered[row])
    return list(found.values())


def _most_linked_first(size: int, first: Ints, second: Ints) -> Ints:
    """Maximum cardinality search. In a chordal graph, a row's earlier partners are a clique."""
    by_row = np.argsort(first, kind="stable")
    starts, partners = np.searchsorted(first[by_row], np.arange(size + 1)), second[by_row]
    scores, order = np.diff(starts) / (len(first) + 1.0), np.empty(size, int)
    for place in range(size):
        order[place] = row = scores.argmax()
        scores[partners[starts[row] : starts[row + 1]]] += 1
        scores[row] = -np.inf
    return order


def without_claimed_columns(allowed: Mask, first: Ints, second: Ints) -> Mask:
    """Where k rows of a clique have only k columns, take those from each row that excludes all k.

    The pairs are those that exclude each other, in both directions.
    """
    size, choices = len(allowed), allowed.sum(axis=1)
    # A row can be one of the k only if it has fewer columns than there are, and partners to match.
    may_claim = choices < allowed.any(axis=0).sum()
    while True:
        inner = may_claim[first] & may_claim[second]
        is_short = may_claim & (np.bincount(first[inner], minlength=size) + 1 < choices)
        if not is_short.any():
            break
        may_claim &= ~is_short
    if not inner.any():
        return allowed
    narrowed, neighbours = allowed.copy(), _neighbours(size, first, second)
    for clique in covering_cliques(size, first[inner], second[inner], HALL_ENTRIES):
        watch.check()
        for crowd in _hall_sets(allowed, clique[choices[clique] <= len(clique)]):
            outsiders = reduce(operator.and_, (neighbours[row] for row in crowd.tolist()))
            narrowed[list(_members(outsiders))] &= ~allowed[crowd].any(axis=0)
    return narrowed


def _hall_sets(allowed: Mask, rows: Ints) -> list[Ints]:
    """Sets of these rows that have no more columns than members. All others are unions of them."""
    if len(rows) < 2:
        return []
    from scipy.sparse import csgraph, csr_array

    own = allowed[rows]
    taken = csgraph.maximum_bipartite_matching(csr_array(own), "column")
    if taken.min() < 0:
        return []
    # A row leads to those whose columns it could take, and has a way out if one is free.
    has_way_out = np.delete(own, taken, axis=1).any(axis=1)
    reached = np.isfinite(csgraph.shortest_path(csr_array(own[:, taken]), unweighted=True))
    return [rows[crowd] for crowd in np.unique(reached[~(reached @ has_way_out)], axis=0)]
