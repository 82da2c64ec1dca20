"""Each bounder alone: its value and every reduced cost, against enumeration."""

import numpy as np
import pytest

from bnb_qap.bounders import AUTO, NAMES, resolve
from tests.naive import assert_proof, solutions
from tests.problems import degenerate_problems, random_node, random_problem

BOUNDERS = [name for name in NAMES if name != AUTO]


def check(name, problem, seed):
    normalised, node = random_node(problem, seed)
    if node.size < 2:
        return
    prepared = resolve(name).prepare(normalised.root)
    costs = np.append(solutions(node)[1], normalised.precision.ceiling)
    for cutoff in (np.inf, costs.min(), np.median(costs)):
        assert_proof(node, prepared.bound(node, cutoff), normalised.precision.margin, cutoff)


@pytest.mark.parametrize("name", BOUNDERS)
def test_random_nodes(name):
    for seed in range(30 if name.startswith(("sdrms", "dnn")) else 200):
        check(name, random_problem(seed, 3 + seed % 5), seed)


@pytest.mark.parametrize("name", BOUNDERS)
def test_degenerate_nodes(name):
    for seed, problem in enumerate(degenerate_problems(6).values()):
        check(name, problem, seed)
