"""Schedules in the forms that people bring, as files and as Python objects."""

import csv
import datetime
import shlex

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bnb_qap as qap
from tests.conftest import ROOT
from tests.inputs.plant import assert_doubts, built, csv_file
from tests.problems import grid

SCHEDULE = ROOT / "tests" / "data" / "schedule"
ROWS = list(csv.DictReader((SCHEDULE / "expected.csv").read_text().splitlines()))
# For each row that gets a warning or an error, the mend that it names.
MENDS = {
    "rules.toml": "put all of them in the preset",
    "Latin,Physics=1": "--different",
    "slot-pairs.csv": "sort the rows",
    "slots-dash.csv": "or inf",
    "slots-seats.csv": "belongs in the capacity",
    "three-pairs.csv": "--flow-layout list",
    "enrolments.csv": "who takes what",
    "plan-by-place.csv": "facility and location",
    "twin-gates.csv": "--different",
}
DAYS = ("Mon", "Tue", "Wed", "Thu")


def frame(name, **options):
    return pd.read_csv(SCHEDULE / f"{name}.csv", **options)


def pivot(name):
    pairs = frame(name)
    return pairs.pivot(index=pairs.columns[0], columns=pairs.columns[1], values=pairs.columns[2])


def graph(name, kind=nx.DiGraph):
    return kind([(a, b, {"weight": w}) for a, b, w in frame(name).itertuples(index=False)])


EXAMS, SLOTS = pivot("exams"), frame("slots", index_col=0)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["form"])
def test_the_expected_results(command, monkeypatch, row):
    monkeypatch.chdir(SCHEDULE)
    done = command(*shlex.split(row["arguments"]), "--json")
    mends = [mend for name, mend in MENDS.items() if name in row["arguments"]]
    assert len(mends) == bool(row["or_else"])
    if row["or_else"] == "error":
        assert (done.status, mends[0] in done.err) == (2, True)
    elif mends:
        assert [mends[0] in doubt for doubt in done.json["warnings"]] == [True]
    else:
        assert (done.json["objective"], done.json["warnings"]) == (int(row["objective"]), [])


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ("--flow exams.csv --distance slots.csv --capacity 3 --different Latin,Physics", 142),
        ("--flow changes.csv --distance twin-gates.csv --capacity 3 --different Oban,Pisa", 0),
        ("--flow three-pairs.csv --distance slots.csv --capacity 2 --flow-layout list", 41),
        (
            "--flow exams.csv --distance slots.csv --config rules.toml --capacity 3 "
            "--before Welsh,Sport --before latin,music --before Music,Physics",
            487,
        ),
    ],
)
def test_each_mend_gives_the_answer_that_was_meant(command, monkeypatch, arguments, objective):
    monkeypatch.chdir(SCHEDULE)
    done = command("solve", *arguments.split(), "--json").json
    assert (done["objective"], done["warnings"]) == (objective, [])


def test_a_flag_for_one_location_drops_the_presets_capacity_with_a_warning(command, monkeypatch):
    monkeypatch.chdir(SCHEDULE)
    flags = "--flow", "exams.csv", "--distance", "slots.csv", "--config", "rules.toml"
    done = command("solve", *flags, "--capacity", "Mon=3", "--json").json
    assert ['so "3" no longer holds' in doubt for doubt in done["warnings"]] == [True]


@pytest.mark.parametrize("flow", [EXAMS, EXAMS.fillna(0), EXAMS.astype("Int64"), graph("exams")])
def test_pairs_as_python_objects(flow):
    plain = built(qap.Problem, flow, SLOTS, capacity=3)
    wishes = built(qap.Problem, flow, SLOTS, frame("wishes", index_col=0), capacity=3)
    assert (qap.solve(plain).objective, plain.warnings) == (94, [])
    assert (qap.solve(wishes).objective, wishes.warnings) == (101, [])
    named = built(qap.Problem, flow, SLOTS, capacity=3, facilities=wishes.facilities[::-1])
    assert (named.facilities[0], qap.solve(named).objective) == ("Yoga", 94)


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        ({"rules": [qap.apart("Latin", "Physics", 1)]}, "different(a, b)"),
        ({"distance": pivot("slot-pairs"), "rules": [qap.before("Latin", "Music")]}, "locations="),
        ({"distance": frame("slots-dash", index_col=0)}, "or inf"),
        ({"distance": frame("slots-dash", index_col=0, na_values="-")}, "or inf"),
        ({"distance": frame("slots-seats"), "metric": "manhattan"}, "belongs in the capacity"),
        ({"flow": graph("enrolments", nx.Graph)}, "who takes what"),
        (
            {"distance": frame("twin-gates", index_col=0), "rules": [qap.apart(0, 1, 1)]},
            "different(a, b)",
        ),
    ],
)
def test_the_same_doubts_about_python_objects(arguments, mend):
    given = {"flow": EXAMS, "distance": SLOTS, "capacity": 3} | arguments
    assert_doubts(built(qap.Problem, **given), mend)


