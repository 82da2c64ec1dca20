import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.sdrms import conic, node
from bnb_qap.bounders.sdrms import formulations as model
from bnb_qap.bounders.sdrms.certificate import certified_costs
from bnb_qap.presolve.matrices import symmetric_part
from tests import reference
from tests.naive import arrangements, assert_solves, costs_of
from tests.problems import grid, random_problem

SMALL = [name for name in reference.ROOT_GAPS if reference.size(name) <= 20]
EXAMPLE = np.array([[0.0, 1, 2], [1, 0, 1], [2, 1, 0]])


@pytest.mark.parametrize("kind", model.MODELS)
@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize("name", SMALL)
def test_root_gaps_of_table_3(qaplib, name, solver, kind):
    split = "distance" if kind == "one" and name.startswith("chr") else "best"
    bounder = qap.Sdrms(kind, solver=solver, split=split)
    bound = qap.lower_bound(qap.load(qaplib / f"{name}.dat"), bounder)
    gap = 100 * (1 - bound / reference.best_known(name))
    assert gap == pytest.approx(float(reference.ROOT_GAPS[name][f"{kind}_gap_pct"]), abs=0.05)


def test_example_2_8():
    found = qap.splittings.orthogonal(EXAMPLE)
    b1 = [[1.0774, 0.7887, 1.0774], [0.7887, 0.5774, 0.7887], [1.0774, 0.7887, 1.0774]]
    assert found.b1 == pytest.approx(np.array(b1), abs=1e-4)
    assert found.b2 == pytest.approx(b1 - EXAMPLE, abs=1e-4)
    assert np.vdot(found.b1, found.b2) == pytest.approx(0, abs=1e-12)
    ones = np.ones((3, 3))
    assert not qap.splittings.is_redundant(found.b1, found.b2)
    assert not qap.splittings.is_redundant(ones, ones - EXAMPLE)
    assert qap.splittings.is_redundant(found.b1 + ones, found.b2 + ones)


@pytest.mark.parametrize(
    ("name", "alpha", "beta"),
    [
        ("tai20b", 420.4951, -2.5025),
        ("tai25b", 558.5071, -2.5238),
        ("tai35b", 584.1755, -2.0483),
        ("tai40b", 797.8480, -3.5505),
        ("tai50b", 969.1780, -5.2837),
    ],
)
def test_table_1(qaplib, name, alpha, beta):
    found = qap.splittings.one_matrix(qap.load(qaplib / f"{name}.dat").flow)
    assert (2 * found.u[0], found.d[0]) == pytest.approx((alpha, beta), abs=2e-3)


@pytest.mark.parametrize("kind", model.MODELS)
@pytest.mark.parametrize("size", [2, 3, 9])
def test_a_splitting_and_its_cuts_add_up(kind, size):
    matrix = random_problem(0, size, ("negative", "real")).flow
    whole, free = model.MODELS[kind].split(matrix), np.arange(size)[-4:]
    assert whole.b1 - whole.b2 == pytest.approx(matrix, abs=1e-5)
    assert whole.cut(free).b2 == pytest.approx(whole.b2[np.ix_(free, free)], abs=1e-5)
    assert whole.cut(free).b1 == pytest.approx(whole.b1[np.ix_(free, free)], abs=1e-5)


def test_the_traces_are_those_of_problems_25_and_29():
    import cvxpy as cp

    matrix, e = random_problem(1, 7, ()).flow.astype(float), np.ones(7)
    u, d = cp.Variable(7), cp.Variable(7)
    b1 = cp.outer(u, e) + cp.outer(e, u) + cp.diag(d)
    for kind, same in (("sum", []), ("one", [u == u[0], d == d[0]])):
        least = cp.Problem(cp.Minimize(cp.trace(b1)), [b1 - matrix >> 0, *same]).solve("CLARABEL")
        assert np.trace(model.MODELS[kind].split(matrix).b1) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("kind", model.MODELS)
@pytest.mark.parametrize("scale", [0, 1e-3, 1])
def test_the_certificate_holds_for_any_multipliers(kind, scale):
    rng, n, chosen = np.random.default_rng(0), 5, model.MODELS[kind]
    a, b = (symmetric_part(x - np.diag(x.diagonal())) for x in rng.normal(size=(2, n, n)))
    relaxation = model.Relaxation(chosen, a, chosen.split(b), 0 * a, np.ones((n, n), bool))
    multipliers = model.Multipliers(
        [scale * rng.normal(size=(n + len(f), n + len(f))) for f in relaxation.factors],
        scale * rng.normal(size=(len(chosen.boxes), n, n)),
        scale * rng.normal(size=(len(chosen.norms), n, n)),
    )
    costs = certified_costs(relaxation, multipliers)
    assert costs_of(a, b, -costs, arrangements(n, n)).min() >= -1e-6


