"""The flags and files of sizes, groups, terms and soft rules."""

import csv
import shlex
import shutil

import pytest

from tests.conftest import ROOT

FOLDER = ROOT / "tests" / "data" / "schedule"
with (FOLDER / "expected-model.csv").open() as _file:
    ROWS = list(csv.DictReader(_file))
EXAMS = "--flow", "exams.csv", "--distance", "hosts.csv"
SIZED = *EXAMS, "--sizes", "sizes.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["form"])
def test_the_expected_objective(command, row):
    found = command(*shlex.split(row["arguments"]), "--json").json
    assert (found["objective"], found["warnings"]) == (int(row["objective"]), [])


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [
        ("student,exam\n1,A\n1,B\n2,A\n2,B\n2,C\n3,D", False),
        ("Exam;Student ID;room\nA;1;x\nB;1;x\nA;2;y\nb;2;y\nC;2;x\nD;3;y", False),
        ("Enrolments 2026\n\nstudent,,exam\n1,,A\n1,,B\n2,,A\n2,,B\n2,,C\n3,,D", False),
        ("D\nB\nA B\nA B C", False),
        ("A B\nA B C\nD\nB", False),
        ("student,exam 1,exam 2,exam 3\nAnn,A,B,\nBob,A,B,C\nCy,D,,", False),
        ("Ann,A\nAnn,B\nBob,A\nBob,B\nBob,C\nCy,D", True),
        ("Ann,A,B\nBob,A,B,C\nCy,D", True),
    ],
)
def test_each_form_of_a_file_of_groups(command, folder, text, is_doubted):
    (folder / "groups.txt").write_text(text)
    (folder / "plan.json").write_text('{"A": "North", "B": "South", "C": "Mid", "D": "Mid"}')
    flags = "--groups", "groups.txt", "--distance", "hosts.csv", "--capacity", 2
    found = command("check", *flags, "plan.json", "--json").json
    assert (found["objective"], bool(found["warnings"])) == (2 * 5 + 2 + 2, is_doubted)


def test_capacities_from_a_file_a_preset_and_flags_agree(command, folder):
    (folder / "room.csv").write_text("host,floor,capacity\nnorth,1,9\nMid,2,7\nSouth,1,2\n")
    (folder / "a.toml").write_text(
        'sizes = "sizes.csv"\ncapacity = {North = 9.5, Mid = 7, South = 8}\nat_least = 0.5'
    )
    by_file = command("solve", *SIZED, "--capacity", "South=8", "--capacity", "room.csv", "--json")
    assert by_file.json["objective"] == 146
    assert "sizes of 2 to 7, capacities of 7 to 9" in by_file.err
    assert command("solve", *EXAMS, "--config", "a.toml", "--json").json["objective"] == 146


def test_a_table_of_rules_and_the_check_of_a_plan(command, folder):
    (folder / "rules.csv").write_text(
        "kind,first,second,distance,penalty\ntogether,Latin,Music,,\napart,Latin,Music,1,40\n"
    )
    flags = *EXAMS, "--capacity", 3
    plain = command("solve", *flags, "--together", "Latin,Music", "--json").json["objective"]
    flags += "--rules", "rules.csv"
    assert (
        command("solve", *flags, "--output", "plan.csv", "--json").json["objective"] == plain + 40
    )
    found = command("check", *flags, "plan.csv", "--json").json
    assert found["by_term"] == {"flow": plain, "penalties": 40}
    assert (
        'penalised   "Latin" and "Music" at least 1 apart: 40'
        in command("check", *flags, "plan.csv").out
    )
    overfull = command("check", *SIZED, "--capacity", 7, "plan.csv", "--json").json
    assert not overfull["feasible"]
    assert overfull["broken"][0].startswith("a capacity of 7 at")


def test_a_conflict_is_printed_and_written(command, folder):
    done = command(
        "solve", *SIZED, "--capacity", 9, "--together", "Latin,Physics", "--output", "r.json"
    )
    assert (
        'conflict    a capacity of 9 at every location\n            "Latin", "Physics" together'
        in done.out
    )
    assert '"conflict"' in (folder / "r.json").read_text()


def test_a_linear_term_needs_no_flow_and_loads_are_drawn(command, folder):
    flags = "--linear", "wishes.csv", "--distance", "slots.csv", "--capacity", 6
    assert command("solve", *flags, "--plot", "plan.svg", "--json").json["objective"] == 5
    assert "Yoga" in (folder / "plan.svg").read_text()


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        (
            "--sizes",
            "facility,size\nLatim,2",
            'row 2, names facility "Latim"; did you mean "Latin"',
        ),
        ("--sizes", "Latin,2\nMusic,x", '"x" is not a number'),
        ("--sizes", "Latin,x\nMusic,2", '"x" is not a number'),
        ("--sizes", "Latin,2\nLatin,3", "another number further up"),
        ("--sizes", "Latin,20", "fits nowhere"),
        ("--sizes", "name,a,b\nLatin,2,3", "--column"),
        ("--sizes", "1\n2\n3\n4\n5", "no names"),
        ("--rules", "kind,first,second\nafter,Latin,Music", 'row 2: unknown kind "after"'),
        ("--rules", "near,Latin,Music", "needs a distance"),
        ("--rules", "before,Latin,Music,50", "takes no distance"),
        ("--rules", "kind,first,second,cost\nbefore,Latin,Music,5", "its columns must be"),
        ("--rules", "before,Latin,Music,,-5", "row 1: a rule has the penalty -5"),
        ("--groups", "a,b", "not both"),
        ("--also", "a,b", "two files"),
    ],
)
def test_a_clear_error(command, folder, flag, text, words):
    (folder / "file.csv").write_text(text)
    done = command("solve", *EXAMS, "--capacity", 9, flag, "file.csv")
    assert done.status == 2
    assert words in done.err