def test_a_pivot_of_distances_is_mirrored_and_put_in_order():
    rules = [qap.before("Latin", "Music"), qap.before("Music", "Physics")]
    problem = built(
        qap.Problem, EXAMS, pivot("slot-pairs"), capacity=3, rules=rules, locations=DAYS
    )
    assert (qap.solve(problem).objective, problem.warnings) == (402, [])


@pytest.mark.parametrize(
    ("flow", "message"), [(frame("three-pairs"), "Pivot it"), (pivot("enrolments"), "missing")]
)
def test_frames_that_are_no_flow_matrix_are_refused(flow, message):
    with pytest.raises(qap.InputError, match=message):
        qap.Problem(flow, SLOTS, capacity=9)


def test_a_series_by_place_is_doubted():
    problem = qap.Problem(grid(1, 3), grid(1, 3))
    with pytest.warns(qap.InputWarning, match="turn it round"):
        problem.cost(pd.Series([1, 2, 0]).rename_axis("slot"))


def test_rules_that_say_what_they_seem_to_get_no_warning():
    rules = [qap.apart("Latin", "Music", 3), qap.before("Latin", "Music"), qap.near(0, 2, 8)]
    assert built(qap.Problem, EXAMS, SLOTS, capacity=3, rules=rules).warnings == []
    assert built(qap.Problem, grid(1, 3), frame("slots-dash", index_col=0)).warnings == []


def test_a_matrix_under_a_heading_like_that_of_a_list_stays_a_matrix(tmp_path):
    rows = [["Line 1", "Line 2", "Store"], [0, 4, 5], [6, 0, 7], [8, 9, 0]]
    from_file = built(qap.load_tables, csv_file(tmp_path, rows), SCHEDULE / "bays.csv")
    from_frame = built(qap.Problem, pd.DataFrame(rows[1:], columns=rows[0]), grid(1, 3))
    assert from_file.flow.tolist() == from_frame.flow.tolist() == rows[1:]


def test_more_numbered_pairs_under_a_heading_are_a_list(tmp_path):
    rows = [["exam1", "exam2", "students"], [7, 8, 4], [8, 9, 5], [7, 9, 6], [9, 7, 1]]
    problem = built(qap.load_tables, csv_file(tmp_path, rows), SCHEDULE / "bays.csv")
    assert (problem.facilities, problem.flow.sum(), problem.warnings) == (("7", "8", "9"), 16, [])


def day(number):
    return datetime.date(2026, 1, 30) + datetime.timedelta(number)


@pytest.mark.parametrize(
    "names",
    [
        [day(0), day(1), day(400)],
        list(pd.date_range("2026-03-01 23:00", periods=3, freq="h")),
        [datetime.time(9), datetime.time(9, 30), datetime.time(14)],
        [datetime.timedelta(hours=hours) for hours in (2, 11, 30)],
        [-1.5, 2, 10],
        ["8", "9", "10"],
        ["9:00", "10:30", "14:00"],
        ["11 am", "12:30 PM", "1pm"],
        ["2025-12-31", "2026-01-02", "2026-02-01"],
        ["30/01/2026", "02/02/2026", "15/01/2027"],
        ["01/30/2026", "02/02/2026", "01/15/2027"],
        ["30 Jan", "2 Feb", "1 March"],
        ["Slot 2", "Slot 9", "Slot 10"],
        ["Sun", "Mon", "Wed"],
        ["Mon 9:00", "Mon 14:00", "Tue 9:00"],
    ],
    ids=lambda names: str(names[0]),
)
def test_locations_out_of_their_own_order_under_a_rule_of_order(names):
    def warnings(order, rules):
        given = [names[k] for k in order]
        return built(qap.Problem, grid(1, 2), grid(1, 3), locations=given, rules=rules).warnings

    assert warnings((0, 1, 2), [qap.before(0, 1)]) == warnings((0, 2, 1), []) == []
    assert len(warnings((0, 2, 1), [qap.before(0, 1)])) == 1


