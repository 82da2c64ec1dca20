import signal
import threading

import numpy as np
import pytest

import bnb_qap as qap
from tests.naive import optimum
from tests.problems import random_problem

HARD = qap.load("tai30a")
HARD_OPTIMUM = 1818146


def assert_brackets(result, best, problem=HARD):
    sign = -1 if problem.maximize else 1
    assert sign * result.bound <= sign * best + 1e-9
    assert result.assignment is None or result.objective == problem.cost(result.assignment)


@pytest.mark.parametrize("best_first", [False, True])
def test_the_bound_is_valid_at_every_node_limit(best_first):
    for seed in range(12):
        problem = random_problem(seed, 8)
        if (best := optimum(problem)) is None:
            continue
        for limit in (0, 1, 2, 5, 20):
            result = qap.solve(problem, node_limit=limit, heuristic=False, best_first=best_first)
            assert result.status in ("node_limit", "optimal")
            assert sum(result.nodes_per_depth) == result.nodes <= limit
            assert_brackets(result, best, problem)


@pytest.mark.parametrize("limit", [0, 0.2])
def test_time_limit(limit):
    result = qap.solve(HARD, time_limit=limit)
    assert result.status == "time_limit"
    assert_brackets(result, HARD_OPTIMUM)
    assert result.gap == (result.objective - result.bound) / result.objective


@pytest.mark.parametrize("features", [(), ("real",), ("maximize",), ("negative",)], ids=str)
def test_gap_limit(features):
    problem = random_problem(0, 8, features)
    result = qap.solve(problem, gap=0.1, heuristic=False)
    assert result.status == "gap_limit"
    assert 0 < result.gap <= 0.1
    assert_brackets(result, optimum(problem), problem)


def test_ctrl_c_ends_the_solve_and_the_handler_is_put_back(request):
    # A shell starts background jobs with SIGINT ignored, and the library respects that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    result = qap.solve(
        HARD, time_limit=60, callback=lambda p: p.nodes and signal.raise_signal(signal.SIGINT)
    )
    assert result.status == "interrupted"
    assert_brackets(result, HARD_OPTIMUM)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_bound_that_never_returns_does_not_hold_up_the_limit():
    release = threading.Event()

    class Stuck:
        def prepare(self, root):
            return self

        def bound(self, node, cutoff):
            release.wait(60)
            return qap.Bound(-np.inf)

    result = qap.solve(HARD, Stuck(), time_limit=0.1)
    release.set()
    assert (result.status, result.nodes) == ("time_limit", 0)
    assert_brackets(result, HARD_OPTIMUM)


def test_the_callback_sees_rising_bounds_and_can_stop():
    seen = []
    result = qap.solve(HARD, callback=lambda p: seen.append(p.bound) or len(set(seen)) > 2)
    assert result.status == "interrupted"
    assert seen == sorted(seen)


def test_no_assignment_meets_the_constraints():
    plain = random_problem(0, 4, ())
    two_need_one_place = [(i, j) for i in (0, 1) for j in (1, 2, 3)]
    for constraints in (
        {"forbidden": two_need_one_place},
        {"fixed": {0: 1}, "forbidden": [(0, 1)]},
    ):
        problem = qap.Problem(plain.flow, plain.distance, **constraints)
        result = qap.solve(problem)
        assert (result.status, result.objective, result.bound) == ("infeasible", None, np.inf)
        assert qap.lower_bound(problem) == np.inf


def test_initial_is_the_first_incumbent():
    problem = random_problem(0, 8, ("fixed", "spare"))
    best = qap.solve(problem)
    warm = qap.solve(problem, initial=best.assignment, heuristic=False, node_limit=0)
    assert (warm.assignment == best.assignment).all()
    with pytest.raises(qap.InputError, match="twice"):
        qap.solve(problem, initial=0 * best.assignment)


def test_an_initial_that_is_partial_or_no_longer_allowed_is_mended():
    plain = random_problem(0, 8, ())
    problem = qap.Problem(plain.flow, plain.distance, forbidden=[(0, 0)])
    for initial, kept in ((np.arange(8), 6), ({3: 3, 4: 4}, 2)):
        warm = qap.solve(problem, initial=initial, heuristic=False, node_limit=0).assignment
        assert warm[0] != 0
        assert (warm == np.arange(8)).sum() >= kept


@pytest.mark.parametrize("size", [45, 256])
def test_large_problems_dive_and_keep_a_valid_bound(size):
    problem = random_problem(0, size, ())
    result = qap.solve(problem, "glb", node_limit=size + 50, heuristic=False)
    assert qap.lower_bound(problem, "glb") <= result.bound < problem.cost(np.arange(size))


@pytest.mark.parametrize(
    "setting",
    [{"time_limit": -1}, {"time_limit": np.nan}, {"node_limit": "3"}, {"gap": 5}, {"threads": 0}],
    ids=str,
)
def test_bad_settings(setting):
    with pytest.raises(qap.InputError, match=next(iter(setting))):
        qap.solve(HARD, **setting)
