"""The packed tables of rules, against their matrices."""

import itertools

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.model.forms.pair_tables import NO_RULE
from bnb_qap.problem import model_of
from tests.presolve.dives import mask_at, random_dive
from tests.problems import normalise


def ruled_problem(seed, n, m, capacity=2):
    rng = np.random.default_rng(seed)
    distance = np.where(rng.random((m, m)) < 0.1 * (seed % 2), np.inf, rng.integers(0, 9, (m, m)))
    rules = [
        qap.Rule(*rng.choice(n, 2, replace=False), rng.random((m, m)) < rng.choice([3 / m, 0.8, 1]))
        for _ in range(n)
    ]
    return qap.Problem(rng.random((n, n)) < 0.3, distance, capacity=capacity, rules=rules)


def tables_of(problem):
    """``tables[i, k, j, l]``: whether i may be at j while k is at l."""
    (n, m), barred = problem.linear.shape, np.isinf(problem.distance)
    tables = np.ones((n, n, m, m), bool)
    limits = [(rule.first, rule.second, rule.allowed) for rule in problem.rules]
    limits += [(i, k, ~barred) for i, k in np.argwhere(problem.flow) if i != k]
    for i, k, allowed in limits:
        tables[i, k] &= allowed
        tables[k, i] &= allowed.T
    return tables


def arc_consistent(tables, allowed):
    allowed, before = allowed.copy(), None
    while before != (before := allowed.sum()):
        for i, k in itertools.permutations(range(len(allowed)), 2):
            if not tables[i, k].all():
                allowed[i] &= tables[i, k][:, allowed[k]].any(axis=1)
    return allowed


@pytest.mark.parametrize("m", [4, 31, 32, 33, 70])
def test_the_tables_and_the_narrowed_mask(m):
    narrowed = 0
    for seed in range(8):
        problem = ruled_problem(seed, 6, m)
        (rules,), tables = model_of(problem).presolved.parts, tables_of(problem)
        for (i, k), number in np.ndenumerate(rules._table_of):
            assert (number == NO_RULE) == tables[i, k].all()
            assert number == NO_RULE or (rules.rules.matrices(number) == tables[i, k]).all()
        allowed = np.random.default_rng(seed).random((6, m)) < 0.8
        assert (rules.narrowed(allowed) == arc_consistent(tables, allowed)).all()
        narrowed += 0 < rules.narrowed(allowed).sum() < allowed.sum()
    assert narrowed


@pytest.mark.parametrize("m", [4, 31, 32, 33, 70])
def test_the_kernel_keeps_the_mask_arc_consistent_down_a_dive(m):
    propagated = 0
    for seed in range(12):
        problem = ruled_problem(seed, 6, m, capacity=6)
        normalised = normalise(problem)
        root, order = normalised.root, normalised.facilities
        tables = tables_of(problem)[np.ix_(order, order)]
        for path, depth in random_dive(root, seed):
            (rows, columns), allowed = path.fixed[:, :depth], root.allowed.copy()
            allowed[rows] = np.arange(m) == columns[:, None]
            free, expected = path.facilities[depth, : 6 - depth], arc_consistent(tables, allowed)
            if expected.any(axis=1).all():
                assert (mask_at(path, depth) == expected[free]).all()
            else:
                assert not mask_at(path, depth).any(axis=1).all()
            beside_fixed = tables[:, rows, :, columns].all(axis=0) & root.allowed
            propagated += (expected[free] != beside_fixed[free]).any()
    assert propagated
