"""The native SDP solver, with the CVXPY models as its oracle."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.bounders.sdrms import bounder as sdrms
from bnb_qap.bounders.sdrms.conic import solve_conic
from bnb_qap.bounders.sdrms.model import MODELS
from bnb_qap.bounders.sdrms.node import Side, SplitNode
from bnb_qap.plain.matrices import fix_pairs
from bnb_qap.plain.normalise import normalise
from tests.naive import assert_proof
from tests.problems import degenerate_problems, layout_problem, random_node, random_problem

pytestmark = pytest.mark.parametrize("kind", MODELS)


def test_the_bound_is_valid_after_any_number_of_steps(kind):
    problems = [random_problem(seed, 6) for seed in range(12)]
    for seed, problem in enumerate([*problems, *degenerate_problems(5).values()]):
        normalised, node = random_node(problem, seed)
        if node.size > 1 and is_feasible(node):
            ascent = sdrms.NativeAscent(Side(normalised.root, MODELS[kind], seed % 3 == 0), node)
            for steps in (0, 1, 1, 3, 20, 200):
                assert_proof(node, ascent.run(steps)[0], normalised.precision.margin)


def test_it_converges_to_the_conic_bound(kind):
    for seed in range(4):
        normalised, node = random_node(random_problem(seed, 8, ("linear", "negative")), seed)
        side = Side(normalised.root, MODELS[kind], False)
        split = SplitNode(side, node)
        oracle = split.certify(solve_conic(split.relaxation, "clarabel")).value
        found = sdrms.NativeAscent(side, node).settle(np.inf, 1e-6, 5000, 0).value
        assert found == pytest.approx(oracle, abs=0.5)


def test_a_child_gains_from_its_parents_state_and_stops_at_the_cutoff(kind):
    root = normalise(layout_problem(3, 4)).root
    side = Side(root, MODELS[kind], False)
    parent = sdrms.NativeAscent(side, root)
    parent.settle(np.inf, 1e-3, 500, 0)
    child = fix_pairs(root, [0], [5])
    warm_child = qap.Subproblem(**vars(child) | {"hint": parent.outcome().hint})
    cold, warm = (sdrms.NativeAscent(side, node) for node in (child, warm_child))
    assert warm.run(5)[0].value > cold.run(5)[0].value
    cutoff = cold.run(20)[0].value
    assert warm.settle(cutoff, 1e-9, 5000, 0).value > cutoff
    assert warm.steps < 100


def test_a_stopped_bound_is_valid_and_no_weaker_than_glb(kind):
    problem = qap.load("tai60a")
    stopped = qap.lower_bound(problem, f"sdrms-{kind}", time_limit=0.3)
    assert 5555095 <= stopped < 7205962