@pytest.mark.parametrize("kind", model.MODELS)
def test_one_solve_splits_each_matrix_once(monkeypatch, kind):
    calls, original = [], model.MODELS[kind]
    counting = original._replace(split=lambda b: calls.append(len(b)) or original.split(b))
    monkeypatch.setitem(model.MODELS, kind, counting)
    problem = random_problem(3, 6, ())
    for split, expected in (("distance", [6]), ("best", [6, 6])):
        calls.clear()
        assert qap.solve(problem, qap.Sdrms(kind, split=split), heuristic=False).nodes > 3
        assert calls == expected
    assert_solves(problem, qap.solve(problem, qap.Sdrms(kind, resplit=True), heuristic=False))
    assert min(calls) < 6


def test_a_failed_solve_falls_back_and_is_counted(monkeypatch):
    def fail(*_, **__):
        raise conic.cp.SolverError

    monkeypatch.setattr(conic.cp.Problem, "solve", fail)
    problem = random_problem(0, 5, ())
    result = qap.solve(problem, qap.Sdrms(solver="clarabel"), heuristic=False)
    assert_solves(problem, result)
    assert result.fallbacks == result.nodes > 0


def test_a_certificate_that_is_not_a_number_prunes_nothing(monkeypatch):
    monkeypatch.setattr(node, "certified_costs", lambda relaxation, _: np.nan * relaxation.a)
    problem = random_problem(0, 4, ())
    result = qap.solve(problem, qap.Sdrms(solver="clarabel"), heuristic=False)
    assert_solves(problem, result)
    assert result.fallbacks > 0


def test_scs_agrees_with_clarabel():
    problem = random_problem(0, 6, ("real",))
    scs, clarabel = (qap.lower_bound(problem, qap.Sdrms(solver=s)) for s in ("scs", "clarabel"))
    assert scs == pytest.approx(clarabel, rel=5e-3)


@pytest.mark.parametrize("licensed", [(), ("pts",), ("pton",)])
def test_mosek_without_a_licence_for_cones_is_a_one_line_error(monkeypatch, command, licensed):
    class Mosek:
        feature = SimpleNamespace(pts="pts", pton="pton")

        class Error(Exception):
            pass

        def Env(self):
            return nullcontext(self)

        def checkoutlicense(self, feature):
            if feature not in licensed:
                raise self.Error("rescode.err_license_feature(1018)\nand more")

    monkeypatch.setitem(sys.modules, "mosek", Mosek())
    monkeypatch.setattr(conic.cp, "installed_solvers", lambda: ["MOSEK"])
    done = command("bound", "tai12a", "--sdp-solver", "mosek")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "licence" in done.err


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(6))
def test_the_redundancy_test_agrees_with_proposition_2_3(seed):
    import cvxpy as cp

    factors = np.random.default_rng(seed).normal(size=(2, 4, 2))
    if seed % 2:
        factors[1, :, 0] = factors[0].sum(axis=1)
    (b1, b2), r = factors @ factors.transpose(0, 2, 1), cp.Variable((4, 4), PSD=True)
    most = cp.Problem(cp.Maximize(cp.trace(r)), [b1 - r >> 0, b2 - r >> 0]).solve("CLARABEL")
    assert qap.splittings.is_redundant(b1, b2) == (most > 1e-2) == bool(seed % 2)


@pytest.mark.parametrize("name", ["orthogonal", "one_matrix", "sum_matrix"])
def test_public_splittings_reach_size_256_and_refuse_bad_input(name):
    split, matrix = getattr(qap.splittings, name), grid(16, 16)
    assert np.abs((found := split(matrix)).b1 - found.b2 - matrix).max() < 1e-4
    with pytest.raises(qap.InputError, match="symmetric"):
        split([[0, 1], [2, 0]])


def test_svd_keeps_the_low_rank_of_a_block_of_twins():
    flow = np.pad(np.ones((4, 4), int), (0, 12))
    problem = qap.Problem(
        flow, 1000 // np.maximum(grid(4, 4), 1) ** 2 * (1 - np.eye(16, dtype=int))
    )
    best = qap.solve(problem).objective
    assert qap.lower_bound(problem, "sdrms-sum") < qap.lower_bound(problem, "sdrms-svd") <= best
