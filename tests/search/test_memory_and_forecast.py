import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.search.state.frontier import NODE_OVERHEAD, Frontier
from bnb_qap.search.tree.node import Node
from tests.naive import assert_solves
from tests.problems import layout_problem, random_problem
from tests.search.tuned import Tuned


@pytest.mark.parametrize("room", [0, 300])
def test_a_full_frontier_stays_near_its_room_and_loses_nothing(room):
    rng, leaves = np.random.default_rng(0), 0
    frontier, largest = Frontier(room * NODE_OVERHEAD), 0
    frontier.add([Node(0.0, 7, b"", 1.0)])
    while frontier:
        assert frontier.bound == min(node.bound for node in frontier)
        largest = max(largest, len(frontier))
        (node,) = frontier.take(1)
        leaves += node.size == 0
        frontier.add(
            [Node(node.bound + rng.random(), node.size - 1, b"", 0) for _ in range(node.size)]
        )
    assert leaves == 5040
    assert room <= largest <= room + 60


@pytest.mark.parametrize("limit", [0, "10kB", "0.5 MiB"])
def test_the_search_stays_exact_with_little_memory(limit):
    for seed in range(20):
        problem = random_problem(seed, 8)
        assert_solves(
            problem, qap.solve(problem, heuristic=False, best_first=True, memory_limit=limit)
        )


def test_a_bad_memory_limit():
    with pytest.raises(qap.InputError, match="500MB"):
        qap.solve(random_problem(0, 3), memory_limit="plenty")


@pytest.mark.parametrize("bounder", ["glb", "qpb"])
def test_the_estimate_is_near_the_true_count(bounder):
    problem = qap.load("tai15a")
    found, true = qap.estimate(problem, bounder, time_limit=1), qap.solve(problem, bounder).nodes
    assert true / 2 < found.nodes < true * 2
    assert found.nodes_low < true < found.nodes_high < 5 * found.nodes_low


def test_the_estimate_of_a_tiny_problem_is_its_proof(command):
    assert 0 < command("estimate", "tai12a", "--json").json["nodes"] < 10_000
    assert "core time" in command("estimate", "tai12a").out


def test_progress_forecasts_the_rest_without_changing_the_search(monkeypatch):
    monkeypatch.setattr("bnb_qap.search.scheduler.monitor.REPORT_INTERVAL", 0)
    problem, seen = layout_problem(3, 5), []
    watched = Tuned(first_forecast=1e7)(problem, "glb", threads=1, callback=seen.append)
    assert watched.nodes == qap.solve(problem, "glb", threads=1).nodes
    errors = [abs(p.done - p.nodes / watched.nodes) for p in seen if p.done is not None]
    assert len(errors) > 5
    assert np.median(errors) < 0.25
    assert (watched.done, watched.seconds_left) == (1, 0)
