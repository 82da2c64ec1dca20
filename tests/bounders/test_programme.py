"""The linear programme on packings and edges, by each of its methods."""

import itertools

import numpy as np
import pytest

import bnb_qap as qap
from benchmarks import cases
from benchmarks.real_sizes import optimum_by_highs
from benchmarks.scheduling import problem_of
from bnb_qap.bounders.lp import ascent, diving, findings, simplex
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.bounders.lp.twins import Twins
from bnb_qap.search.subsolvers import LinearProgramme
from tests.bounders.nodes import CLOSE, Solved, smaller_mask, solved_models, wide_models
from tests.problems import normalise
from tests.search.tuned import AS_IF_HARD, Tuned

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")
LINEAR = ("no flow", "sizes", "at_least", "different", "together", "pairs", "forbidden", "negative")


def with_twins(seed, transfers):
    """Pairs of gates cost the same. The clashes are random, so a merged plan may not lift."""
    rng, gate = np.random.default_rng(seed), np.arange(4) // 2
    pairs = [p for p in itertools.combinations(range(5), 2) if rng.random() < 0.6]
    pairs = pairs if seed % 3 else [(k, (k + 1) % 5) for k in range(5)]
    flow, linear = (
        rng.integers(-2, 5, (5, 5)) * transfers,
        rng.integers(0, 30, (5, 2)) + 20 * np.arange(2),
    )
    rules = [qap.different(*pair) for pair in pairs]
    distance = rng.integers(0, 5, (2, 2))[gate][:, gate]
    return Solved.of(qap.Problem(flow, distance, linear[:, gate], capacity=3, rules=rules))


@pytest.mark.parametrize("width", [1, 4])
def test_a_dive_gives_true_bounds_and_feasible_solutions(monkeypatch, width):
    monkeypatch.setattr(diving, "CORE_WIDTH", width)
    found = feasible = 0
    for model in solved_models(80, tuple(name for name in LINEAR if name != "pairs")):
        programme = Programme.of(model.root)
        feasible += len(model.costs) > 0
        for step in diving.Dive(model.root, programme, 10).findings():
            model.check(step.bound, None)
            if step.solution is not None:
                found += 1
                assert (model.solutions == step.solution).all(axis=1).any()
    assert found > feasible / 2 > 5


def test_the_simplex_bound_holds_for_every_assignment_of_a_node():
    shown_infeasible = 0
    for seed, model in enumerate(solved_models(40, LINEAR)):
        programme, rng = Programme.of(model.root), np.random.default_rng(seed)
        solver, allowed = simplex.Simplex(programme, 10), programme.allowed
        leaders = np.unique(programme.row_of, return_index=True)[1]
        for _ in range(4):
            bound = solver.solve(allowed).bound
            node = model.under(allowed[programme.row_of])
            node.check(bound.value, bound.reduced_costs, rows=leaders)
            shown_infeasible += bound.value == np.inf and allowed.any(axis=1).all()
            allowed = smaller_mask(allowed, rng)
    assert shown_infeasible > 5


@pytest.mark.parametrize("memory", [np.inf, 40 * ascent.ENTRY_BYTES])
def test_the_certificate_of_the_ascent_holds_for_any_multipliers(memory):
    rng = np.random.default_rng(0)
    for model in [
        *solved_models(90),
        *wide_models(True),
        *(with_twins(seed, 1) for seed in range(10)),
    ]:
        twins = Twins.of(Programme.of(model.root))
        if not len(model.costs):
            continue
        method = ascent.Ascent(twins.merged, memory)
        point = ascent.Point(np.zeros_like(method._costs), np.zeros_like(method._wanted))
        for _ in range(30):
            point = method._step(point, 1.0)
        merged = model._replace(solutions=twins.column_of[model.solutions])
        leaders = np.unique(twins.whole.row_of, return_index=True)[1]
        for noise in (0, 0.01, 1, 1e9):
            bound = method.certified(point.dual + noise * rng.normal(size=len(point.dual)))
            merged.check(bound.value, bound.reduced_costs, rows=leaders)


def test_the_ascent_reaches_the_optimum_where_the_flows_form_a_tree():
    rng = np.random.default_rng(0)
    flow = np.diag(rng.integers(-5, 9, 5), 1) + np.diag(rng.integers(0, 9, 5), -1)
    tables = flow, rng.integers(0, 9, (4, 4)), rng.integers(0, 30, (6, 4))
    model = Solved.of(qap.Problem(*tables, capacity=6, rules=[qap.before(3, 2)]))
    assert model.costs.min() - 0.01 < findings.root_bound(model.root, 10) <= model.costs.min()


def test_the_ascent_shows_when_the_cliques_leave_no_solution():
    rules = [qap.different(0, 1, 2), qap.different(3, 4, 5)]
    linear, loads = np.arange(18).reshape(6, 3), {"capacity": 6, "at_least": {0: 3}}
    root = normalise(qap.Problem(np.ones((6, 6)), np.eye(3), linear, rules=rules, **loads)).root
    assert findings.root_bound(root, 10) == np.inf


