"""Which attribute of a graph's edges is read."""

import networkx as nx
import numpy as np
import pytest

import bnb_qap as qap
from tests.inputs.plant import assert_doubts, built


def path(**attributes):
    return nx.Graph([(0, 1, attributes), (1, 2, attributes)])


@pytest.mark.parametrize(
    ("attributes", "options", "length", "doubt"),
    [
        ({"length": 5}, {}, 2, '"length" unused'),
        ({"length": 5}, {"weight": "length"}, 10, None),
        ({"length": 5}, {"weight": None}, 2, None),
        ({"length": 5, "weight": 3}, {}, 6, '"length" unused'),
        ({"length": 5, "weight": 3}, {"weight": "weight"}, 6, None),
        ({"length": 5, "weight": 3}, {"weight": "length"}, 10, None),
        ({"name": "aisle", "lit": True}, {}, 2, None),
    ],
)
def test_the_attribute_of_a_distance(attributes, options, length, doubt):
    problem = built(qap.Problem, [[0]], path(**attributes), **options)
    assert problem.distance[0, 2] == length
    assert_doubts(problem, doubt)


def test_one_keyword_serves_two_graphs():
    problem = built(qap.Problem, path(weight=3), path(length=5), weight="length")
    assert (problem.flow[0, 1], problem.distance[0, 1], problem.warnings) == (3, 5, [])
    assert_doubts(built(qap.Problem, path(trips=3), path(length=5), weight="length"), '"trips"')


def test_an_edge_that_lacks_the_chosen_attribute_gets_a_warning():
    graph = path(length=5)
    graph.add_edge(2, 3)
    assert_doubts(built(qap.Problem, [[0]], graph, weight="length"), "from 2 to 3")


def test_the_shorter_of_parallel_edges_counts():
    graph = nx.MultiGraph([(0, 1, {"m": 2}), (0, 1, {"m": 5}), (1, 1, {"m": 1})])
    assert qap.Problem([[0]], graph, weight="m").distance.tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("distance", "message"),
    [(path(length=5), 'Did you mean "length"'), (path(), "no edge"), (np.eye(2), "graph")],
)
def test_an_attribute_that_no_edge_has_is_refused(distance, message):
    with pytest.raises(qap.InputError, match=message):
        qap.Problem([[0]], distance, weight="lenght")


def test_shortest_paths_from_a_matrix_of_links():
    for links in (nx.to_numpy_array(path(weight=2)), nx.to_scipy_sparse_array(path(weight=2))):
        assert qap.Problem([[0]], links, metric="shortest-path").distance[0].tolist() == [0, 2, 4]
