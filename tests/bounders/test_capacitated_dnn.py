"""The strong bound on rows times columns, against enumeration and against NumPy."""

import functools
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

import bnb_qap as qap
from benchmarks import cases, real_data
from benchmarks.scheduling import problem_of
from bnb_qap.bounders.dnn.bounder import Dnn
from bnb_qap.bounders.dnn.capacitated import certificate, solver, step
from bnb_qap.bounders.dnn.capacitated.formulation import Formulation
from bnb_qap.bounders.dnn.capacitated.knapsacks import Roundings
from bnb_qap.bounders.dnn.capacitated.relaxation import ONE, Node
from bnb_qap.bounders.dnn.climb import CAPACITATED, Paces
from bnb_qap.bounders.glb.bounder import GilmoreLawler
from tests.bounders.nodes import Solved, smaller_mask, solved_models, wide_models
from tests.bounders.test_cuts import random_cuts
from tests.kernels.calling import from_python
from tests.kernels.test_cone import semidefinite_part
from tests.models import random_model
from tests.problems import normalise
from tests.search.tuned import Tuned
from tests.test_exactness_model import agrees

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")


def on_a_line(seed, n, m):
    """With no linear term and no sizes, so it gets cuts."""
    flow = np.random.default_rng(seed).integers(-9, 5, (n, n)) * (1 - np.eye(n, dtype=int))
    rules, line = (
        [qap.before(0, 1)] * (seed % 3 == 0),
        np.abs(np.subtract.outer(range(m), range(m))),
    )
    return qap.Problem(flow, line, capacity=2 + seed % 2, rules=rules)


@functools.cache
def with_cuts(seed):
    model = Solved.of(on_a_line(seed, 5, 5))
    assert len(Formulation.of(model.root).members)
    return model


def solver_of(root):
    model = Formulation.of(root)
    node = Node.of(model, model.programme.allowed)
    if node is None or not len(node.pairs):
        return None
    return solver.Solver(node, node.deviation(), None, np.inf)


def test_each_node_of_a_dive_holds_for_every_assignment():
    tight = []
    for seed, model in enumerate(
        [*solved_models(90), *map(with_cuts, range(6)), *wide_models(True)]
    ):
        rng, prepared = np.random.default_rng(seed), Dnn().prepare(model.root)
        cutoff = np.quantile(model.costs, 0.3) + 0.01 if seed % 2 and len(model.costs) else np.inf
        allowed, hint = model.root.allowed, None
        while allowed.any(axis=1).all() and allowed.sum() > len(allowed):
            bound = prepared.bound(replace(model.root, allowed=allowed, hint=hint), cutoff)
            (node := model.under(allowed)).check(bound.value, bound.reduced_costs, cutoff)
            if node.costs.min(initial=np.inf) < cutoff:
                tight.append(bound.value > node.costs.min() - 0.5)
            allowed, hint = smaller_mask(allowed, rng), bound.hint
    assert len(tight) > 100
    assert np.mean(tight) > 0.8


@pytest.mark.parametrize("noise", [1e-3, 1.0, 1e8])
def test_the_certificate_holds_for_any_multipliers(noise):
    rng, checked = np.random.default_rng(0), 0
    for model in [*solved_models(90)[:40], *map(with_cuts, range(4))]:
        if not len(model.costs) or (climbing := solver_of(model.root)) is None:
            continue
        for _ in range(8):
            climbing.take_round()
        (penalty, *arrays), node = climbing.multipliers(), climbing.relaxation.node
        factor, face = (x + (noise * rng.normal(size=x.shape)).astype(x.dtype) for x in arrays[::2])
        cuts = random_cuts(len(node.free), len(node.model.members), rng, noise)
        cuts.multipliers[np.isin(cuts.keys, arrays[1].keys)] += arrays[1].multipliers
        found = certificate.Multipliers(penalty, factor, cuts, face)
        bounds = np.full(node.allowed.shape, -np.inf)
        bounds.ravel()[node.pairs] = certificate.pair_bounds(climbing.relaxation, found)
        of_each = bounds[node.model.programme.row_of, model.solutions]
        assert (of_each.max(axis=1) <= model.costs + 1e-9).all()
        checked += 1
    assert checked > 20


