"""Numbers that stand for "never", against enumeration in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import NAMES
from tests.naive import arrangements, costs_of
from tests.problems import grid

PENALTIES = [1e6, 1e9, 1e12, 1e15, 1e18, 1e20]
TABLES = ["flow", "distance", "linear"]
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*had no say")


def exact_cost(problem, p):
    pairs = zip(
        problem.flow.ravel().tolist(), problem.distance[p][:, p].ravel().tolist(), strict=True
    )
    quadratic = sum(Fraction(f) * Fraction(d) for f, d in pairs if f and d)
    return quadratic + sum(map(Fraction, problem.linear[np.arange(len(p)), p].tolist()))


def exact_optimum(problem):
    """Floats pick the candidates, and fractions decide among them."""
    p, sign = arrangements(*problem.linear.shape), -1 if problem.maximize else 1
    for facility, location in problem.forbidden:
        p = p[p[:, facility] != location]
    tables = [table.astype(float) for table in (problem.flow, problem.distance, problem.linear)]
    costs, doubt = sign * costs_of(*tables, p), 1e-13 * costs_of(*map(np.abs, tables), p)
    near = p[costs - doubt <= (costs + doubt).min()]
    return sign * min(sign * exact_cost(problem, q) for q in near)


def with_penalty(seed, tables, penalty, whole, avoidable=True, size=6, sign=1):
    rng = np.random.default_rng(seed)
    data = rng.integers(1, 10, (3, size, size)) * 1.0 if whole else rng.random((3, size, size))
    data = dict(zip(TABLES, data, strict=True))
    hit = {table: rng.random((size, size)) < 0.25 for table in tables}
    for table in tables:
        data[table][hit[table]] += penalty * rng.choice([1, 1, 2], hit[table].sum())
    if avoidable:
        p = rng.permutation(size)
        met = data["distance"][np.ix_(p, p)]
        data["flow"][met >= penalty] = 0
        data["distance"][np.ix_(p, p)] = np.where(data["flow"] >= penalty, 0, met)
        data["linear"][range(size), p] %= 10
    elif "linear" in tables:
        data["linear"][:3, 2:] += penalty
    return qap.Problem(
        sign * data["flow"], data["distance"], sign * data["linear"], maximize=sign < 0
    )


def assert_optimal(problem, result, tolerance):
    best = exact_optimum(problem)
    assert result.status == "optimal"
    assert abs(exact_cost(problem, result.assignment) - best) <= tolerance * abs(best)
    assert result.bound == result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "real"])
@pytest.mark.parametrize("tables", [*([table] for table in TABLES), TABLES], ids="+".join)
@pytest.mark.parametrize("bounder", NAMES)
def test_a_penalty_that_can_be_avoided(bounder, tables, whole):
    costly = bounder.startswith(("sdrms", "dnn"))
    for seed, penalty in enumerate([1e9, 1e20] if costly else PENALTIES * 4):
        size = 4 if costly else 6
        problem = with_penalty(seed, tables, penalty, whole, size=size, sign=(-1) ** (seed // 6))
        result = qap.solve(problem, bounder, heuristic=False)
        assert abs(result.objective) < 1e4
        assert_optimal(problem, result, 0 if whole else 1e-11)


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "real"])
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("bounder", ["auto", "qpb", "rlt1"])
def test_a_penalty_that_must_be_paid(bounder, table, whole):
    for seed, penalty in enumerate(PENALTIES * 2):
        problem = with_penalty(seed, [table], penalty, whole, avoidable=False)
        result = qap.solve(problem, bounder, heuristic=False)
        assert result.objective >= penalty / 100
        tolerance = 0 if whole else 1e-7 / penalty if table == "linear" else 1e-11
        assert_optimal(problem, result, tolerance)


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "real"])
@pytest.mark.parametrize("table", TABLES)
def test_no_bound_passes_the_optimum(table, whole):
    cases = itertools.product(PENALTIES, [True, False])
    for seed, (penalty, avoidable) in enumerate(cases):
        problem, seen = with_penalty(seed, [table], penalty, whole, avoidable), []
        bounds = [qap.lower_bound(problem, name) for name in ("glb", "qpb")]
        for limit in ({"node_limit": 2}, {"node_limit": 20}, {"gap": 0.1}, {}):
            result = qap.solve(problem, heuristic=False, callback=seen.append, **limit)
            assert result.status != "gap_limit" or result.gap <= 0.1
            bounds += [result.bound, result.root_bound or 0]
        assert max(bounds + [p.bound for p in seen]) <= exact_optimum(problem) * (1 + 1e-9)


@pytest.mark.parametrize("never", [1e20, 10**18, 10**20, 2**63 - 1])
def test_one_pair_that_must_never_be_used(never):
    linear = [[never * (i == j == 0) for j in range(6)] for i in range(6)]
    problem = qap.Problem(*np.random.default_rng(0).integers(0, 10, (2, 6, 6)), linear)
    result = qap.solve(problem, heuristic=False)
    assert (result.status, result.objective, type(result.objective)) == ("optimal", 624, int)
    assert 500 < qap.lower_bound(problem, "glb") <= 624


@pytest.mark.parametrize("forbidden", [True, False])
@pytest.mark.parametrize("low", [0, -1])
@pytest.mark.parametrize("far", [1e12, 1e20])
def test_a_spare_location_that_is_far_away(far, low, forbidden):
    rng = np.random.default_rng(1)
    distance = rng.random((7, 7))
    distance[6, :6] = distance[:6, 6] = far
    barred = [(facility, 6) for facility in range(6) if forbidden]
    problem = qap.Problem(rng.uniform(low, 1, (6, 6)), distance, forbidden=barred)
    assert_optimal(problem, qap.solve(problem, heuristic=False), 1e-11)


def test_a_penalty_beside_flows_of_every_size():
    rng = np.random.default_rng(0)
    flow, distance = 10.0 ** rng.uniform(-25, 0, (12, 12)), 0.1 + rng.random((12, 12))
    flow[rng.random((12, 12)) < 0.7] = 0
    distance[rng.random((12, 12)) < 0.1] = 1e20
    result = qap.solve(qap.Problem(flow, distance), heuristic=False, node_limit=300_000)
    assert result.status == "optimal"
    assert result.objective < 10
    small = qap.Problem(flow[:7, :7], distance[:7, :7])
    for bounder in ("auto", "qpb", "rlt1"):
        assert_optimal(small, qap.solve(small, bounder, heuristic=False), 1e-11)


@pytest.mark.parametrize("penalty", [10**13, 1e20])
def test_a_reserved_location_costs_no_more_nodes_than_a_forbidden_one(qaplib, penalty):
    esc, results = qap.load(qaplib / "esc32e.dat"), []
    for never in (penalty, np.inf):
        linear = [[never if i and not j else 0 for j in range(32)] for i in range(32)]
        results.append(
            qap.solve(qap.Problem(esc.flow, esc.distance, linear), node_limit=10**5, threads=1)
        )
    assert [(result.status, result.objective) for result in results] == [("optimal", 2)] * 2
    assert results[0].nodes <= 2 * results[1].nodes


def test_integers_past_the_exact_limit_get_a_true_bound_and_a_reason():
    rng = np.random.default_rng(0)
    flow, distance = rng.integers(1, 10, (2, 5, 5))
    flow[0, 1:], flow[1:, 0] = rng.integers(10**17, 10**18, (2, 4))
    problem = qap.Problem(flow, distance)
    with pytest.warns(qap.InputWarning, match="cannot tell the best costs apart"):
        result = qap.solve(problem, heuristic=False)
    assert result.status == "precision_limit"
    assert result.bound < exact_optimum(problem) <= result.objective
    assert result.objective == exact_cost(problem, result.assignment)
    assert 0 < result.gap < 2e-9


def test_large_terms_that_cancel_get_a_true_bound():
    rng = np.random.default_rng(0)
    flow, distance = rng.random((2, 6, 6))
    flow[0, 1], flow[1, 0] = 1e20, -1e20
    problem = qap.Problem(flow, distance + distance.T)
    with pytest.warns(qap.InputWarning, match="not proved"):
        result = qap.solve(problem, heuristic=False)
    assert result.status == "precision_limit"
    assert result.bound <= exact_optimum(problem)


def test_a_real_penalty_that_hides_the_other_terms_is_pointed_out():
    flow, distance = np.random.default_rng(0).random((2, 6, 6))
    flow[0, 1] = 1e20
    with pytest.warns(qap.InputWarning, match="had no say"):
        assert qap.solve(qap.Problem(flow, distance)).status == "optimal"


@pytest.mark.parametrize("spelling", ["%g", "%d"])
@pytest.mark.parametrize("table", TABLES)
def test_penalties_in_files(command, tmp_path, table, spelling):
    for seed in range(10):
        problem, flags = with_penalty(seed, [table], 1e20, whole=True), []
        for role in TABLES:
            np.savetxt(tmp_path / f"{role}.csv", getattr(problem, role), spelling, ",")
            flags += [f"--{role}", tmp_path / f"{role}.csv"]
        answer = command("solve", *flags, "--json").json
        assert (answer["objective"], answer["warnings"]) == (exact_optimum(problem), [])


@pytest.mark.parametrize("avoidable", [True, False])
@pytest.mark.parametrize("table", TABLES)
def test_a_checkpoint_keeps_its_scale(tmp_path, caplog, table, avoidable):
    problem, file = with_penalty(3, [table], 1e20, True, avoidable, size=7), tmp_path / "run"
    for _ in range(2000):
        result = qap.solve(problem, heuristic=False, node_limit=7, checkpoint=file)
        if result.status != "node_limit":
            break
    assert_optimal(problem, result, 0)
    assert "only its solution is used" not in caplog.text


def test_real_data_with_many_solutions_of_cost_zero():
    flow = np.diag(np.full(15, 0.3), 1)
    problem = qap.Problem(flow, 0.7 * np.maximum(grid(4, 4) - 1, 0))
    result = qap.solve(problem, heuristic=False, node_limit=10**6)
    assert (result.status, result.objective) == ("optimal", 0)
