"""Objective probing, root bounds beside the tree, and how the time is shared."""

import math

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.search.subsolvers import ObjectiveProbing, RootBounds
from tests.naive import assert_solves
from tests.problems import grid, layout_problem, random_problem, scheduling_problem
from tests.search.tuned import AS_IF_HARD, UNDER_PRESSURE, Tuned, entrants


def small_problems(count):
    for seed in range(count):
        yield random_problem(seed, 8)
        yield scheduling_problem(seed, 6)


@pytest.mark.parametrize("overshoot", [30.0, 0.05])
def test_objective_probing_alone_finds_the_optimum(overshoot):
    solve, raised = Tuned(**AS_IF_HARD, head_start=1e6, overshoot=overshoot), 0
    for k, problem in enumerate(small_problems(60)):
        assert_solves(problem, solve(problem, heuristic=False, threads=1 + k % 3))
        raised += len(solve.bounds_from(ObjectiveProbing))
    assert raised > 200


def test_the_search_stays_exact_under_pressure():
    solve, lifted = Tuned(**UNDER_PRESSURE, head_start=1.0, entrants=entrants("glb")), 0
    for k, problem in enumerate(small_problems(20)):
        assert_solves(problem, solve(problem, heuristic=k % 3 == 0, threads=1 + k % 2))
        lifted += bool(solve.bounds_from(RootBounds))
    assert lifted > 15


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_optimum_is_found_from_its_bound(seed):
    rng, neighbours = np.random.default_rng(seed), grid(6, 8) == 1
    flow = np.triu(rng.integers(1, 11, (48, 48)) * neighbours)
    distance = np.triu(np.where(neighbours, 1, rng.integers(2, 11, (48, 48))), 1)
    order = rng.permutation(48)
    problem = qap.Problem((flow + flow.T)[np.ix_(order, order)], distance + distance.T)
    result = qap.solve(problem, heuristic=False, threads=1)
    assert (result.status, result.objective) == ("optimal", 2 * flow.sum())


@pytest.mark.timeout(120)
def test_a_gap_is_met_by_a_root_bound_where_no_tree_could():
    problem = layout_problem(7, 8)
    result = qap.solve(problem, gap=0.045)
    assert result.status == "gap_limit"
    assert qap.lower_bound(problem, "qpb") < result.bound <= result.objective


@pytest.mark.timeout(120)
def test_a_pattern_of_twins_on_a_torus_gets_the_bound_of_the_model_that_suits_it():
    """Only SDRMS-SVD is tight here, and a few samples make the tree look small."""
    steps = np.abs(np.arange(10)[:, None] - np.arange(10))
    squares = np.minimum(steps, 10 - steps) ** 2
    apart = (squares[:, None, :, None] + squares[None, :, None, :]).reshape(100, 100)
    repulsion = np.where(apart > 0, 1000 // np.maximum(apart, 1), 0)
    problem = qap.Problem(1 - np.eye(45, dtype=int), repulsion)
    assert qap.solve(problem, gap=0.05).status == "gap_limit"


def test_a_proof_in_doubt_gives_a_share_to_the_root_bounds_alone():
    solve = Tuned(out_of_reach=1e15, open_end=1e-9, head_start=1e-9, entrants=entrants("glb"))
    assert solve(layout_problem(4, 4), threads=1).status == "optimal"
    assert solve.bounds_from(RootBounds)
    assert len(solve.bounds_from(ObjectiveProbing)) <= 1  # Its head start bounds the root.


def test_a_search_under_pressure_repeats_on_one_thread():
    runs = [qap.solve(layout_problem(7, 8), gap=0.045, threads=1) for _ in range(2)]
    assert len({(r.nodes, r.trial_bounds, r.objective, r.bound) for r in runs}) == 1


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 5}, {"node_limit": 20_000}])
def test_a_result_at_a_limit_says_how_much_is_left(limit):
    result = qap.solve(layout_problem(4, 5), "glb", **limit)
    assert 0 <= result.done < 1
    assert result.seconds_left > 0
    assert result.done == 0 or result.seconds_left < math.inf
