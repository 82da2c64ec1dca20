"""Python objects that people bring, each with its right reading."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

import bnb_qap as qap

pytestmark = pytest.mark.filterwarnings("error::bnb_qap.InputWarning")

TAKES = {
    "Aldo": ["Logic", "Botany"],
    "Brisa": ["Drama", "Logic", "Ethics"],
    "Corwin": ["Pottery", "Botany", "Ethics"],
    "Delphine": ["Logic", "Ethics"],
    "Emeka": ["Pottery", "Drama"],
    "Farah": ["Botany", "Drama", "Logic"],
    "Gideon": ["Ethics"],
    "Hattie": ["Pottery", "Logic", "Botany"],
}
PAIRS = [(student, exam) for student, exams in TAKES.items() for exam in exams]
SITTERS = {"Logic": 31, "Pottery": 12, "Botany": 18, "Ethics": 40, "Drama": 22}
DAYS = ["Mon", "Tue", "Wed"]
SEATS = {"Wed": 53, "Mon": 34, "Tue": 44}
NEAR = [[13, 4, 1], [4, 13, 4], [1, 4, 13]]

# From each row's machine to each column's. The columns are not in the order of the rows.
TRIPS = {
    "machine": ["Kiln", "Lathe", "Press", "Washer"],
    "Press": [2, 7, 0, 1],
    "Kiln": [0, 0, 3, 8],
    "Washer": [0, 4, 6, 0],
    "Lathe": [9, 0, 0, 0],
}
FLOW = [[0, 9, 2, 0], [0, 0, 7, 4], [3, 0, 0, 6], [8, 0, 1, 0]]
BAYS = ["Dock", "Loft", "Porch", "Yard"]
WALK = [[0, 2, 7, 9], [2, 0, 4, 8], [7, 4, 0, 3], [9, 8, 3, 0]]
RENT = {
    "Yard": [0, 30, 12, 45],
    "Dock": [41, 5, 20, 9],
    "Porch": [16, 28, 50, 3],
    "Loft": [33, 14, 2, 27],
}
POINTS = {"id": [110, 140, 120, 170], "x": [0, 5, 1, 8], "y": [0, 1, 6, 4]}


def least(*args, **keywords):
    return qap.solve(qap.Problem(*args, **keywords)).objective


def timetable(groups, capacity=9, locations=DAYS, **keywords):
    return least(
        qap.flow_from_groups(groups), NEAR, locations=locations, capacity=capacity, **keywords
    )


def is_questioned(call, right=None):
    """Whether the call is refused, warns, or gives the right objective."""
    try:
        return call() == right
    except (qap.InputError, qap.InputWarning):
        return True


def test_records():
    """A list of dicts is a table of (student, exam), and its keys are no exams."""
    assert timetable([{"student": student, "exam": exam} for student, exam in PAIRS]) == 54


def test_dict_of_columns():
    """A dict of two equally long columns is a table of (student, exam), and not two students."""
    students, exams = map(list, zip(*PAIRS, strict=True))
    assert timetable({"student": students, "exam": exams}) == 54


def test_zeros_and_ones():
    """A 0/1 frame is students by exams; a bare 0/1 array is read so too, or else questioned."""
    marks = pd.DataFrame(
        [[int(exam in exams) for exam in SITTERS] for exams in TAKES.values()],
        list(TAKES),
        list(SITTERS),
    )
    assert timetable(marks) == 54
    assert is_questioned(lambda: timetable(marks.to_numpy()), 54)


def test_three_columns():
    """In a frame of id, name and exam, the members are the exams."""
    ids = {student: 7100 + 3 * k for k, student in enumerate(TAKES)}
    rows = [(ids[student], student, exam) for student, exam in PAIRS]
    assert timetable(pd.DataFrame(rows, columns=["student id", "name", "exam"])) == 54


def test_series_by_position():
    """A Series of ids is matched by name. One with no names is questioned."""
    table = pd.DataFrame({"exam": list(SITTERS), "sitters": list(SITTERS.values())})
    assert is_questioned(lambda: timetable(TAKES, SEATS, sizes=table["sitters"]), 69)
    assert timetable(TAKES, pd.Series({1: 1, 2: 3}), ["1", "2", "3"]) == 78


def test_frames_of_amounts():
    """A frame of names and numbers, as the sizes or the capacities, is matched by name."""
    sizes = pd.DataFrame({"exam": list(SITTERS), "students": list(SITTERS.values())})
    seats = pd.DataFrame({"seats": list(SEATS.values())}, list(SEATS))
    assert timetable(TAKES, seats, sizes=sizes) == 69


def test_float32_capacity():
    """A capacity of 0.7 in a float32 Series holds a size of 0.7."""
    capacity = pd.Series([0.7, 0.9], dtype="float32")
    assert least(None, None, linear=[[0, 9], [9, 0]], sizes=[0.7, 0.5], capacity=capacity) == 0


def by_name(table):
    assert least(FLOW, WALK, table(RENT), locations=BAYS) == 225
    assert least(FLOW, table(POINTS), metric="manhattan") == 307
    assert least(table(TRIPS), WALK) == 202


def test_polars_frames():
    """A Polars frame is read by its names, as a pandas frame is."""
    by_name(polars.DataFrame)


def test_arrow_tables():
    """An Arrow table is read by its names, as a pandas frame is."""
    by_name(pyarrow.table)


def test_dates_as_locations():
    """Locations named by a datetime64[ns] array stay dates, in the mapping and in to_dict()."""
    days = np.array(["2031-05-05", "2031-05-07", "2031-05-12", "2031-05-14"], "datetime64[ns]")
    result = qap.solve(qap.Problem(FLOW, WALK, locations=days))
    assert result.objective == 202
    for mapping in (result.mapping, result.to_dict()["mapping"]):
        assert [str(day)[:10] for day in mapping.values()] == [
            str(days[k])[:10] for k in result.assignment
        ]


def test_tuples_as_locations():
    """to_dict() gives a location that is a tuple as a list."""
    result = qap.solve(qap.Problem(FLOW, nx.grid_2d_graph(2, 3)))
    assert result.objective == 49
    stored = json.loads(json.dumps(result.to_dict()))
    assert list(stored["mapping"].values()) == [list(place) for place in result.mapping.values()]


def test_text_and_number_nodes():
    """A flow graph with both "0" and 0 as nodes is refused, or gets a warning."""
    gates = nx.Graph([(0, 1), (1, 2), (2, 3), (3, "0")])
    assert is_questioned(lambda: least(gates, nx.path_graph(5)))
