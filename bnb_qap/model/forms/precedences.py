"""Precedences: pairs of rows of which the first must be at an earlier column than the second."""

import numpy as np

from bnb_qap.system.arrays import Ints, Mask


def within_precedences(allowed: Mask, pairs: Ints) -> Mask:
    """The mask without the columns that are too early or too late for some chain of precedences.

    Arc consistency finds the same, but looks at every rule once for each link of the longest chain.
    """
    if not len(pairs):
        return allowed
    allowed = _not_too_early(allowed, pairs[:, 0], pairs[:, 1])
    return _not_too_early(allowed[:, ::-1], pairs[:, 1], pairs[:, 0])[:, ::-1]


def _not_too_early(allowed: Mask, first: Ints, second: Ints) -> Mask:
    """Rows are settled in topological order. Those on a cycle or after one are left no column."""
    (n, m), by_first = allowed.shape, np.argsort(first, kind="stable")
    successors = np.split(second[by_first], np.searchsorted(first[by_first], np.arange(1, n)))
    waiting, earliest = np.bincount(second, minlength=n), np.zeros(n, int)
    narrowed, ready = np.zeros_like(allowed), np.flatnonzero(waiting == 0)
    while len(ready):
        narrowed[ready] = own = allowed[ready] & (np.arange(m) >= earliest[ready, None])
        following = [successors[row] for row in ready.tolist()]
        reached = np.concatenate(following)
        starts = np.where(own.any(axis=1), own.argmax(axis=1), m)
        np.maximum.at(earliest, reached, np.repeat(starts + 1, [*map(len, following)]))
        arrivals = np.bincount(reached, minlength=n)
        waiting -= arrivals
        ready = np.flatnonzero((waiting == 0) & (arrivals > 0))
    return narrowed


def cycle_of(size: int, pairs: Ints) -> list[int]:
    """Rows of which each must precede the next, and the last the first. Empty if there are none."""
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), shape=(size, size))
    labels = csgraph.connected_components(graph, connection="strong")[1]
    if not len(on_cycles := np.flatnonzero(np.bincount(labels)[labels] > 1)):
        return []
    # The shortest cycle through one row: from it to the nearest of those that precede it.
    start = int(on_cycles[0])
    order, came_from = csgraph.breadth_first_order(graph, start)
    cycle = [int(order[np.isin(order, pairs[pairs[:, 1] == start, 0])][0])]
    while cycle[-1] != start:
        cycle.append(int(came_from[cycle[-1]]))
    return cycle[::-1]
