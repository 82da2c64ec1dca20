"""The unit of work, and the reduction that it rests on."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import bnb_qap as qap
from bnb_qap.bounders.glb.bounder import textbook_bound
from bnb_qap.presolve.matrices import fix_pairs
from tests.naive import assert_solves
from tests.problems import layout_problem, normalise, random_problem
from tests.search.tuned import Tuned


@pytest.mark.parametrize("size", [6, 18, 35])
def test_each_node_is_the_root_with_its_pairs_fixed(size):
    problem = random_problem(0, size, ("asymmetric_flow", "asymmetric_distance", "linear"))
    root, nodes = normalise(problem).root, []

    class Recorder:
        def prepare(self, root):
            return self

        def bound(self, node, cutoff):
            nodes.append(node)
            return qap.Bound(-1e6 - len(nodes))

    qap.solve(problem, Recorder(), node_limit=size - 1, heuristic=False, threads=1, best_first=True)
    assert [node.size for node in nodes] == list(range(size, 1, -1))
    expected = root
    for node in nodes[1:]:
        rows = np.flatnonzero(~np.isin(expected.facilities, node.facilities))
        columns = np.flatnonzero(~np.isin(expected.locations, node.locations))
        expected = fix_pairs(expected, rows, columns)
        for part in ("flow", "distance", "linear", "constant"):
            assert np.array_equal(getattr(node, part), getattr(expected, part))


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("bounder", ["glb", "qpb", "rlt1"])
def test_tiny_units_lose_no_part_of_the_tree(bounder, threads):
    solve = Tuned(shortest_slice=1500.0, longest_slice=1500.0)
    for problem in [*(random_problem(seed, 8) for seed in range(12)), layout_problem(2, 4)]:
        assert_solves(problem, solve(problem, bounder, heuristic=False, threads=threads))


def test_one_thread_repeats_exactly():
    first, second = (qap.solve(layout_problem(2, 7), threads=1, seed=3).to_dict() for _ in range(2))
    assert first | {"seconds": 0} == second | {"seconds": 0}


def test_threads_share_the_work_and_blas_is_held_to_one_thread_meanwhile():
    seen, before = set(), threadpool_info()

    class Recorder:
        thread_safe = True

        def prepare(self, root):
            self.blas = {i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas"}
            return self

        def bound(self, node, cutoff):
            seen.add(threading.get_ident())
            return textbook_bound(node)

    problem, recorder = random_problem(0, 8, ()), Recorder()
    assert_solves(problem, qap.solve(problem, recorder, heuristic=False, threads=3))
    assert len(seen) > 1
    assert recorder.blas <= {1}
    assert all(library in threadpool_info() for library in before)


def test_large_nodes_that_stay_open_in_part_lose_nothing():
    rng = np.random.default_rng(0)
    flow = np.zeros((44, 44), int)
    flow[:3, :3] = rng.integers(1, 9, (3, 3))
    problem = qap.Problem(flow[:3, :3], rng.integers(0, 99, (44, 44)))
    assert_solves(problem, qap.solve(problem, heuristic=False, best_first=True))
