"""Branch in two: one row is inside a set of columns, or outside it. Or the same for a column.

Where locations lie in clusters, fixing a pair would give many children that are nearly alike.
"""

import numpy as np

from bnb_qap.bounders.guided import GuidedBound
from bnb_qap.presolve.reduction import Path
from bnb_qap.search.tree.dive.orbits import Group, Symmetry
from bnb_qap.search.tree.node import Node, packed_pairs
from bnb_qap.system.arrays import Ints, Mask


def halves(
    path: Path, depth: int, whole: Node, bound: GuidedBound, cutoff: float, symmetry: Symmetry
) -> list[Node]:
    """The two children of the square node at a depth, or none if it has no `Split` to use.

    Of `whole`, only the bound and the share are read.
    """
    size, split, reduced = path.size - depth, bound.split, bound.reduced_costs
    if split is None or reduced is None:
        return []
    free = (path.facilities[depth, :size], path.locations[depth, :size])
    fixed = path.fixed[:, :depth]
    line = np.arange(size) == split.line
    sets = (split.inside, line) if split.by_column else (line, split.inside)
    if not all(map(_is_kept, sets, symmetry, free, fixed)):
        return []
    # This is reduced-cost fixing.
    hopeful = (path.linear[depth, :size, :size] < np.inf) & (reduced < cutoff - bound.value)
    inside = np.outer(*sets)
    outside = (line if split.by_column else line[:, None]) & ~inside
    children = []
    for taken, barred, share in (inside, outside, split.share), (outside, inside, 1 - split.share):
        if not (hopeful & taken).any():
            return []
        allowed = np.zeros((path.size, path.size), bool)
        allowed[np.ix_(*free)], allowed[tuple(fixed)] = hopeful & ~barred, True
        least = max(whole.bound, bound.value + float(reduced[hopeful & taken].min()))
        pairs = packed_pairs(allowed, fixed[0])
        children.append(Node(least, size, pairs, whole.share * share, bound.hint))
    return sorted(children, key=lambda child: -child.share)


def _is_kept(members: Mask, group: Group, free: Ints, fixed: Ints) -> bool:
    """Whether each symmetry that is left maps a set of the free indices onto itself.

    Only then are both children as symmetric as the node, which `dive.orbits` relies on.
    """
    is_member = np.zeros(len(group.twins), bool)
    is_member[free] = members
    maps = group.fixing(fixed)
    are_twins_apart = np.isin(group.twins[free[members]], group.twins[free[~members]]).any()
    return bool((is_member[maps] == is_member).all() and not are_twins_apart)
