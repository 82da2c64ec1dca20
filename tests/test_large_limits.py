"""Past 256 facilities: limits, Ctrl-C, problems with no flow, huge groups, and what is reported."""

import itertools
import math
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bnb_qap as qap
from bnb_qap.model import crowds
from bnb_qap.model.forms import precedences
from bnb_qap.search import preparing
from tests.problems import grid

pytestmark = pytest.mark.timeout(240)


def has_a_plan(progress):
    return progress.assignment is not None


def ordered(n=600):
    rules = [qap.before(k, k + 1) for k in range(0, n, 2)]
    linear = np.random.default_rng(0).integers(0, 100, (n, 20))
    return qap.Problem(None, None, linear, capacity=40, rules=rules)


@pytest.fixture
def endless_preparation(monkeypatch):
    """Normalising waits until the test is over, after calling all that is in the list."""
    is_over, calls, real = threading.Event(), [], preparing.normalise

    def normalise(*arguments, **keywords):
        for call in calls:
            call()
        is_over.wait()
        return real(*arguments, **keywords)

    monkeypatch.setattr(preparing, "normalise", normalise)
    yield calls
    is_over.set()


def test_the_time_limit_holds_while_preparing(endless_preparation):
    result = qap.solve(ordered(), time_limit=0.05)
    assert (result.status, result.assignment) == ("time_limit", None)
    assert result.bound < math.inf


def test_ctrl_c_holds_while_preparing(endless_preparation):
    endless_preparation.append(lambda: signal.raise_signal(signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert qap.solve(ordered()).status == "interrupted"
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("limit", [0, 0.02, 0.1, None])
def test_an_infinite_bound_is_infeasible_at_any_limit(limit):
    chain = [qap.before(i, i + 1) for i in range(299)]
    problem = qap.Problem(None, None, np.zeros((300, 8)), capacity=40, rules=chain)
    result = qap.solve(problem, time_limit=limit, threads=1)
    assert (result.bound == math.inf) == (result.status == "infeasible")
    assert limit is not None or result.status == "infeasible"


@pytest.mark.parametrize("seed", range(8))
def test_a_transport_problem_is_solved_as_an_assignment_of_seats_is(seed):
    rng, (n, m) = np.random.default_rng(seed), (300, 12)
    linear = (
        rng.integers(-50, 100, (n, m)) + rng.integers(0, 99, m) + rng.random((n, m)) * (seed % 2)
    )
    linear[rng.random((n, m)) < 0.1] = np.inf
    most = rng.integers(26, 40, m)
    least = rng.integers(10, 25, m) * (seed % 4 > 1)
    sign, size = (-1 if seed > 3 else 1), 1 + seed % 3
    seats = np.repeat(np.where(np.isinf(linear), np.inf, sign * linear), most, axis=1)
    is_needed = np.concatenate([np.arange(a) < b for a, b in zip(most, least, strict=True)])
    best = sign * seats[linear_sum_assignment(seats - 1e4 * is_needed)].sum()
    loads = {"sizes": size, "capacity": most * size, "at_least": least * size}
    problem = qap.Problem(None, None, linear, maximize=sign < 0, **loads)
    result = qap.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9))
    assert problem.explain(result.assignment).feasible


def test_a_packing_with_tight_loads_gets_a_plan_close_to_its_bound():
    rng = np.random.default_rng(1)
    linear, sizes = rng.integers(0, 1000, (2000, 40)), rng.integers(1, 9, 2000)
    capacity = np.bincount(rng.integers(0, 40, 2000), sizes, 40) + 4
    problem = qap.Problem(None, None, linear, sizes=sizes, capacity=capacity)
    result = qap.solve(problem, gap=0.01)
    assert result.gap <= 0.01
    assert problem.explain(result.assignment).feasible


def test_real_costs_under_many_cliques_are_proved():
    linear = np.random.default_rng(0).random((1000, 256))
    rules = [qap.different(*range(k, k + 4)) for k in range(0, 1000, 4)]
    assert qap.solve(qap.Problem(None, None, linear, capacity=6, rules=rules)).status == "optimal"


def test_one_together_over_all_facilities_leaves_a_plan_for_each_location():
    linear = np.random.default_rng(0).integers(0, 100, (5000, 4))
    problem = qap.Problem(None, None, linear, capacity=math.inf, rules=qap.together(*range(5000)))
    result = qap.solve(problem)
    assert (result.status, result.objective) == ("optimal", linear.sum(axis=0).min())


