"""Capacities, rules, infinite distances, idle facilities and runners-up, against enumeration."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import NAMES
from bnb_qap.presolve.scaling import scaled_to
from tests.cli.test_compare import Textbook
from tests.naive import all_costs, assert_solves, keeps_constraints
from tests.problems import SCHEDULING, grid, normalise, random_problem, scheduling_problem

BOUNDERS = [*NAMES, Textbook]


def seeds(bounder, many):
    is_costly = isinstance(bounder, str) and bounder.startswith(("sdrms", "dnn"))
    return range(many // 6 if is_costly else many if bounder in ("auto", "glb") else many // 2)


@pytest.mark.parametrize("bounder", BOUNDERS)
def test_every_mix(bounder):
    for seed in seeds(bounder, 240):
        problem = scheduling_problem(seed, 1 + seed % 7)
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("feature", SCHEDULING)
@pytest.mark.parametrize("partner", ["capacity", "symmetric"])
def test_each_feature(feature, partner):
    for seed in range(12):
        problem = scheduling_problem(seed, 7, {feature, partner})
        bounder = ("glb", "rlt1", "qpb")[seed % 3]
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False, best_first=seed > 8))


def test_the_heuristic_keeps_to_the_rules_and_finds_most_optima():
    found = feasible = 0
    for seed in range(80):
        problem = scheduling_problem(seed, 7)
        costs, result = all_costs(problem), qap.solve(problem, node_limit=0)
        if result.assignment is not None:
            assert keeps_constraints(problem, result.assignment[None]).all()
            found += result.objective == pytest.approx(costs[0])
        feasible += len(costs) > 0
    assert found > 0.9 * feasible > 40


@pytest.mark.parametrize("bounder", BOUNDERS)
def test_a_root_bound_is_valid(bounder):
    for seed in seeds(bounder, 36):
        problem = scheduling_problem(seed, 5)
        sign = -1 if problem.maximize else 1
        assert (sign * qap.lower_bound(problem, bounder) <= sign * all_costs(problem) + 1e-9).all()


@pytest.mark.parametrize("bounder", BOUNDERS)
def test_runners_up(bounder):
    for seed in seeds(bounder, 60):
        make, wanted = (scheduling_problem, random_problem)[seed % 2], (2, 5, 40)[seed % 3]
        problem = make(seed, 2 + seed % 5)
        result = qap.solve(problem, bounder, heuristic=seed % 5 == 0, solutions=wanted)
        assert_solves(problem, result)
        costs = all_costs(problem)
        distinct = costs[np.abs(np.diff(costs, prepend=np.inf)) > 1e-9 * np.abs(costs)]
        assert [s.objective for s in result.solutions] == pytest.approx(list(distinct[:wanted]))
        for solution in result.solutions:
            assert solution.objective == problem.cost(solution.mapping)
            assert keeps_constraints(problem, solution.assignment[None]).all()


@pytest.mark.parametrize("turned", [False, True])
def test_idle_facilities_are_set_aside_in_either_matrix(turned):
    for seed in range(20):
        plain = random_problem(seed, 8, ("asymmetric_flow", "negative", "fixed")[: seed % 4])
        sparse = np.pad(plain.flow[:3, :3], (2, 3))
        both = (plain.distance, sparse) if turned else (sparse, plain.distance)
        problem = qap.Problem(*both, fixed=dict(list(plain.fixed.items())[:1]))
        assert normalise(problem, may_drop_idle=True).root.size <= 4
        assert_solves(problem, qap.solve(problem, heuristic=False))
        start = np.random.default_rng(seed).permutation(8)
        started = qap.solve(problem, initial=start, heuristic=False, node_limit=0)
        assert problem.fixed or started.objective <= problem.cost(start)


@pytest.mark.parametrize("columns", [15, 16, 17, 32, 33, 70])
def test_rules_on_both_sides_of_each_vector_width(columns):
    for seed in range(4):
        rng, plain = np.random.default_rng(seed), random_problem(seed, columns, ("linear",))
        tables = rng.random((2, columns, columns)) < 2 / columns
        rules = [qap.Rule(0, 1, tables[0]), qap.Rule(2, 1, tables[1])]
        flow, linear = plain.flow[:3, :3], plain.linear[:3]
        problem = qap.Problem(flow, plain.distance, linear, capacity=1 + seed % 2, rules=rules)
        assert_solves(problem, qap.solve(problem, heuristic=False))


def test_a_finer_scale_keeps_the_order_of_the_rows():
    flow = random_problem(0, 5, ()).flow.astype(float)
    flow[0, 1], flow[3, 4] = 1e20, 1e22
    known = normalise(qap.Problem(flow, grid(1, 3), capacity=5))
    scaled = scaled_to(known, np.zeros(5, int), 0.0, may_use_basic=True)
    assert scaled.root.flow.max() < 1e20
    assert scaled.facilities.tolist() == known.facilities.tolist()


def test_penalties_beside_capacities_and_runners_up():
    for seed in range(10):
        plain = scheduling_problem(seed, 6, {"capacity"})
        linear = np.where(np.random.default_rng(seed).random(plain.linear.shape) < 0.2, 10**18, 0)
        flow, distance = (np.abs(x).astype(int) for x in (plain.flow, plain.distance))
        problem = qap.Problem(flow, distance, linear, capacity=6)
        result = qap.solve(problem, heuristic=False, solutions=2)
        assert result.status == "optimal"
        assert [s.objective for s in result.solutions] == list(np.unique(all_costs(problem))[:2])
