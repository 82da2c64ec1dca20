"""Parts that `Problem` cannot state go through a whole solve, with no edit to the package."""

import itertools

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.model.parts.loads import Loads
from bnb_qap.problem import with_parts
from bnb_qap.search.heuristic.choice import heuristic_for
from bnb_qap.search.tree.dive.tree import make_signals
from tests.model import cases
from tests.model.toys import Quota, Rent
from tests.naive import costs_of, keeps_constraints, placements
from tests.problems import grid, layout_problem, normalise, scheduling_problem
from tests.search.tuned import AS_IF_HARD, Tuned, entrants

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")
MIXES = {
    "a cost": [cases.rent],
    "a constraint": [cases.quota],
    "two loads": [cases.loads, cases.loads],
    "all": [cases.rent, cases.quota, cases.loads],
}


def extended(plain, mix, seed):
    """The problem with these parts, and the objective of each feasible plan, best first."""
    rng, (n, m) = np.random.default_rng(seed), plain.linear.shape
    parts, twins = zip(*(case(rng, n, m) for case in MIXES[mix]), strict=True)
    plans = placements(n, m)[keeps_constraints(plain, placements(n, m))]
    distance, sign = np.where(np.isinf(plain.distance), 0, plain.distance), 1 - 2 * plain.maximize
    costs = sign * costs_of(plain.flow, distance, plain.linear, plans).astype(float)
    costs += [sum(twin(plan) for twin in twins) for plan in plans]
    return with_parts(plain, *parts), sign * np.sort(costs[costs < np.inf])


def assert_agrees(problem, result, objectives):
    assert result.status == ("optimal" if len(objectives) else "infeasible")
    if len(objectives):
        assert result.objective == pytest.approx(objectives[0], rel=2e-9)
        assert problem.explain(result.assignment).feasible


@pytest.mark.parametrize("bounder", ["auto", "glb", "qpb", "rlt1", "dnn", "sdrms-sum"])
@pytest.mark.parametrize("mix", MIXES)
def test_the_tree_agrees_with_enumeration(mix, bounder):
    binding = 0
    for seed in range(30):
        size = 5 if seed % 10 else 1
        plain = scheduling_problem(seed, size, None if seed % 2 else ["capacity"])
        problem, objectives = extended(plain, mix, seed)
        result = Tuned(**AS_IF_HARD)(problem, bounder, heuristic=False)
        assert_agrees(problem, result, objectives)
        binding += result.objective != qap.solve(plain).objective
    assert binding > 8


@pytest.mark.parametrize("entrant", ["glb+dolls", "glb+prices"])
@pytest.mark.parametrize("mix", MIXES)
def test_so_do_dolls_and_prices(mix, entrant):
    for seed in range(10):
        plain = qap.Problem(layout_problem(1, 7, seed).flow, grid(1, 4), capacity=3)
        problem, objectives = extended(plain, mix, seed)
        solve = Tuned(**AS_IF_HARD, entrants=entrants("glb", entrant))
        assert_agrees(problem, solve(problem, heuristic=False), objectives)


@pytest.mark.parametrize("mix", MIXES)
def test_so_do_runners_up(mix):
    for seed in range(15):
        problem, objectives = extended(scheduling_problem(seed, 4, ["capacity"]), mix, seed)
        found = [each.objective for each in qap.solve(problem, solutions=3).solutions]
        if len(objectives) and np.abs(objectives).max() < 1e6:
            assert found == pytest.approx([*dict.fromkeys(objectives.round(9))][:3])


@pytest.mark.parametrize("prices", [[0.25, 0.5, 0.75], [1, 2, 3]])
def test_a_cost_with_a_finer_step_than_all_else_is_not_rounded_away(prices):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        plain = qap.Problem(None, None, 10 * rng.integers(0, 2, (4, 3)), capacity=4)
        problem = with_parts(plain, Rent(4, rng.permutation(prices)))
        best = min(map(problem.cost, placements(4, 3)))
        assert qap.solve(problem, heuristic=False).objective == best