@pytest.mark.parametrize(("order", "doubt"), [((0, 1, 2), None), ((2, 1, 0), "first names")])
def test_other_names_are_doubted_if_a_list_has_them_in_no_order(tmp_path, order, doubt):
    pairs = [["dawn", "noon", 1], ["dawn", "dusk", 2], ["noon", "dusk", 1]]
    file = csv_file(tmp_path, [["from", "to", "hours"], *(pairs[k] for k in order)])
    rules = [qap.before("Oban", "Pisa")]
    assert_doubts(built(qap.load_tables, SCHEDULE / "changes.csv", file, rules=rules), doubt)


def test_numbered_names_that_sound_like_headings_keep_their_first_row(tmp_path):
    flows = [["Source 1", "Target 1", 5], ["Source 2", "Target 2", 6]]
    costs = [["Source 1", "Location 1", 7], ["Source 2", "Location 4", 9]]
    points = [["name", "x"], *([f"Location {k}", k] for k in range(1, 5))]
    files = (csv_file(tmp_path, rows, f"{k}.csv") for k, rows in enumerate([flows, points, costs]))
    problem = built(qap.load_tables, *files, metric="manhattan")
    assert (problem.flow.sum(), problem.linear.sum(), problem.warnings) == (11, 16, [])


def test_numbers_under_location_beside_one_more_column_are_doubted(tmp_path):
    rows = [["location", "level"], [1, 0], [2, 3], [5, 1]]
    file, points = csv_file(tmp_path, rows), pd.DataFrame(rows[1:], columns=rows[0])
    for problem in (
        built(qap.load_tables, SCHEDULE / "changes.csv", file, metric="manhattan"),
        built(qap.Problem, grid(1, 2), points, metric="manhattan"),
    ):
        assert problem.distance[0].tolist() == [0, 3, 1]
        assert_doubts(problem, "read as names")


@pytest.mark.parametrize("text", ["2\n0,3\n4,0\n\n0,1\n2,0", "2, 0, 3, 4, 0, 0, 1, 2, 0,"])
def test_commas_between_the_numbers_of_a_dat_file(tmp_path, text):
    (tmp_path / "a.dat").write_text(text)
    assert qap.load(tmp_path / "a.dat").cost([0, 1]) == 11


def test_commas_inside_the_numbers_of_a_dat_file_are_refused(tmp_path):
    (tmp_path / "a.dat").write_text("2\n0 3,5\n4,5 0\n\n0 1,5\n2,5 0")
    with pytest.raises(qap.InputError, match="commas inside its numbers"):
        qap.load(tmp_path / "a.dat")


MARKS = [False, False, True, False]


@pytest.mark.parametrize(
    "constraint",
    [
        {"allowed": {1: MARKS}},
        {"allowed": {1: np.array(MARKS)}},
        {"allowed": {1: dict(zip(DAYS, MARKS, strict=True))}},
        {"allowed": {1: pd.Series(MARKS, DAYS)[::-1]}},
        {"allowed": [[True] * 4, MARKS]},
        {"allowed": pd.DataFrame([[True] * 4, MARKS], columns=DAYS).iloc[:, ::-1]},
        {"forbidden": ~np.array([[True] * 4, MARKS])},
    ],
)
def test_booleans_mark_locations(constraint):
    problem = qap.Problem(grid(1, 2), SLOTS, **constraint)
    assert problem.forbidden == {(1, 0), (1, 1), (1, 3)}


def test_marks_that_are_too_few_or_are_numbers():
    with pytest.raises(qap.InputError, match="one for each of the 4 locations"):
        qap.Problem(grid(1, 2), SLOTS, allowed={1: MARKS[:3]})
    with pytest.warns(qap.InputWarning, match="True and False"):
        qap.Problem(grid(1, 2), SLOTS, allowed={1: [0, 0, 1, 0]})
