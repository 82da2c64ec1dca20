"""Passes that aim low, root bounds beside the tree, and the plan that shares the time."""

import math

import numpy as np
import pytest
from bnb_qap.search.anytime import plan
from bnb_qap.search.choice import aim, auto

import bnb_qap as qap
from bnb_qap.search.running import crew
from tests.naive import assert_solves
from tests.problems import grid, layout_problem, random_problem, scheduling_problem


def small_problems(count):
    for seed in range(count):
        yield random_problem(seed, 8)
        yield scheduling_problem(seed, 6)


@pytest.mark.parametrize("overshoot", [30.0, 0.05])
def test_passes_alone_find_the_optimum(monkeypatch, floors, overshoot):
    monkeypatch.setattr(aim, "HEAD_START", 1e5 if overshoot > 1 else 1e4)
    monkeypatch.setattr(aim, "OVERSHOOT", overshoot)
    for k, problem in enumerate(small_problems(60)):
        assert_solves(problem, qap.solve(problem, heuristic=False, threads=1 + k % 3))
    assert len(floors) > 300


def test_a_plan_that_always_applies_keeps_the_search_exact(monkeypatch, floors):
    monkeypatch.setattr(aim, "HEAD_START", 1.0)
    monkeypatch.setattr(plan, "OPEN_END", 0.0)
    monkeypatch.setattr(plan, "LONGEST_RUN", 1e5)
    monkeypatch.setattr(crew, "SHORTEST_UNIT", 3e3)
    lifted = 0
    for k, problem in enumerate(small_problems(20)):
        floors.clear()
        assert_solves(problem, qap.solve(problem, heuristic=k % 3 == 0, threads=1 + k % 2))
        lifted += len(floors) > 1
    assert lifted > 15


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_optimum_is_found_from_its_bound(seed):
    rng, neighbours = np.random.default_rng(seed), grid(6, 8) == 1
    flow = np.triu(rng.integers(1, 11, (48, 48)) * neighbours)
    distance = np.triu(np.where(neighbours, 1, rng.integers(2, 11, (48, 48))), 1)
    order = rng.permutation(48)
    problem = qap.Problem((flow + flow.T)[np.ix_(order, order)], distance + distance.T)
    result = qap.solve(problem, heuristic=False, threads=1, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 2 * flow.sum())


def test_a_gap_is_met_by_a_root_bound_where_no_tree_could():
    problem = layout_problem(7, 8)
    result = qap.solve(problem, gap=0.045, time_limit=60)
    assert result.status == "gap_limit"
    assert qap.lower_bound(problem, "qpb") < result.bound <= result.objective


def test_a_pattern_of_twins_on_a_torus_gets_the_bound_of_the_model_that_suits_it():
    """Only SDRMS-SVD is tight here, and a few samples make the tree look small."""
    steps = np.abs(np.arange(10)[:, None] - np.arange(10))
    squares = np.minimum(steps, 10 - steps) ** 2
    apart = (squares[:, None, :, None] + squares[None, :, None, :]).reshape(100, 100)
    repulsion = np.where(apart > 0, 1000 // np.maximum(apart, 1), 0)
    problem = qap.Problem(1 - np.eye(45, dtype=int), repulsion)
    assert qap.solve(problem, gap=0.05, time_limit=60).status == "gap_limit"


def test_a_proof_in_doubt_gives_a_share_to_the_root_bounds_alone(monkeypatch):
    monkeypatch.setattr(plan, "OUT_OF_REACH", math.inf)
    monkeypatch.setattr(plan, "OPEN_END", 1e-9)
    names, weights = set(), plan.Plan._weights
    monkeypatch.setattr(plan.Plan, "_weights", lambda p: names.update(weights(p)) or weights(p))
    assert qap.solve(layout_problem(4, 4)).status == "optimal"
    assert names == {"roots", "tree"}


def test_a_tree_that_starts_beside_the_probes_stays_exact(monkeypatch, floors):
    monkeypatch.setattr(aim, "HEAD_START", 1e-9)
    monkeypatch.setattr(auto, "PROBE_SHARE", 1e3)
    monkeypatch.setattr(crew, "SHORTEST_UNIT", 3e3)
    beside, run = [], auto.run_probes

    def spy(engine, units, meanwhile=None):
        nodes, reports = engine.ledger.counts.nodes, run(engine, units, meanwhile)
        beside.append(engine.ledger.counts.nodes > nodes)
        return reports

    monkeypatch.setattr(auto, "run_probes", spy)
    for problem in small_problems(30):
        assert_solves(problem, qap.solve(problem, heuristic=False, threads=4))
    problem = layout_problem(3, 5)
    result = qap.solve(problem, heuristic=False, threads=4)
    assert result.objective == qap.solve(problem, "glb").objective
    assert any(beside)


def test_a_plan_repeats_on_one_thread():
    runs = [qap.solve(layout_problem(7, 8), gap=0.045, threads=1) for _ in range(2)]
    assert len({(r.nodes, r.trial_bounds, r.objective, r.bound) for r in runs}) == 1


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 5}, {"node_limit": 20_000}])
def test_a_result_at_a_limit_says_how_much_is_left(limit):
    result = qap.solve(layout_problem(4, 5), "glb", **limit)
    assert 0 <= result.done < 1
    assert result.seconds_left > 0
    assert result.done == 0 or result.seconds_left < math.inf