def test_the_ascent_comes_close_to_the_simplex_method():
    programme = Twins.of(Programme.of(normalise(problem_of(cases.airport(100, 16, 0))).root)).merged
    assert programme.linear.shape == (100, 8)
    best = simplex.Simplex(programme, 10).solve(programme.allowed).bound.value
    assert 0.999 * best < max(f.bound for f in ascent.Ascent(programme).findings()) <= best + 1e-3


def test_a_linear_cost_is_solved_even_if_the_cutoff_is_never_passed_on():
    real = (*LINEAR[:4], "real", "maximize")
    models = [*solved_models(40, LINEAR), *solved_models(15, real), *wide_models(False)]
    for model in [*models, *(with_twins(seed, 0) for seed in range(24))]:
        found = list(findings.findings(model.root, lambda: 1e4, 10))
        best = model.costs.min(initial=1e4)
        costs = [model.root.cost(each.solution) for each in found if each.solution is not None]
        assert min(costs, default=1e4) == pytest.approx(best)
        assert min(max(each.bound for each in found), 1e4) == pytest.approx(best, abs=1e-6)
        assert all(min(each.bound, 1e4) <= best + CLOSE for each in found)


@pytest.mark.parametrize("lie", ["duals", "infeasible", "failed"])
def test_highs_is_not_trusted(monkeypatch, lie):
    real, rng = simplex.linprog, np.random.default_rng(0)

    def wrong(*arguments, **keywords):
        found = real(*arguments, **keywords)
        if found.success and lie == "duals":
            found.ineqlin.marginals += rng.normal(0, 1e3, len(found.ineqlin.marginals))
        elif found.success and (lie == "failed" or arguments[0][-1] != 1):
            found.success, found.status = False, simplex.INFEASIBLE * (lie == "infeasible")
        return found

    monkeypatch.setattr(simplex, "linprog", wrong)
    for model in (with_twins(seed, 0) for seed in range(3)):
        assert (
            max(f.bound for f in findings.findings(model.root, lambda: 1e4, 10))
            <= model.costs.min()
        )


def test_in_a_search_it_gives_valid_bounds_and_most_proofs():
    solve, proved = Tuned(**AS_IF_HARD, structure_share=1e6), 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        groups = [rng.permutation(7)[: rng.integers(2, 4)].tolist() for _ in range(5)]
        linear = rng.integers(-9, 30, (7, 4)) / (1 + 6 * (seed % 2))
        every = np.array(list(itertools.product(range(4), repeat=7)))
        pairs = [pair for group in groups for pair in itertools.combinations(group, 2)]
        kept = every[np.all([every[:, i] != every[:, k] for i, k in pairs], axis=0)]
        best = linear[np.arange(7), kept].sum(axis=1).min()
        rules = [qap.different(*group) for group in groups]
        problem = qap.Problem(None, None, linear, capacity=7, rules=rules)
        assert solve(problem, heuristic=False, threads=1).objective == pytest.approx(best)
        assert all(bound <= best + 1e-9 for bound in solve.bounds_from(LinearProgramme))
        proved += any(bound > best - 1e-6 for bound in solve.bounds_from(LinearProgramme))
    assert proved > 10


@pytest.mark.timeout(120)
@pytest.mark.parametrize("case", [(250, 32, 1), (270, 36, 0)], ids=["with a tree", "without"])
def test_a_day_of_flights_with_no_transfers_is_proved(case):
    result = qap.solve(problem_of(data := cases.airport(*case)))
    assert (result.status, result.objective) == ("optimal", round(optimum_by_highs(data)))


@pytest.mark.parametrize("maximize", [False, True])
def test_past_the_size_of_a_tree_the_bound_is_that_of_the_parts(maximize):
    """Sixty copies of a problem of five, which nothing ties together."""
    rng, copies = np.random.default_rng(1), 60
    flow, linear = rng.integers(-3, 9, (5, 5)), rng.integers(0, 60, (5, 3))
    distance = rng.integers(0, 5, (3, 3))

    def copied(count):
        rules = [qap.different(5 * k, 5 * k + 1, 5 * k + 2) for k in range(count)]
        tables = np.kron(np.eye(count, dtype=int), flow), distance, np.tile(linear, (count, 1))
        return qap.Problem(*tables, maximize=maximize, capacity=5 * count, rules=rules)

    optimum, sign = copies * qap.solve(copied(1), "glb").objective, -1 if maximize else 1
    basic, best = (sign * qap.lower_bound(copied(copies), name) for name in ("glb", "auto"))
    assert basic < best <= sign * optimum
    assert sign * best == pytest.approx(optimum, rel=0.02)
