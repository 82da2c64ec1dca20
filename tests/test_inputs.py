"""Problems as Python users hold them."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse

import bnb_qap as qap
from tests.naive import assert_solves, optimum
from tests.problems import grid, layout_problem, random_problem

pytestmark = pytest.mark.filterwarnings("error::bnb_qap.InputWarning")

PLAIN = random_problem(0, 5, ("asymmetric_flow", "asymmetric_distance", "linear"))
JOBS, SLOTS = list("abcde"), list("VWXYZ")
FLOW, DISTANCE = pd.DataFrame(PLAIN.flow, JOBS, JOBS), pd.DataFrame(PLAIN.distance, SLOTS, SLOTS)
LINEAR = pd.DataFrame(PLAIN.linear, JOBS, SLOTS)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        pd.DataFrame,
        lambda a: pd.DataFrame(a).astype("Int64"),
        *(
            lambda a, kind=kind: a.astype(kind)
            for kind in ("u1", "i1", "u8", "f2", "f4", "g", ">i4", "O")
        ),
    ],
)
def test_any_kind_of_matrix_gives_the_same_integers(convert):
    problem = qap.Problem(convert(PLAIN.flow * 14), convert(PLAIN.distance * 14))
    assert problem.cost(range(5)) == 196 * (PLAIN.flow * PLAIN.distance).sum()
    assert type(problem.cost(range(5))) is int


def test_booleans_count():
    assert qap.solve(qap.Problem(*np.ones((2, 20, 20), bool))).objective == 400


def test_the_callers_arrays_are_neither_changed_nor_kept():
    given = [np.ones((3, 3)), np.ones((3, 3)), np.diag([np.inf] * 3)]
    copies, problem = [a.copy() for a in given], qap.Problem(*given, maximize=True)
    assert qap.solve(problem).objective == 9
    assert all(
        np.array_equal(a, b) and a.flags.writeable for a, b in zip(given, copies, strict=True)
    )
    given[0][:] = 0
    assert problem.cost([1, 2, 0]) == 9


def test_tables_are_aligned_by_name():
    problem = qap.Problem(FLOW.iloc[:, ::-1], DISTANCE.iloc[::-1], LINEAR.iloc[[2, 0, 1, 4, 3]])
    result = qap.solve(problem)
    positions = [SLOTS.index(result.mapping[job]) for job in JOBS]
    assert (
        result.objective == PLAIN.cost(positions) == optimum(PLAIN) == problem.cost(result.mapping)
    )
    assert problem.cost([result.mapping[job] for job in JOBS]) == result.objective


def test_constraints_by_name():
    linear = LINEAR.astype(float)
    linear.loc["d", "X"] = np.inf
    problem = qap.Problem(
        FLOW, DISTANCE, linear, {"a": "Z"}, [("b", "V")], allowed={"c": {"V", "W"}}
    )
    assert problem.fixed == {0: 4}
    assert problem.forbidden == {(1, 0), (2, 2), (2, 3), (2, 4), (3, 2)}
    assert_solves(problem, qap.solve(problem))


def test_numbers_that_are_names_are_never_positions():
    problem = qap.Problem(PLAIN.flow, PLAIN.distance, fixed={1: 0}, facilities=range(1, 6))
    assert problem.fixed == {0: 0}
    with pytest.raises(qap.InputError, match="facility 0"):
        qap.Problem(PLAIN.flow, PLAIN.distance, fixed={0: 0}, facilities=range(1, 6))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow": FLOW.rename(columns={"e": "f"})}, '"e" is in its rows but missing'),
        ({"flow": FLOW.rename(index={"e": "a"})}, '"a" is repeated'),
        ({"linear": LINEAR.drop(columns="W")}, '"W" is in distance but missing'),
        ({"fixed": {"aa": "V"}}, 'facility "aa"; did you mean "a"'),
        ({"fixed": {"a": "V", "b": "V"}}, 'facility "a" and facility "b" are both at location "V"'),
        ({"forbidden": ["aV"]}, "pairs"),
        ({"allowed": {"a": ["Q"]}}, 'location "Q"'),
        ({"flow": PLAIN.flow, "facilities": "ab"}, "needs 5"),
        ({"linear": np.full((5, 5), -np.inf)}, "-inf"),
        ({"distance": scipy.sparse.coo_array((10**6, 10**6))}, "limit"),
        ({"distance": np.eye(5), "metric": "manhatan"}, 'Did you mean "manhattan"'),
        ({"flow": np.ma.masked_equal(PLAIN.flow, 0)}, "masked"),
    ],
)
def test_errors_quote_the_name(arguments, message):
    with pytest.raises(qap.InputError, match=message):
        qap.Problem(**{"flow": FLOW, "distance": DISTANCE} | arguments)


def test_graphs():
    flows = nx.Graph([("a", "b", {"weight": 3}), ("b", "c")])
    roads = nx.DiGraph([(1, 2, {"weight": 0}), (2, 3, {"weight": 2.5}), (3, 1)])
    problem = qap.Problem(flows, roads)
    assert problem.flow.tolist() == [[0, 3, 0], [3, 0, 1], [0, 1, 0]]
    assert problem.distance.tolist() == [[0, 0, 2.5], [3.5, 0, 2.5], [1, 1, 0]]
    assert qap.solve(qap.Problem(flows, nx.grid_2d_graph(2, 2), fixed={"b": (1, 1)})).mapping[
        "b"
    ] == (1, 1)


@pytest.mark.parametrize(
    ("metric", "length"), [("euclidean", 5), ("Manhattan", 7), ("chebyshev", 4)]
)
def test_coordinates(metric, length):
    problem = qap.Problem([[0, 1], [0, 0]], {"here": (0, 0), "there": (3, 4)}, metric=metric)
    assert problem.cost({0: "there", 1: "here"}) == length


def test_problems_and_results_pickle():
    problem = pickle.loads(pickle.dumps(qap.Problem(FLOW, DISTANCE, fixed={"a": "Z"})))
    result = qap.solve(problem)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.mapping["a"] == "Z"


def test_idle_facilities_are_never_branched_on():
    result = qap.solve(layout_problem(4, 5, facilities=12), time_limit=120)
    assert result.status == "optimal"
    assert len(result.nodes_per_depth) <= 12
    for facilities in (1, 3, 5):
        small = qap.Problem(random_problem(1, facilities, ()).flow, grid(3, 3))
        result = qap.solve(small, heuristic=False)
        assert_solves(small, result)
        assert len(result.nodes_per_depth) <= facilities


@pytest.mark.parametrize("maximize", [False, True])
def test_in_place_of_scipy(maximize):
    options = {"maximize": maximize, "partial_match": np.array([[3, 0], [1, 4]])}
    found = qap.quadratic_assignment(PLAIN.flow, PLAIN.distance, "2opt", options | {"rng": 1})
    assert isinstance(found, scipy.optimize.OptimizeResult)
    assert (found.col_ind[3], found.col_ind[1], found.success) == (0, 4, True)
    expected = qap.Problem(PLAIN.flow, PLAIN.distance, fixed={3: 0, 1: 4}, maximize=maximize)
    assert found.fun == optimum(expected) == expected.cost(found.col_ind)


def test_scipys_edge_cases():
    assert qap.quadratic_assignment(np.empty((0, 0)), np.empty((0, 0))).col_ind.tolist() == []
    with pytest.warns(scipy.optimize.OptimizeWarning, match="colour"):
        assert qap.quadratic_assignment([[2]], [[3]], options={"colour": 1}).fun == 6
    for options in ({"partial_match": [[0, 0], [1, 0]]}, {"partial_match": [[0, 1, 2]]}):
        with pytest.raises(ValueError, match=r"clash|two columns"):
            qap.quadratic_assignment(np.eye(3), np.eye(3), options=options)
    with pytest.raises(ValueError, match="agree"):
        qap.quadratic_assignment(np.eye(2), np.eye(3))


def test_a_problem_pickled_before_it_had_warnings_opens_whole():
    old = qap.Problem(FLOW, DISTANCE)
    del old.warnings, old._reading
    problem = pickle.loads(pickle.dumps(old))
    assert (problem.warnings, problem.facilities) == ([], tuple(JOBS))
