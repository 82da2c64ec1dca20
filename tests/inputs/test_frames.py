"""DataFrames get the same care as files."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bnb_qap as qap
from tests.inputs.plant import (
    DISTANCE,
    FLOW,
    NAMES,
    PLANT,
    POINTS,
    ROOMS,
    assert_doubts,
    assert_flow,
    built,
    pairs,
    with_totals,
)

TRIPS = pd.DataFrame(pairs(), columns=["from", "to", "n"])
GRAPH = nx.DiGraph([(2, 0), (0, 1)])
COSTS = "id,0,1,2\n0,1,0,0\n1,2,0,0\n2,3,0,0"


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "frame",
    [
        TRIPS.pivot_table("n", "from", "to", "sum", fill_value=0, margins=True),
        pd.read_csv(PLANT / "pivot-all.csv", index_col=0),
        pd.read_csv(PLANT / "pivot-all.csv"),
        pd.DataFrame(FLOW, NAMES, NAMES).assign(Summe=FLOW.sum(axis=1)),
    ],
)
def test_totals_are_left_out(frame):
    assert_flow(built(qap.Problem, frame, DISTANCE))


def test_totals_of_a_linear_term_are_left_out():
    linear = pd.DataFrame(with_totals(FLOW), [*NAMES, "All"], [*ROOMS, "All"])
    problem = built(qap.Problem, FLOW, DISTANCE, linear)
    assert (problem.linear.tolist(), problem.locations) == (FLOW.tolist(), ROOMS)


@pytest.mark.parametrize(
    "flow",
    [
        TRIPS.pivot_table("n", "from", "to", fill_value=0, margins=True),
        with_totals(FLOW),
        pd.DataFrame(with_totals(FLOW)),
    ],
    ids=["means", "array", "no names"],
)
def test_doubtful_margins_are_kept_with_a_warning(flow):
    problem = built(qap.Problem, flow, POINTS, metric="manhattan")
    assert len(problem.flow) == 6
    assert_doubts(problem, "looks like totals")


def test_random_frames_get_no_warning():
    rng = np.random.default_rng(0)
    for n in [4, 5, 6, 8] * 50:
        names = list("abcdefgh"[:n])
        flow = rng.integers(0, 30, (n, n)) * (rng.random((n, n)) < 0.6) * (1 - np.eye(n, dtype=int))
        problem = built(qap.Problem, pd.DataFrame(flow, names, names), np.ones((n, n)))
        assert (problem.flow.tolist(), problem.warnings) == (flow.tolist(), [])


def test_a_source_and_a_sink():
    problem = built(
        qap.Problem, pd.read_csv(PLANT / "chart-source-sink.csv", index_col=0), DISTANCE
    )
    assert (problem.facilities, problem.flow.sum(), problem.warnings) == (NAMES, 103, [])


@pytest.mark.parametrize(
    ("frame", "first", "doubt"),
    [
        (pd.read_csv(PLANT / "rooms-id.csv"), 101, None),
        (pd.read_csv(PLANT / "rooms-id.csv", index_col="id"), 101, None),
        (pd.read_csv(PLANT / "rooms-id.csv").rename(columns={"id": "Raum"}), 101, None),
        (pd.read_csv(PLANT / "rooms-id.csv").set_axis(["id", "east", "north"], axis=1), 101, None),
        (pd.read_csv(PLANT / "rooms-id.csv")[["y", "x", "id"]], 101, None),
        (pd.read_csv(PLANT / "rooms.csv"), "R1", None),
        (pd.read_csv(PLANT / "rooms-with-sizes.csv"), "R1", '"x size", "y size"'),
        (pd.DataFrame(POINTS, [*ROOMS, "R6"], ["lat", "lon"]), "R1", "degrees"),
        (pd.DataFrame([*POINTS, [49, 30]], [*ROOMS, "R6", "Total"]), "R1", None),
    ],
)
def test_columns_beside_the_coordinates(frame, first, doubt):
    problem = built(qap.Problem, FLOW, frame, metric="manhattan")
    assert (problem.coordinates.tolist(), problem.locations[0]) == (POINTS, first)
    assert_doubts(problem, doubt)


def test_further_numbers_in_a_frame_without_names_stay_coordinates():
    for columns, doubt in ((["x", "y", "floor"], '"floor"'), (["x_1", "x_2", "x_3"], None)):
        frame = pd.DataFrame([[0, 0, 0], [1, 2, 4]], columns=columns)
        problem = built(qap.Problem, [[0]], frame, metric="manhattan")
        assert problem.distance[0, 1] == 7
        assert_doubts(problem, doubt)


def test_a_function_gets_every_column():
    frame = pd.DataFrame({"floor": [0, 1], "x": [0, 3], "y": [0, 0]})
    problem = built(qap.Problem, [[0]], frame, metric=lambda a, b: 10 * abs(a[0] - b[0]))
    assert (problem.distance[0, 1], problem.warnings) == (10, [])


def test_ids_from_zero_are_names():
    problem = built(qap.Problem, GRAPH, nx.path_graph([2, 1, 0]), read(COSTS, index_col="id"))
    assert (problem.linear[:, 2].tolist(), problem.warnings) == ([3, 1, 2], [])
    points = read("id,x\n0,0\n1,5\n2,7", index_col="id")
    problem = built(qap.Problem, GRAPH, points, metric="manhattan", locations=[2, 0, 1])
    assert problem.distance[0].tolist() == [0, 7, 2]


@pytest.mark.parametrize("first", [0, 101])
def test_ids_match_the_headings_that_are_read_as_text(first):
    a, b = first, first + 1
    problem = built(qap.Problem, read(f"id,{b},{a}\n{a},5,0\n{b},0,7", index_col="id"), DISTANCE)
    assert (problem.flow.tolist(), problem.warnings) == ([[0, 5], [7, 0]], [])


def test_a_numbering_that_no_other_table_shares_is_positions():
    frame = pd.DataFrame(FLOW).rename_axis("row")
    assert_flow(built(qap.Problem, frame, DISTANCE, facilities=NAMES))
    assert_flow(built(qap.Problem, frame.set_axis(NAMES, axis=1), DISTANCE))


@pytest.mark.parametrize("convert", [np.array, pd.DataFrame])
def test_positions_against_shuffled_numbers_are_kept_with_a_warning(convert):
    problem = built(qap.Problem, GRAPH, np.ones((3, 3)), convert(np.diag([1, 2, 3])))
    assert problem.linear.diagonal().tolist() == [1, 2, 3]
    assert_doubts(problem, "by position")
