"""Crowds: groups too large to be listed in pairs. Their pairs are counted by location."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnb_qap.model.limits import MAX_SIZE
from bnb_qap.system.arrays import Floats, Ints

# More large groups than this overlap so much that their distinct pairs are quicker to work on.
MOST_CROWDS = 32


def crowds_among(groups: Sequence[Ints]) -> list[int]:
    """The indices of the groups that are to be kept whole. A problem with a tree has none."""
    large = [k for k, members in enumerate(groups) if len(members) > MAX_SIZE]
    return large if len(large) <= MOST_CROWDS else []


def pair_count(members: Ints) -> int:
    """The number of pairs among them."""
    return len(members) * (len(members) - 1) // 2


def pairs_within(members: Ints) -> tuple[Ints, Ints]:
    """The earlier and the later member of each pair."""
    earlier, later = np.triu_indices(len(members), 1)
    return members[earlier], members[later]


def pairs_by_location(places: Ints, width: int) -> Ints:
    """From the members' locations: how many pairs have the earlier at j and the later at l."""
    counts = np.zeros((width, width), np.int64)
    np.add.at(counts, places, _earlier_by_location(places, width))
    return counts.T


def member_costs(places: Ints, table: Floats) -> Floats:
    """For each member, what all its pairs cost, where a pair at j and l costs ``table[j, l]``."""
    earlier = _earlier_by_location(places, len(table))
    later = _earlier_by_location(places[::-1], len(table))[::-1]
    return (earlier * table.T[places] + later * table[places]).sum(axis=1)


def _earlier_by_location(places: Ints, width: int) -> Ints:
    is_at = places[:, None] == np.arange(width)
    return is_at.cumsum(axis=0) - is_at


def shared_pairs(groups: list[Any], weights: Any, size: int) -> tuple[Any, Any, Any]:
    """Each two positions that share a group, the lower first, and the weight of all they share."""
    from scipy.sparse import csr_array, triu

    groups = [group if weight else group[:0] for group, weight in zip(groups, weights, strict=True)]
    lengths = np.array([len(group) for group in groups])
    layout = np.concatenate(groups), np.append(0, np.cumsum(lengths))
    ones, weighted = (
        csr_array((np.repeat(each, lengths), *layout), shape=(len(groups), size))
        for each in (np.ones_like(weights), weights)
    )
    above = triu(ones.T @ weighted, 1).tocoo()
    return above.row, above.col, above.data
