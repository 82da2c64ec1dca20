"""Enumeration: slow, and plainly right."""

import functools
import itertools

import numpy as np


@functools.cache
def arrangements(n, m):
    return np.array(list(itertools.permutations(range(m), n)))


def costs_of(flow, distance, linear, p):
    quadratic = (flow * distance[p[:, :, None], p[:, None, :]]).sum(axis=(1, 2))
    return quadratic + linear[np.arange(len(flow)), p].sum(axis=1)


@functools.cache
def placements(n, m):
    return np.indices((m,) * n).reshape(n, -1).T


def keeps_constraints(problem, p):
    """For each assignment in the rows of p, whether it is feasible."""
    kept = (
        (p[:, :, None] == np.arange(len(problem.distance))).sum(axis=1) <= problem.capacity
    ).all(1)
    for facility, location in problem.fixed.items():
        kept &= p[:, facility] == location
    for facility, location in problem.forbidden:
        kept &= p[:, facility] != location
    for rule in problem.rules:
        kept &= rule.allowed[p[:, rule.first], p[:, rule.second]]
    for i, k in np.argwhere(problem.flow) if np.isinf(problem.distance).any() else ():
        kept &= np.isfinite(problem.distance[p[:, i], p[:, k]]) | (i == k)
    return kept


def all_costs(problem):
    """The cost of every feasible assignment of a Problem, best first."""
    every = placements if problem.capacity.max() > 1 else arrangements
    p = every(*problem.linear.shape)
    distance = np.where(np.isinf(problem.distance), 0, problem.distance).astype(problem.flow.dtype)
    costs = np.sort(
        costs_of(problem.flow, distance, problem.linear, p[keeps_constraints(problem, p)])
    )
    return costs[::-1] if problem.maximize else costs


def optimum(problem):
    """The best cost of a Problem, or None if it is infeasible."""
    costs = all_costs(problem)
    return costs[0].item() if len(costs) else None


def solutions(node):
    """Every allowed permutation of a Subproblem, and its cost."""
    p = arrangements(node.size, node.size)
    p = p[node.allowed[np.arange(node.size), p].all(axis=1)]
    return p, node.constant + costs_of(node.flow, node.distance, node.linear, p)


def assert_proof(node, bound, margin, cutoff=np.inf):
    """No permutation that beats the cutoff costs less than the value plus its reduced costs."""
    p, costs = solutions(node)
    claimed = np.full(len(p), float(bound.value))
    if bound.reduced_costs is not None:
        assert (bound.reduced_costs[node.allowed] >= 0).all()
        claimed += bound.reduced_costs[np.arange(node.size), p].sum(axis=1)
    assert (np.minimum(claimed, cutoff) <= costs + margin).all()


def assert_solves(problem, result):
    expected = optimum(problem)
    if expected is None:
        assert result.status == "infeasible"
        assert result.assignment is None
        assert result.reason
        return
    assert result.status == "optimal"
    tolerance = 0 if isinstance(expected, int) else 2e-9 * abs(expected) + 1e-10
    assert abs(result.objective - expected) <= tolerance
    assert result.objective == result.bound == problem.cost(result.assignment)
    assert keeps_constraints(problem, result.assignment[None]).all()