def test_a_huge_group_takes_memory_for_its_members_and_not_for_their_pairs():
    distance = grid(2, 2) + np.triu(np.ones((4, 4), int))
    qap.solve(
        qap.Problem(qap.flow_from_groups([range(300)]), distance, capacity=80), callback=has_a_plan
    )
    tracemalloc.start()
    flow = qap.flow_from_groups([range(5000), [1, 2], [2, 3, 4]])
    problem = qap.Problem(flow, distance, capacity=1300)
    result = qap.solve(problem, callback=has_a_plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2
    p = result.assignment
    whole = sum(distance[p[i], p[i + 1 :]].sum() for i in range(5000))
    small = sum(distance[p[i], p[k]] for i, k in [(1, 2), (2, 3), (2, 4), (3, 4)])
    assert result.objective == whole + small == problem.explain(p).objective


@pytest.mark.parametrize("seed", range(5))
def test_a_crowd_is_counted_as_its_pairs_are(seed):
    rng = np.random.default_rng(seed)
    places, table = rng.integers(0, 4, 12), rng.integers(0, 9, (4, 4))
    counts, costs = np.zeros((4, 4), int), np.zeros(12)
    for i, k in itertools.combinations(range(12), 2):
        counts[places[i], places[k]] += 1
        costs[[i, k]] += table[places[i], places[k]]
    assert (crowds.pairs_by_location(places, 4) == counts).all()
    assert (crowds.member_costs(places, table) == costs).all()


def test_precedences_keep_every_pair_that_a_plan_uses_and_find_cycles():
    narrowed = cycles = 0
    every = np.array(list(itertools.product(range(4), repeat=5)))
    for seed in range(100):
        rng = np.random.default_rng(seed)
        allowed = rng.random((5, 4)) < 0.85
        pairs = np.array([rng.choice(5, 2, replace=False) for _ in range(1 + seed % 5)])
        is_in_order = (every[:, pairs[:, 0]] < every[:, pairs[:, 1]]).all(axis=1)
        plans = every[is_in_order & allowed[range(5), every].all(axis=1)]
        found = precedences.within_precedences(allowed, pairs)
        assert found[range(5), plans].all()
        assert found.any(axis=1).all() == bool(len(plans))
        narrowed += (found != allowed).any()
        cycle = precedences.cycle_of(5, pairs)
        assert {*zip(cycle, cycle[1:] + cycle[:1], strict=True)} <= set(map(tuple, pairs))
        cycles += bool(cycle)
    assert min(narrowed, cycles) > 5


def test_a_start_that_no_longer_fits_is_mended(command, tmp_path):
    problem = qap.Problem(1 - np.eye(6, dtype=int), grid(1, 3), capacity=2)
    assert qap.solve(problem, initial=[0, 0, 0, 1, 1, 2]).objective == 32
    files = [tmp_path / name for name in ("flow.txt", "distance.txt", "start.csv")]
    np.savetxt(files[0], problem.flow)
    np.savetxt(files[1], problem.distance)
    files[2].write_text("facility,location\n0,0\n1,0\n2,0\n3,1\n4,1\n5,2\n")
    flags = "--flow", files[0], "--distance", files[1], "--capacity", 2, "--initial", files[2]
    found = command("solve", *flags, "--json").json
    assert (found["objective"], "breaks the constraints" in found["warnings"][0]) == (32, True)


def test_sizes_that_do_not_add_up_are_refused_with_no_search():
    rng = np.random.default_rng(0)
    flow, sizes = np.triu(rng.random((240, 240)) < 0.1, 1), rng.integers(10, 200, 240)
    strain, capacity = np.where(np.eye(16), np.inf, 1), sizes.sum() // 18 + np.arange(16)
    result = qap.solve(qap.Problem(flow, strain, sizes=sizes, capacity=capacity))
    assert (result.status, result.nodes) == ("infeasible", 0)


def test_the_callback_sees_the_incumbent_that_is_returned():
    for seed in range(20):
        seen, (flow, distance) = [], np.random.default_rng(seed).integers(0, 50, (2, 9, 9))
        result = qap.solve(qap.Problem(flow, distance), heuristic=False, callback=seen.append)
        assert result.objective in [progress.objective for progress in seen]
