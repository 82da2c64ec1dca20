"""The native SDP solver, with the CVXPY models as its oracle."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.bounders.sdrms import space
from bnb_qap.bounders.sdrms.conic import solve_conic
from bnb_qap.bounders.sdrms.formulations import MODELS
from bnb_qap.bounders.sdrms.node import Side, SplitNode
from bnb_qap.bounders.sdrms.root import Ascent
from bnb_qap.presolve.matrices import fix_pairs
from tests.naive import assert_proof, assert_solves
from tests.problems import (
    degenerate_problems,
    layout_problem,
    normalise,
    random_node,
    random_problem,
)

pytestmark = pytest.mark.parametrize("kind", MODELS)


def conic_bound(kind, root, node, split, resplit=False):
    relaxed = SplitNode(Side(root, MODELS[kind], split == "flow"), node, resplit)
    return relaxed.certify(solve_conic(relaxed.relaxation, "clarabel")).value


@pytest.mark.parametrize("noise", [0, 1e-3, 1, 1e6, 1e200, np.nan])
def test_the_bound_is_valid_from_any_point(kind, noise):
    problems = [random_problem(seed, 6) for seed in range(12)]
    for seed, problem in enumerate([*problems, *degenerate_problems(5).values()]):
        normalised, node = random_node(problem, seed)
        root = normalised.root
        if node.size > 1 and is_feasible(node):
            ascent = Ascent(root, Side(root, MODELS[kind], seed % 3 == 0))
            for _ in range(seed % 4):
                ascent.advance()
            bounder = ascent.bounder()
            point = bounder.start.point
            point += noise * np.random.default_rng(seed).normal(size=point.shape)
            # The root certifies the point as it is, and a node takes steps from it.
            for each in (root, node):
                assert_proof(each, bounder.bound(each, np.inf), normalised.precision.margin)


@pytest.mark.parametrize("split", ["flow", "distance"])
@pytest.mark.parametrize("size", [8, 17])
def test_the_root_converges_to_the_conic_bound(kind, split, size):
    features = ("linear", "negative", "asymmetric_flow", "asymmetric_distance", "forbidden")
    root = normalise(random_problem(0, size, features)).root
    found = qap.Sdrms(kind, split=split).prepare(root).bound(root, np.inf).value
    assert found == pytest.approx(conic_bound(kind, root, root, split), rel=1e-3)


@pytest.mark.parametrize("resplit", [False, True])
def test_a_node_is_pruned_if_the_conic_bound_prunes_it(kind, resplit):
    root = normalise(layout_problem(3, 4)).root
    prepared = qap.Sdrms(kind, split="distance", resplit=resplit).prepare(root)
    for depth in (1, 3, 6):
        node = fix_pairs(root, np.arange(depth), 2 * np.arange(depth))
        oracle = conic_bound(kind, root, node, "distance", resplit)
        assert prepared.bound(node, 0.995 * oracle).value >= 0.995 * oracle
        assert prepared.bound(node, 1.002 * oracle).value < 1.002 * oracle


def test_a_start_is_dropped_once_an_outlier_is_fixed(kind):
    plain = layout_problem(3, 4)
    distance = plain.distance + 5000 * np.not_equal.outer(*[np.arange(12) == 0] * 2)
    root = normalise(qap.Problem(plain.flow, distance)).root
    node = fix_pairs(root, np.arange(3), np.arange(3))
    cutoff = conic_bound(kind, root, node, "distance") * 0.999
    assert qap.Sdrms(kind, split="distance").prepare(root).bound(node, cutoff).value >= cutoff


def test_the_tree_is_about_that_of_the_conic_bound(kind):
    bounders = [qap.Sdrms(kind, solver=solver, split="flow") for solver in ("native", "clarabel")]
    native, conic = qap.compare(random_problem(0, 8, ()), bounders)
    assert conic.nodes > 20
    assert native.nodes == pytest.approx(conic.nodes, rel=0.3)


def test_a_dive_may_be_deeper_than_the_points_that_are_kept(kind, monkeypatch):
    monkeypatch.setattr(space, "POINTS_BYTES", 0)
    problem = random_problem(1, 8, ("linear",))
    result = qap.solve(problem, f"sdrms-{kind}", heuristic=False)
    assert_solves(problem, result)
    assert len(result.nodes_per_depth) > 3


def test_a_stopped_bound_is_valid_and_no_weaker_than_glb(kind):
    problem = qap.load("tai60a")
    stopped = qap.lower_bound(problem, f"sdrms-{kind}", time_limit=0.3)
    assert 5555095 <= stopped < 7205962
