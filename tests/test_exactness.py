"""The whole search against enumeration, with heuristics off."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import NAMES
from tests import reference
from tests.naive import arrangements, assert_solves, costs_of
from tests.problems import FEATURES, degenerate_problems, near_tie, random_problem

COMPILED = ["glb", "qpb", "rlt1"]
COSTLY = [name for name in NAMES if name.startswith(("sdrms", "dnn"))]


@pytest.mark.parametrize("size", range(1, 9))
@pytest.mark.parametrize("bounder", NAMES)
def test_random_problems(bounder, size):
    for seed in range(4 if bounder in COSTLY else 40):
        problem = random_problem(seed, size)
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("features", [*([f] for f in FEATURES), FEATURES[:2], FEATURES], ids=str)
@pytest.mark.parametrize("bounder", NAMES)
def test_each_feature(bounder, features):
    for seed in range(1 if bounder in COSTLY else 10):
        problem = random_problem(seed, 5 if bounder in COSTLY else 7, features)
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("kind", degenerate_problems(2))
@pytest.mark.parametrize("bounder", NAMES)
def test_degenerate_problems(bounder, kind):
    for size in (2, 5) if bounder in COSTLY else (2, 3, 5, 8):
        problem = degenerate_problems(size)[kind]
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("model", ["one", "sum", "svd"])
def test_the_conic_models(model):
    problems = [random_problem(seed, 2 + seed % 5) for seed in range(8)]
    for problem in [*problems, *degenerate_problems(4).values()]:
        bounder = qap.Sdrms(model, solver="clarabel")
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("bounder", NAMES)
def test_costs_near_1e9_whose_two_best_differ_by_1(bounder):
    for seed in range(2 if bounder in COSTLY else 12):
        problem = near_tie(seed, 7)
        costs = np.sort(
            costs_of(problem.flow, problem.distance, problem.linear, arrangements(7, 7))
        )
        assert costs[0] > 2e8
        assert costs[1] - costs[0] == 1
        assert_solves(problem, qap.solve(problem, bounder, heuristic=False))


@pytest.mark.parametrize("size", [12, 13])
def test_compiled_bounders_agree_beyond_enumeration(size):
    for seed in range(10):
        problem = random_problem(seed, size)
        found = [qap.solve(problem, b, heuristic=False).bound for b in COMPILED]
        assert found == pytest.approx(found[:1] * 3, rel=1e-8)


@pytest.mark.parametrize("bounder", COMPILED)
@pytest.mark.parametrize("size", [18, 35])
def test_a_planted_optimum_wider_than_the_vectors(bounder, size):
    rng = np.random.default_rng(size)
    flow, planted = random_problem(0, size, ()).flow, rng.permutation(size)
    distance = np.zeros_like(flow)
    distance[np.ix_(planted, planted)] = -flow
    problem = qap.Problem(flow, distance, rng.integers(0, 3, flow.shape))
    result = qap.solve(problem, bounder, heuristic=False)
    assert (result.status, result.objective) == ("optimal", problem.cost(planted))


@pytest.mark.parametrize("options", [{"best_first": True, "heuristic": False}, {}], ids=str)
def test_other_orders_and_the_heuristic(options):
    for seed in range(60):
        problem = random_problem(seed, 1 + seed % 8)
        assert_solves(problem, qap.solve(problem, **options))


@pytest.mark.parametrize("name", [n for n in reference.QAPLIB if reference.size(n) <= 15])
def test_qaplib_up_to_size_15(qaplib, name):
    result = qap.solve(qap.load(qaplib / f"{name}.dat"), heuristic=False)
    assert (result.status, result.objective) == ("optimal", reference.best_known(name))


@pytest.mark.parametrize("name", ["had12", "nug12", "chr12a"])
@pytest.mark.parametrize("bounder", NAMES)
def test_every_bounder_proves_size_12(qaplib, bounder, name):
    result = qap.solve(qap.load(qaplib / f"{name}.dat"), bounder)
    assert (result.status, result.objective) == ("optimal", reference.best_known(name))
