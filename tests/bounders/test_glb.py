import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bnb_qap as qap
from bnb_qap.bounders.glb.bounder import GilmoreLawler, textbook_bound
from bnb_qap.presolve.matrices import barred_linear
from tests import reference
from tests.problems import random_node, random_problem


def naive_glb(node):
    costs = barred_linear(node)
    for i, j in np.ndindex(costs.shape):
        flows, distances = np.delete(node.flow[i], i), np.delete(node.distance[j], j)
        costs[i, j] += np.dot(sorted(flows), sorted(distances, reverse=True))
    return node.constant + costs[linear_sum_assignment(costs)].sum()


def test_root_bounds_of_all_qaplib(qaplib):
    found = {n: qap.lower_bound(qap.load(qaplib / f"{n}.dat"), "glb") for n in reference.QAPLIB}
    assert len(found) == 136
    assert found == {name: int(row["glb"]) for name, row in reference.QAPLIB.items()}


@pytest.mark.parametrize("size", [5, 16, 17, 33, 50])
def test_the_kernel_matches_the_textbook_at_any_width(size):
    for seed in range(0, 12, 2):
        problem = random_problem(seed, size, ("negative", "linear"))
        normalised, node = random_node(problem, seed)
        expected = naive_glb(node)
        assert textbook_bound(node).value == expected
        value = GilmoreLawler().prepare(normalised.root).bound(node, expected + 100).value
        assert expected - 0.1 < value <= expected + 1e-6
