"""Costs that float64 barely tells apart, or tells apart though they are one."""

import itertools

import numpy as np
import pytest

import bnb_qap as qap
from tests.cli.test_compare import Textbook
from tests.problems import grid, normalise, random_problem
from tests.search.tuned import Tuned


def lowest(problem, count):
    every = itertools.permutations(range(len(problem.flow)))
    return sorted(set(map(problem.cost, every)))[:count]


def costs(result):
    assert result.status == "optimal"
    return [solution.objective for solution in result.solutions]


def with_penalties(n, paid, unpaid):
    linear = np.zeros((n, n), type(paid))
    linear[:, 0], linear[0, 1] = paid, unpaid
    return qap.Problem(np.random.default_rng(0).integers(0, 9, (n, n)), grid(1, n), linear)


@pytest.mark.parametrize("heuristic", [False, True])
@pytest.mark.parametrize(("paid", "unpaid"), [(1e12, 1e20), (10**10, 10**18), (10**18, 0)])
def test_whole_costs_beside_penalties_stay_apart(paid, unpaid, heuristic, tmp_path):
    problem, keywords = with_penalties(6, paid, unpaid), {"checkpoint": tmp_path / "run"}
    for _ in range(2):
        result = qap.solve(problem, solutions=3, heuristic=heuristic, **keywords)
        assert costs(result) == lowest(problem, 3)


def test_runners_up_beside_a_paid_penalty_take_no_enumeration():
    result = qap.solve(with_penalties(12, 10**18, 0), solutions=3, node_limit=10**6)
    assert len(costs(result)) == 3


def test_a_real_cost_that_cancels_to_zero_is_listed_once():
    zeros = 0
    for seed in range(60):
        flow = np.triu(np.random.default_rng(seed).integers(-3, 6, (5, 5)), 1)
        truth = lowest(qap.Problem(flow, grid(1, 5)), 4)
        result = qap.solve(qap.Problem(flow / 10, grid(1, 5)), solutions=4)
        assert costs(result) == pytest.approx(np.array(truth) / 10)
        zeros += 0 in truth
    assert zeros >= 5


def test_maximising_keeps_the_relative_tolerance():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        flow = np.triu(rng.random((5, 5)) < 0.4, 1) * (1 + 1e-7 * rng.random((5, 5)))
        problem = qap.Problem(flow, grid(1, 5), maximize=True)
        result = qap.solve(problem, heuristic=False)
        assert costs(result) == pytest.approx(lowest(problem, 120)[-1:], rel=1e-9)


def rounded_row(*digits):
    flow, linear = np.zeros((2, 4, 4), int)
    flow[0, 1], linear[3] = 1, 10**18 + np.array(digits)
    return qap.Problem(flow, grid(1, 4), linear, capacity=2)


def test_integers_that_are_equal_as_floats_still_count(tmp_path):
    result = qap.solve(rounded_row(50, 40, 30, 0), checkpoint=tmp_path / "run")
    assert costs(result) == [10**18]
    with pytest.raises(qap.InputError, match="another problem"):
        qap.solve(rounded_row(0, 40, 30, 50), checkpoint=tmp_path / "run")


def test_a_users_bounder_is_not_taken_for_ours_by_its_name():
    """Only GLB may take the capacitated form, or a margin that is a share of the cost."""
    rng, solve = np.random.default_rng(0), Tuned()
    flow, distance = 10.0 ** rng.uniform(-25, 0, (5, 5)), 0.1 + rng.random((5, 5))
    distance[0, 1] = distance[2, 3] = 1e20
    solve(qap.Problem(flow, distance), "glb")
    assert solve.state.normalised.basic_only
    solve(qap.Problem(flow, distance), type("Mine", (Textbook,), {"name": "glb"}))
    assert not solve.state.normalised.basic_only


@pytest.mark.parametrize("gap", [0.01, 0.1, 0.37])
def test_a_node_is_pruned_exactly_when_its_rounded_bound_meets_the_gap(gap):
    precision = normalise(random_problem(0, 6, ())).precision
    for cost in precision.anchor + precision.step * np.arange(-300, 300, 7):
        cutoff = precision.cutoff(cost, gap)
        meets, falls_short = (precision.round_up(cutoff + nudge) for nudge in (0, -0.01))
        assert cost - meets <= gap * abs(cost) < cost - falls_short + 1e-9
