"""The depth-first search inside one unit of work."""

import numpy as np

from bnb_qap.kernels.jit import compact, entry, inline, kernel
from bnb_qap.kernels.pinned import Callee, call
from bnb_qap.presolve.reduction import Path, fix_pair, width_at
from bnb_qap.search.tree.dive.branching import (
    forbid,
    list_children,
    open_node,
    record_candidate,
    score_by_strong_branching,
)
from bnb_qap.search.tree.dive.sampling import book_sample, is_sampled
from bnb_qap.search.tree.dive.tree import Tree

# Returned in place of a depth when the subtree is finished or the budget is spent.
DONE = -1
# Sharing costs a round trip and some cold starts; this many nominal nanoseconds repay them.
LEAST_WORK_BEFORE_SHARING = 2e6
# Stands for a bounder that is written in Python.
IN_PYTHON = Callee(0, 0)


@entry
def dive(tree: Tree, path: Path, bounder: Callee, depth: int, value: float, cutoff: float) -> int:
    """Search below the node at `depth`, and return the depth of the next node for Python to bound.

    With a compiled bounder there is none. With one `IN_PYTHON`, this takes in its `value` for the
    node, which it found under that `cutoff`.
    """
    while depth != DONE:
        if bounder.routine:
            cutoff = tree.signals[0].cutoff
            value = call(bounder, (path, depth, cutoff))
        depth = _step(tree, path, depth, value, cutoff)
        if not bounder.routine:
            break
    return depth


@kernel
def _step(tree: Tree, path: Path, depth: int, value: float, cutoff: float) -> int:
    """Take in the bound just computed, and return the depth of the next node to bound."""
    cursor, level = tree.cursor[0], tree.levels[depth]
    if path.meter[0].strong_branching:
        cursor.trial_bounds += 1
        book_sample(tree, path, depth - 1, 0.0)
        record_candidate(tree, path, depth - 1, value, cutoff)
        if not cursor.to_try or tree.signals[0].stop:
            cursor.to_try = 0
            slack = cutoff - tree.levels[depth - 1].value
            score_by_strong_branching(tree, path, depth - 1, slack)
            list_children(tree, path, depth - 1, slack)
        return _advance(tree, path)
    cursor.nodes += 1
    tree.per_depth[depth] += 1
    book_sample(tree, path, depth, 1.0)
    if np.isnan(cursor.root_bound):
        cursor.root_bound = value
    if value < cutoff:
        level.value, level.bound = value, max(value, level.bound)
        open_node(tree, path, depth, cutoff)
        cursor.top = depth
    return _advance(tree, path)


@kernel
def _advance(tree: Tree, path: Path) -> int:
    cursor, meter = tree.cursor[0], path.meter[0]
    meter.strong_branching = cursor.to_try > 0
    if meter.strong_branching:
        cursor.to_try -= 1
        pair = tree.candidates[cursor.to_try]
        fix_pair(path, cursor.top, pair[0], pair[1])
        return cursor.top + 1
    while cursor.top >= meter.base:
        depth = cursor.top
        if not has_child_left(tree, depth):
            cursor.top -= 1
        elif _must_return(tree, meter.work):
            break
        else:
            wanted = is_sampled(tree, depth)
            enter_child(tree, path, depth, tree.levels[depth].visited)
            if wanted and not take_leaf(tree, path, depth + 1):
                return depth + 1
    return DONE


@inline
def _must_return(tree: Tree, work: float) -> bool:
    cursor, signals = tree.cursor[0], tree.signals[0]
    # A sample has no nodes to share.
    is_asked = signals.idle and cursor.samples == np.inf
    if signals.stop or (is_asked and work > LEAST_WORK_BEFORE_SHARING):
        return True
    return cursor.nodes >= cursor.node_limit or work >= cursor.work_limit


@kernel
def has_child_left(tree: Tree, depth: int) -> bool:
    """Whether an open level has a child still to visit that could beat the incumbent."""
    level = tree.levels[depth]
    if level.visited == level.children:
        return False
    return tree.children[depth, level.visited].bound < tree.signals[0].cutoff


@kernel
def enter_child(tree: Tree, path: Path, depth: int, index: int) -> None:
    """Write a child one level down, and take it out of its parent."""
    child, below = tree.children[depth, index], tree.levels[depth + 1]
    fix_pair(path, depth, child.row, child.column)
    below.bound, below.share = child.bound, child.share
    forbid(tree, path, depth, child.row, child.column)
    tree.levels[depth].visited = index + 1


@kernel
def take_leaf(tree: Tree, path: Path, depth: int) -> bool:
    """If the node leaves no choice that needs a bound, offer its solutions and return True."""
    only_idle_left = depth == tree.policy.real_rows
    if path.size - depth > 1 and not only_idle_left:
        return False
    for column in range(1 if only_idle_left else width_at(path, depth)):
        cost = path.steps[depth].constant + (0 if only_idle_left else path.linear[depth, 0, column])
        if cost < tree.best_costs[-1]:
            _keep(tree, path, depth, column, cost)
    return True


@compact
def _keep(tree: Tree, path: Path, depth: int, column: int, cost: float) -> None:
    """Rank a solution whose first free row is at `column`, and bring the cutoff up to date."""
    policy, ties, costs, best = tree.policy, tree.policy.ties, tree.best_costs, tree.best
    close = 0.0 if abs(cost) < ties.exact_within else max(ties.absolute, ties.relative * abs(cost))
    rank = 0
    while costs[rank] < cost - close:
        rank += 1
    if costs[rank] <= cost:
        return
    # Of two costs that count as one, the better stays. Any other new cost moves the dearer ones up.
    is_tie = costs[rank] <= cost + close
    for later in range(rank if is_tie else len(costs) - 1, rank, -1):
        costs[later] = costs[later - 1]
        for k in range(path.size):
            best[later, k] = best[later - 1, k]
    costs[rank] = cost
    for above in range(depth):
        best[rank, path.fixed[0, above]] = path.fixed[1, above]
    for k in range(path.size - depth):
        best[rank, path.facilities[depth, k]] = path.locations[depth, column + k]
    cutoff = costs[-1] - max(policy.absolute, policy.relative * abs(costs[-1])) + policy.guard
    if cutoff < tree.signals[0].cutoff:
        tree.signals[0].cutoff = cutoff