def test_multipliers_that_are_not_finite_give_way_to_the_basic_bound(monkeypatch):
    model, real = with_cuts(1), solver.Solver.multipliers
    monkeypatch.setattr(
        solver.Solver, "multipliers", lambda s: real(s)._replace(face=real(s).face * np.nan)
    )
    bound = Dnn().prepare(model.root).bound(model.root, np.inf)
    assert bound.fallback
    model.check(bound.value, bound.reduced_costs)


def test_a_step_matches_numpy():
    climbing = solver_of(normalise(problem_of(cases.gates(12, 6, 0))).root)
    climbing.take_round()
    space, relaxation = climbing._space, climbing.relaxation
    span, face = relaxation.span, relaxation.face
    primal, target = space.primal[:, :span].copy(), space.target[:, :span].copy()
    clipped = np.maximum(2 * primal - target - relaxation.costs / climbing.penalty, 0)
    clipped *= relaxation.is_open
    clipped[0, 0] = ONE**2
    target += 1.5 * (clipped - primal)
    step.take_steps(space, 1, 1.5)
    assert space.target[:, :span] == pytest.approx(target, abs=1e-4)
    projected = face.T @ semidefinite_part(face @ target @ face.T) @ face
    assert space.primal[:, :span] == pytest.approx(projected, abs=1e-3)


def test_the_cuts_in_the_steps_are_those_of_the_certificate():
    climbing = solver_of(normalise(on_a_line(1, 12, 6)).root)
    for _ in range(6):
        climbing.take_round()
    space, relaxation, node = climbing._space, climbing.relaxation, climbing.relaxation.node
    assert space.cuts.active.multipliers.any()
    costs = relaxation.costs / climbing.penalty
    certificate._add_cuts(node, space.cuts.active, costs)
    assert space.priced[:, : len(costs)] == pytest.approx((costs + costs.T) / 2, abs=1e-4)
    from_python(step._measure_moments)(space)
    z = (node.model.members - node.model.members.mean(axis=1, keepdims=True))[:, node.columns]
    for i, k in itertools.combinations(range(len(node.free)), 2):
        own, other = np.flatnonzero(node.rows == i), np.flatnonzero(node.rows == k)
        block, moments = (
            space.clipped[np.ix_(1 + own, 1 + other)],
            space.cuts.moments[..., : len(z)],
        )
        assert moments[i, k] == pytest.approx((z[:, own] @ block * z[:, other]).sum(1), abs=1e-5)
        assert moments[i, i] == pytest.approx(z[:, own] @ space.clipped[1 + own, 0] / ONE, abs=1e-5)


def test_the_bound_is_the_same_in_pieces(monkeypatch):
    problem = problem_of(cases.gates(12, 6, 0))
    at_once = qap.lower_bound(problem, "dnn")
    monkeypatch.setattr(solver, "LARGEST_ORDER_AT_ONCE", 0)
    assert qap.lower_bound(problem, "dnn") == pytest.approx(at_once, rel=2e-3)


def test_rounded_limits_are_the_best_that_any_set_of_rows_reaches():
    rng = np.random.default_rng(0)
    for _ in range(10):
        sizes, room = rng.integers(1, 40, 8).astype(float), rng.integers(40, 90, 3).astype(float)
        roundings, taken = Roundings.of(sizes, room), np.zeros((8, 3), bool)
        taken[0, 1] = True
        sets = np.array(list(itertools.product([0, 1], repeat=7)))
        fits = (sets @ sizes[1:])[:, None] <= room - sizes @ taken
        best = ((roundings.weights[:, 1:] @ sets.T)[:, :, None] * fits).max(axis=1)
        assert len(best)
        assert (roundings.limits(taken) == best).all()


