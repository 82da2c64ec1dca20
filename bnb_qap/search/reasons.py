"""Why a problem has no solution, where the reason is simple. A reason is also a proof."""

from collections.abc import Iterator

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.constraints.pair_rules import NO_RULE, PairRules
from bnb_qap.errors import listing, quoted
from bnb_qap.kernels.capacitated_assignment import solve_capacitated
from bnb_qap.objects.bits import packed
from bnb_qap.objects.names import Axis
from bnb_qap.problem import Problem, allowed_pairs, axes
from bnb_qap.system import watch

AFTER_SEARCH = "no assignment keeps all the rules at once"


def why_infeasible(problem: Problem) -> str | None:
    """A reason, or None if none of those tried holds."""
    return next(filter(None, _reasons(problem)), None)


def _reasons(problem: Problem) -> Iterator[str | None]:
    both, allowed, rules = axes(problem), allowed_pairs(problem), PairRules.of(problem)
    everyone = np.arange(len(allowed))
    yield _crowding(everyone, allowed, problem.capacity, both)
    if not len(rules.tables):
        return
    yield _cycle(rules, both[0])
    pairs, domains = rules.pairs, packed(allowed)
    usable = rules.supported(pairs[:, 0], pairs[:, 1], domains) & domains[pairs[:, 0]]
    for pair in pairs[~usable.any(axis=1)]:
        yield f"{_names(both[0], pair)} have no pair of locations that their rules allow"
    narrowed = rules.narrowed(allowed)
    if not narrowed.any(axis=1).all():
        stuck = np.flatnonzero(~narrowed.any(axis=1))
        yield f"the rules between {_names(both[0], stuck)} cannot all hold"
    if reason := _crowding(everyone, narrowed, problem.capacity, both):
        yield f"under the rules, {reason}"
    for group in _exclusive_groups(rules, narrowed.sum(axis=0) > 0):
        watch.check()
        if reason := _crowding(group, narrowed, np.minimum(problem.capacity, 1), both):
            yield f"{reason}, as no two of them may share one"


def _crowding(rows: Ints, allowed: Mask, seats: Ints, both: tuple[Axis, Axis]) -> str | None:
    """Facilities among these that compete for too few seats (Hall's condition)."""
    allowed = allowed[rows] & (seats > 0)
    # A further column takes those that find no seat.
    costs = np.column_stack([np.where(allowed, 0.0, np.inf), np.ones(len(rows))])
    left_over, _, columns = solve_capacitated(costs, np.append(seats, len(rows)))
    if not left_over:
        return None
    crowd = np.arange(len(rows)) == columns.argmax()
    while (
        grown := crowd | np.isin(columns, places := np.flatnonzero(allowed[crowd].any(axis=0)))
    ).sum() > crowd.sum():
        crowd = grown
    if not len(places):
        return f"{both[0].describe(rows[crowd][0])} has no location that it may take"
    room = int(seats[places].sum())
    return (
        f"{crowd.sum()} facilities ({_names(both[0], rows[crowd])}) compete for "
        f"{room} place{'s' * (room > 1)}, at {_names(both[1], places)}"
    )


def _cycle(rules: PairRules, facilities: Axis) -> str | None:
    """Facilities of which each must come before the next."""
    import networkx as nx

    try:
        cycle = [i for i, _ in nx.find_cycle(nx.DiGraph(np.argwhere(rules.precedences()).tolist()))]
    except nx.NetworkXNoCycle:
        return None
    chain = " before ".join(quoted(facilities.labels[i]) for i in [*cycle, cycle[0]])
    return f"the rules form a cycle: {chain}"


def _exclusive_groups(rules: PairRules, usable: Mask) -> list[Ints]:
    """Sets of three or more facilities of which no two may share a location, found greedily."""
    never_share = np.count_nonzero(rules.diagonals() & usable, axis=1) == 0
    exclusive = (rules.table_of != NO_RULE) & never_share[rules.table_of]
    groups = set()
    for first in range(len(exclusive)):
        watch.check()
        group, candidates = [first], exclusive[first]
        while candidates.any():
            group.append(int(np.argmax(candidates * (1 + exclusive[:, candidates].sum(axis=1)))))
            candidates = candidates & exclusive[group[-1]]
        groups.add(tuple(sorted(group)))
    return [np.array(group) for group in sorted(groups) if len(group) > 2]


def _names(axis: Axis, positions: Ints) -> str:
    return listing((axis.labels[k] for k in positions), most=12)
