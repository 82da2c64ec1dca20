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


def optimum(problem):
    """The best cost of a Problem, or None if it is infeasible."""
    p = arrangements(len(problem.flow), len(problem.distance))
    for facility, location in problem.fixed.items():
        p = p[p[:, facility] == location]
    for facility, location in problem.forbidden:
        p = p[p[:, facility] != location]
    if not len(p):
        return None
    costs = costs_of(problem.flow, problem.distance, problem.linear, p)
    return (costs.max() if problem.maximize else costs.min()).item()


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
        return
    assert result.status == "optimal"
    tolerance = 0 if isinstance(expected, int) else 2e-9 * abs(expected) + 1e-10
    assert abs(result.objective - expected) <= tolerance
    assert result.objective == result.bound == problem.cost(result.assignment)
    assert all(result.assignment[i] == j for i, j in problem.fixed.items())
    assert all(result.assignment[i] != j for i, j in problem.forbidden)
