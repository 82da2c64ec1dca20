import itertools

import numpy as np
import pytest

from bnb_qap.bounders.linear import is_feasible
from bnb_qap.plain.normalise import normalise
from bnb_qap.search.heuristic.tabu import TabuSearch
from bnb_qap.search.tree.dive.tree import SIGNALS
from tests.naive import solutions
from tests.problems import random_problem

RUNNING = np.zeros(1, SIGNALS)


@pytest.mark.parametrize("seed", range(25))
def test_finds_the_optimum_of_small_problems_within_the_allowed_pairs(seed):
    normalised = normalise(random_problem(seed, 7))
    root = normalised.root
    if is_feasible(root):
        found, _ = TabuSearch(root, normalised.real_rows, seed).run(2e6, RUNNING)
        assert root.allowed[np.arange(root.size), found].all()
        assert root.cost(found) == pytest.approx(solutions(root)[1].min())


def test_a_walk_wider_than_one_vector_ends_where_no_swap_helps():
    features = ("asymmetric_flow", "asymmetric_distance", "linear")
    root = normalise(random_problem(0, 37, features)).root
    found, _ = TabuSearch(root, 37, 0).run(2e6, RUNNING)
    for pair in map(list, itertools.combinations(range(37), 2)):
        swapped = found.copy()
        swapped[pair] = found[pair[::-1]]
        assert root.cost(swapped) >= root.cost(found)
