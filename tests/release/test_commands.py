"""The flags, JSON, presets and output files that a script written for a release relies on."""

import csv
import json
import re
import subprocess
import sys

import pytest

import bnb_qap as qap
from tests.release.stored import FIRST, SECOND, THIRD, assert_keeps, entries, read_json

each_command = pytest.mark.parametrize(("release", "name", "old"), entries("commands.json"))
PLANT = (
    *("--flow", "flow.csv", "--distance", "sites.csv", "--linear", "rent.csv"),
    *("--metric", "manhattan", "--fixed", "Cut=B2", "--forbidden", "Weld=B1"),
)
SIX = read_json("files/six.json")

pytestmark = pytest.mark.usefixtures("files")


def kind(value):
    return float if type(value) is int else type(value)


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_the_module_runs_and_gives_its_version():
    arguments = [sys.executable, "-m", "bnb_qap", "--version"]
    done = subprocess.run(arguments, cwd=FIRST.parents[2], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"bnb-qap {qap.__version__}\n")


@each_command
def test_flags_are_accepted(release, name, old, command):
    # The whole line is parsed before --help ends the run, so no flag takes effect.
    # --json has tests of its own, and the fixture would take the help for JSON.
    switches = [flag for flag in old["switches"] if flag != "--json"]
    valued = [f"{flag}=1" for flag in old["with_value"]]
    done = command(name, "--help", *valued, *switches)
    assert (done.status, "error" in done.err.lower()) == (0, False)
    assert command(name, "--help", "--no-such-flag").status == 2


@each_command
def test_flags_keep_their_defaults(release, name, old, command):
    shown = {}
    for entry in re.split(r"\n  (?=-)", command(name, "--help").out)[1:]:
        default = re.search(r"\[default:([^];]*)", "".join(entry.split()))
        for flag in re.findall(r"--[\w-]+", entry.split("  ")[0]):
            shown[flag] = default and default[1]
    assert_keeps(shown, old["defaults"])


@pytest.mark.parametrize(("release", "line", "old"), entries("runs.json"))
def test_json(release, line, old, command):
    """What a run printed is split into the `same` fields, and those `free` to take other values."""
    done = command(*line.split(), "--json")
    assert done.status == 0
    assert type(done.json) is type(old)
    pairs = zip(done.json, old, strict=True) if type(old) is list else [(done.json, old)]
    for new, fields in pairs:
        assert_keeps(new, fields["same"])
        assert not fields["free"].keys() - new.keys()
        for field, value in fields["free"].items():
            assert value is None or kind(new[field]) is kind(value), field


def test_json_of_instances(command):
    listed = {row["name"]: row for row in command("instances", "--json").json}
    assert_keeps(listed["tai12a"], read_json("instance.json"))


def test_bad_input_ends_with_status_2(command):
    done = command("solve", "missing.dat")
    assert (done.status, done.out) == (2, "")
    assert "missing.dat" in done.err


def test_a_preset(command):
    preset = command("solve", "six.dat", "--config", "solve.toml", "--json").json
    assert (preset["bounder"], preset["status"], preset["nodes"]) == ("qpb", "node_limit", 1)
    beaten = command("solve", "six.dat", "--config", "solve.toml", "--node-limit", 9999, "--json")
    assert (beaten.json["status"], beaten.json["assignment"][0]) == ("optimal", 2)


def test_a_preset_that_lists_bounders(command):
    rows = command("compare", "six.dat", "--config", "compare.toml", "--json").json
    assert [(row["bounder"], row["nodes"]) for row in rows] == [("rlt1", 1), ("glb", 1)]


def test_a_stored_solution_is_checked(command):
    expected = {"objective": SIX["objective"], "assignment": SIX["assignment"]}
    checked = command("check", "six.dat", "six.sln", "--json").json
    assert_keeps(checked, expected | {"cost_matches": True, "inverted": False, "zero_based": False})


@pytest.mark.parametrize(("name", "problem"), [("six", ["six.dat"]), ("plant", PLANT)])
def test_a_stored_solution_starts_a_solve(name, problem, command):
    flags = "--initial", f"{name}.sln", "--no-heuristic", "--node-limit", 0, "--json"
    old = read_json(f"files/{name}.json")
    started = command("solve", *problem, *flags).json
    assert_keeps(started, {k: old[k] for k in ("objective", "assignment", "mapping")})


@pytest.mark.parametrize(("name", "problem"), [("six", ["six.dat"]), ("plant", PLANT)])
def test_outputs_keep_their_formats(name, problem, command, files):
    for suffix in ("sln", "json", "csv"):
        assert command("solve", *problem, "--output", f"new.{suffix}").status == 0
    assert (files / "new.sln").read_text() == (files / f"{name}.sln").read_text()
    assert [row[:2] for row in rows_of("new.csv")] == rows_of(f"{name}.csv")
    new, old = json.loads((files / "new.json").read_bytes()), read_json(f"files/{name}.json")
    assert not old.keys() - new.keys()
    same = "status", "objective", "bound", "gap", "assignment", "mapping"
    assert_keeps(new, {field: old[field] for field in same})


def test_outputs_with_runners_up_keep_their_formats(command, files):
    problem = "--flow", "exams.csv", "--distance", "days.csv", "--config", "exams.toml"
    for suffix in ("sln", "json", "csv"):
        assert command("solve", *problem, "--output", f"new.{suffix}").status == 0
    assert (files / "new.sln").read_text() == (files / "plan.sln").read_text()
    assert rows_of("new.csv") == rows_of("plan.csv")
    new, old = json.loads((files / "new.json").read_bytes()), read_json("files/plan.json", SECOND)
    assert not old.keys() - new.keys()
    assert_keeps(new, {field: old[field] for field in ("status", "mapping", "solutions")})


def test_outputs_of_a_timetable_keep_their_formats(command, files):
    for suffix in ("json", "csv"):
        assert command("solve", "--config", "term.toml", "--output", f"new.{suffix}").status == 0
    assert rows_of("new.csv") == rows_of("term-plan.csv")
    new = json.loads((files / "new.json").read_bytes())
    old = read_json("files/term-plan.json", THIRD)
    assert not old.keys() - new.keys()
    assert_keeps(new, {field: old[field] for field in ("status", "mapping", "solutions")})


def test_comparisons_keep_their_formats(command, files):
    flags = "--csv", "new.csv", "--json-file", "new.json", "--markdown", "new.md"
    printed = command("compare", "six.dat", "--bounders", "glb", *flags, "--json").json
    assert json.loads((files / "new.json").read_bytes()) == printed
    (header, row), (old_header, old_row) = rows_of("new.csv"), rows_of("compare.csv")
    assert (header[: len(old_header)], row[:5]) == (old_header, old_row[:5])
    assert "| six | glb | optimal |" in (files / "new.md").read_text()
