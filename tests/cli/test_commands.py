import signal
import subprocess
import sys

import pytest

import bnb_qap as qap
from tests.conftest import ROOT
from tests.naive import optimum

WORKSHOP = ROOT / "instances" / "workshop6.dat"


@pytest.mark.parametrize("path", sorted((ROOT / "instances").glob("*.dat")), ids=lambda p: p.name)
def test_solve_then_check(command, tmp_path, path):
    best = optimum(qap.load(path))
    solved = command("solve", path, "--json", "--output", tmp_path / "a.sln")
    assert (solved.status, solved.json["status"], solved.json["objective"]) == (0, "optimal", best)
    assert command("check", path, tmp_path / "a.sln", "--json").json["objective"] == best


def test_plain_output(command):
    done = command("solve", "tai12a")
    assert "optimal" in done.out
    assert "224416" in done.out
    assert "\x1b" not in done.err


def test_bound(command):
    assert command("bound", "tai12a", "--bounder", "glb", "--json").json["bound"] == 195918


def test_compare(command):
    rows = command("compare", WORKSHOP, "--bounders", "glb,sdrms-one", "--json").json
    assert [(row["instance"], row["bounder"]) for row in rows] == [
        ("workshop6", "glb"),
        ("workshop6", "sdrms-one"),
    ]
    assert {(r["status"], r["objective"]) for r in rows} == {
        ("optimal", optimum(qap.load(WORKSHOP)))
    }
    assert rows[0]["root_bound"] == qap.lower_bound(qap.load(WORKSHOP), "glb")
    assert "root gap" in command("compare", WORKSHOP, "--bounders", "glb").out


def test_a_flag_beats_the_config(command, tmp_path):
    config = tmp_path / "a.toml"
    config.write_text('bounder = "glb"\nnode-limit = 3\nheuristic = false\n')
    assert command("solve", "tai12a", "--config", config, "--json").json["nodes"] == 3
    flagged = command("solve", "tai12a", "--node-limit", 5, "--config", config, "--json")
    assert flagged.json["nodes"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 3", 'Did you mean "time_limit"'),
        ("threads = 1.5", "whole number"),
        ('heuristic = "no"', "true or false"),
        ("gap = ", "TOML"),
    ],
)
def test_bad_config(command, tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    done = command("solve", "tai12a", "--config", tmp_path / "a.toml")
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.name)
def test_presets(command, path):
    name = "compare" if path.stem.startswith("compare") else "solve"
    assert command(name, WORKSHOP, "--config", path).status == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "no/such.dat"],
        ["solve", ROOT],
        ["solve", "tai12a", "--bounder", "x"],
        ["solve", "tai12a", "--time-limit", "-1"],
        ["bound", "tai12a", "--sdp-solver", "x"],
    ],
)
def test_bad_input_is_one_line(command, arguments):
    done = command(*arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith("error: ")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_prints_the_result_and_exits_with_130():
    with subprocess.Popen(
        [sys.executable, "-m", "bnb_qap", "solve", "tai30a", "--time-limit", "60"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "best" in line)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    assert process.returncode == 130
    assert "interrupted" in out


def test_heavy_imports_wait_until_they_are_needed():
    program = """
import sys, bnb_qap.cli, bnb_qap as qap
assert not {"numba", "scipy", "rich"} & set(sys.modules)
qap.solve(qap.load("tai12a"))
assert not {"cvxpy", "networkx", "pandas", "openpyxl", "matplotlib"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
