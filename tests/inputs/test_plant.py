"""Files in the forms that people bring, with their right answers."""

import csv
import shlex

import pytest

import bnb_qap as qap
from tests.conftest import ROOT
from tests.inputs.plant import PLANT, assert_doubts, built
from tests.inputs.test_spreadsheets import EXPECTED, INPUTS

ROWS = list(csv.DictReader((PLANT / "expected.csv").read_text().splitlines()))
# These are read in a way that could have been meant, whatever the objective then is.
KEPT = {"triangle-zeros.csv": "triangle", "typo-list.csv": '"Oven." and "Oven"'}
DOUBTED = KEPT | {
    "numbered-zero-corner.csv": "--flow-layout",
    "hidden-sheet.xlsx": "--flow-sheet",
    "flow.csv --flow": "--flow is given 2 times",
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["form"])
def test_the_expected_results(command, monkeypatch, row):
    monkeypatch.chdir(PLANT)
    done = command(*shlex.split(row["arguments"]), "--json")
    causes = [cause for name, cause in DOUBTED.items() if name in row["arguments"]]
    assert len(done.json["warnings"]) == len(causes) == done.err.count("warning: ")
    assert all(cause in done.json["warnings"][0] for cause in causes)
    if row["objective"] and not any(name in row["arguments"] for name in KEPT):
        assert done.json["objective"] == int(row["objective"])
    else:
        assert row["or_else"] == "warning"


@pytest.mark.parametrize(
    ("flow", "distance", "flag"),
    [
        ("rel-chart.csv", "triangle-zeros.csv", "--ratings"),
        ("flow.csv", "aisles.csv", "shortest-path"),
    ],
)
def test_the_error_names_the_missing_flag(flow, distance, flag):
    with pytest.raises(qap.InputError, match=flag):
        qap.load_tables(PLANT / flow, PLANT / distance)


def test_a_third_matrix_that_looks_like_a_flow_is_kept_with_a_warning():
    problem = built(qap.load, PLANT / "two-objectives-size.dat")
    assert problem.linear[0].tolist() == [0, 1, 9, 4, 0]
    assert_doubts(problem, "third matrix")


@pytest.mark.parametrize(
    "row",
    [row for row in EXPECTED if row["objective"] != "error"],
    ids=lambda row: row["arguments"],
)
def test_no_clean_file_of_the_tests_gets_a_warning(command, monkeypatch, row):
    monkeypatch.chdir(INPUTS)
    assert command(*shlex.split(row["arguments"]), "--json").json["warnings"] == []


def test_no_file_of_the_examples_gets_a_warning():
    folder = ROOT / "examples" / "plant"
    problems = [built(qap.load, path) for path in (ROOT / "instances").glob("*.dat")]
    problems += [
        built(qap.load_tables, folder / "trips.csv", folder / "bays.csv", metric="manhattan")
    ]
    assert [problem.warnings for problem in problems] == [[]] * 4


def test_no_file_of_qaplib_gets_a_warning(qaplib):
    problems = {path.stem: built(qap.load, path) for path in qaplib.glob("*.dat")}
    assert len(problems) > 100
    assert {name: p.warnings for name, p in problems.items() if p.warnings} == {}
    # Nor do their matrices as arrays, in either role.
    for name, p in problems.items():
        for both in ((p.flow, p.distance), (p.distance, p.flow)):
            assert built(qap.Problem, *both).warnings == [], name
