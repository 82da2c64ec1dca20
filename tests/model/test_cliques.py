"""Cliques, however they were said: what they cover, prune and refute."""

import itertools

import networkx as nx
import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.model.forms.cliques import covering_cliques, without_claimed_columns
from tests.naive import placements
from tests.problems import normalise

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")


def cliques_of(graph):
    found = covering_cliques(
        len(graph), *np.nonzero(nx.to_numpy_array(graph, range(len(graph)))), np.inf
    )
    return {frozenset(clique.tolist()) for clique in found}


@pytest.mark.parametrize("seed", range(5))
def test_they_are_maximal_and_cover_each_pair_and_for_intervals_are_all_there_are(seed):
    graph, starts = nx.gnp_random_graph(30, 0.4, seed), np.random.default_rng(seed).random(40)
    found = cliques_of(graph)
    assert found <= set(map(frozenset, nx.find_cliques(graph)))
    assert all(any({i, k} <= clique for clique in found) for i, k in graph.edges)
    overlaps = nx.from_numpy_array(
        (np.abs(starts[:, None] - starts) < 0.1) & ~np.eye(40, dtype=bool)
    )
    assert cliques_of(overlaps) == {frozenset(c) for c in nx.find_cliques(overlaps) if len(c) > 1}


def test_claimed_columns_are_those_that_no_solution_of_one_clique_uses():
    every, dropped = placements(5, 5), 0
    every = every[[len(set(p)) == 5 for p in every]]
    for seed in range(60):
        allowed = np.random.default_rng(seed).random((5, 5)) < 0.55
        solutions, used = every[allowed[range(5), every].all(axis=1)], np.zeros((5, 5), bool)
        used[range(5), solutions] = True
        if len(solutions):
            narrowed = without_claimed_columns(allowed, *np.nonzero(1 - np.eye(5)))
            assert (narrowed == used).all()
            dropped += (allowed & ~narrowed).any()
    assert dropped > 10


LINE = np.abs(np.subtract.outer(range(3), range(3)))
PAIRS = list(itertools.combinations(range(3), 2))


@pytest.mark.parametrize(
    "said",
    [
        {"rules": [qap.different(0, 1, 2)]},
        {"rules": [qap.apart(*pair, 1) for pair in PAIRS]},
        {"rules": [qap.Rule(*pair, LINE > 0) for pair in PAIRS]},
        {"terms": [(np.pad(np.tri(3, k=-1), (0, 1)), np.where(LINE, 0, np.inf))]},
        {
            "rules": [
                qap.different(0, 1),
                qap.different(1, 2),
                qap.different(3, 0),
                qap.together(2, 3),
            ]
        },
    ],
    ids=["different", "apart", "matrices", "infinite", "through together"],
)
def test_each_way_to_say_one_gives_the_same_bound(said):
    linear = np.vstack([np.tile([0, 10, 100], (3, 1)), [0, 1, 1]])
    problem = qap.Problem(None, LINE, linear, capacity=4, **said)
    assert qap.lower_bound(problem, "glb") == 0
    assert qap.lower_bound(problem, "auto") == 110


def test_rows_that_must_be_together_are_merged_and_can_crowd_a_clique():
    rules = [qap.different(0, 1), qap.different(1, 2), qap.different(3, 0), qap.together(2, 3)]
    roomy = qap.Problem(np.ones((4, 4)), LINE, capacity=4, rules=rules)
    assert len(Programme.of(normalise(roomy).root).linear) == 3
    result = qap.solve(qap.Problem(np.ones((4, 4)), LINE[:2, :2], capacity=4, rules=rules))
    assert result.status == "infeasible"
    assert "compete for 2 places" in result.reason
    assert set(result.conflict) == set(rules)


@pytest.mark.parametrize("bounder", ["auto", "glb", "qpb", "dnn"])
def test_one_clique_of_all_is_the_classic_problem(bounder):
    flow, distance, linear = np.random.default_rng(0).integers(0, 20, (3, 7, 7))
    for n in (5, 7):
        tables, rules = (flow[:n, :n], distance, linear[:n]), [qap.different(*range(n))]
        result = qap.solve(qap.Problem(*tables, capacity=n, rules=rules), bounder, heuristic=False)
        assert result.objective == qap.solve(qap.Problem(*tables)).objective
    problem = qap.Problem(None, None, linear, capacity=7, rules=rules)
    assert qap.lower_bound(problem, "glb") == qap.solve(problem, bounder).objective