@pytest.mark.parametrize("mix", MIXES)
def test_annealing_alone_finds_the_optimum(mix):
    hits = []
    for seed in range(12):
        plain = qap.Problem(layout_problem(2, 3, seed).flow, grid(1, 4), capacity=3)
        problem, objectives = extended(plain, mix, seed)
        if len(objectives):
            normalised = normalise(problem)
            found = heuristic_for(normalised, 0).run(1e7, make_signals())[0]
            assert normalised.root.admits(found)
            hits.append(problem.cost(normalised.assignment(found)) == objectives[0])
    assert len(hits) > 5
    assert np.mean(hits) > 0.8


@pytest.mark.parametrize("n", [60, 400])
def test_annealing_keeps_two_tight_loads(n):
    for seed in range(5):
        rng, m = np.random.default_rng(seed), 10
        sizes, planted = rng.integers(1, 20, (2, n)), np.arange(n) % m
        cores, memory = (np.bincount(planted, each).astype(int) + 3 for each in sizes)
        flow = np.triu(rng.random((n, n)) < 4 / n, 1)
        plain = qap.Problem(flow, 1 - np.eye(m), sizes=sizes[0], capacity=cores)
        normalised = normalise(with_parts(plain, Loads(sizes[1], memory, np.zeros(m, int))))
        plan = normalised.assignment(heuristic_for(normalised, 0).run(2e8, make_signals())[0])
        assert (np.bincount(plan, sizes[0]) <= cores).all()
        assert (np.bincount(plan, sizes[1]) <= memory).all()


def test_a_transport_problem_keeps_the_least_of_each_load():
    plain = qap.Problem(None, None, np.tile([0, 1, 2], (300, 1)), capacity=300, at_least={1: 5})
    second = Loads(np.full(300, 2), np.full(3, 600), np.array([0, 0, 7]))
    result = qap.solve(with_parts(plain, second), time_limit=30)
    assert (result.status, result.objective) == ("optimal", 5 + 2 * 4)


def test_two_counts_of_heads_that_leave_too_few_seats_are_infeasible():
    plain = qap.Problem(None, None, np.zeros((3, 2)), capacity=[3, 1])
    result = qap.solve(with_parts(plain, Loads.of_seats(3, np.array([1, 3]))))
    assert result.status == "infeasible"
    assert set(result.conflict) == {qap.Capacity(0, 1), qap.Capacity(1, 1)}


def offices(**keywords):
    rent, quota = Rent(4, np.array([5, 0, 2.5])), Quota(np.arange(4) < 3, np.arange(3) < 2, 1)
    plain = qap.Problem(np.eye(4, k=1), grid(1, 3), facilities="ABCD", capacity=3, **keywords)
    return with_parts(plain, rent, quota)


def test_explain_names_them():
    explanation = offices().explain([0, 0, 2, 2])
    assert explanation.by_term == {"flow": 2, "rent": 7.5}
    assert explanation.objective == sum(explanation.by_facility.values()) == 9.5
    assert explanation.to_dict()["broken"] == ["the quota"]
    assert offices().explain([0, 2, 2, 2]).feasible


def test_a_conflict_names_the_constraint_and_nothing_spare():
    problem = offices(fixed={"A": 0, "D": 0}, rules=[qap.before("B", "C")])
    result = qap.solve(problem)
    assert result.status == "infeasible"
    assert result.to_dict()["conflict"] == ["the quota", '"A" fixed at 0', '"B" before "C"']


@pytest.mark.parametrize("mix", MIXES)
def test_a_checkpoint_carries_them_and_refuses_others(mix, tmp_path):
    plain = qap.Problem(layout_problem(1, 7).flow, grid(1, 5), capacity=3)
    (problem, objectives), file = extended(plain, mix, 1), tmp_path / "saved"
    for legs in itertools.count(1):  # noqa: B007
        result = qap.solve(problem, "glb", node_limit=10, heuristic=False, checkpoint=file)
        if result.status != "node_limit":
            break
    assert legs > 1
    assert_agrees(problem, result, objectives)
    for other in (plain, extended(plain, mix, 2)[0]):
        with pytest.raises(qap.InputError, match="another problem"):
            qap.solve(other, checkpoint=file)