def test_tables_that_are_all_alike_do_not_multiply_the_tree():
    problem = problem_of(cases.tables(14, 4, 1))
    result = qap.solve(problem, "dnn", heuristic=False, threads=1)
    assert result.objective == qap.solve(problem, "glb").objective
    assert list(result.nodes_per_depth[:2]) == [1, 1]
    assert result.nodes_per_depth[2] <= 2


def test_past_its_size_the_basic_bound_stands_in(caplog):
    problem = problem_of(cases.exams(90, 20, 5, 0))
    assert qap.lower_bound(problem, "dnn") == qap.lower_bound(problem, "glb")
    assert "dnn takes 1,600 pairs of a facility and a location at most" in caplog.text


def test_root_bounds_rise_with_what_they_see():
    problem = problem_of(cases.gates(14, 7, 0))
    optimum = qap.solve(problem).objective
    basic, chosen, strong = (qap.lower_bound(problem, name) for name in ("glb", "auto", "dnn"))
    assert basic < chosen <= optimum
    assert 0.99 * optimum < strong <= optimum


@pytest.mark.parametrize("name", real_data.ALLOCATIONS)
def test_the_way_to_the_best_known_allocation_is_never_cut_off(shared, name):
    problem, best = (
        problem_of(real_data.allocation(name)),
        real_data.ALLOCATIONS[name]["best_known"],
    )
    found = qap.solve(problem, callback=lambda p: (p.objective or np.inf) <= int(best))
    normalised = normalise(problem)
    root = normalised.root
    placed = normalised.wishes(list(enumerate(found.assignment.tolist())))
    cost, rows = root.cost(placed.argmax(axis=1)), np.random.default_rng(0).permutation(root.size)
    assert found.objective == int(best) == normalised.true_value(cost)
    prepared, allowed, hint = Dnn().prepare(root), root.allowed.copy(), None
    for row in rows[:-1]:
        node = replace(root, allowed=allowed.copy(), hint=hint)
        strong = prepared.bound(node, cost + 1)
        for bound in (strong, GilmoreLawler().prepare(root).bound(node, cost + 1)):
            assert bound.value + bound.reduced_costs[placed].sum() <= cost + 1e-6
        allowed[row], hint = placed[row], strong.hint


HASTY = Dnn(capacitated_paces=Paces(*[CAPACITATED.warm._replace(most=6)] * 3))


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 1500), marks=pytest.mark.slow)], ids=str
)
def test_trees_of_nodes_that_are_cut_short_agree_with_enumeration(seeds):
    solve, nodes = Tuned(), 0
    for seed in seeds:
        agrees(*random_model(seed, 7), solve, bounder=HASTY, solutions=1 + seed % 3, threads=1)
        nodes += solve.state.counts.nodes
    assert nodes > 3 * len(seeds)


def test_a_search_is_resumed_compared_and_estimated(tmp_path):
    problem, keywords = problem_of(cases.gates(12, 6, 1)), {"checkpoint": tmp_path / "run"}
    optimum = qap.solve(problem, "glb").objective
    assert (
        qap.solve(problem, HASTY, node_limit=3, heuristic=False, **keywords).status == "node_limit"
    )
    assert qap.solve(problem, "dnn", heuristic=False, **keywords).objective == optimum
    basic, strong = qap.compare(problem, ["glb", "dnn"])
    assert (strong.objective, strong.fallbacks) == (optimum, 0)
    assert strong.nodes < basic.nodes / 10
    assert qap.estimate(problem, "dnn").nodes < basic.nodes / 10


def test_a_job_and_its_states_can_travel_to_a_cluster():
    root = normalise(problem_of(cases.gates(12, 6, 1))).root
    prepared, child = HASTY.prepare(root), root.allowed.copy()
    child[0, 1:] = False
    node = replace(root, allowed=child, hint=prepared.bound(root, np.inf).hint)
    far, far_node = pickle.loads(pickle.dumps((prepared, node)))
    assert far.bound(far_node, np.inf).value == pytest.approx(prepared.bound(node, np.inf).value)
