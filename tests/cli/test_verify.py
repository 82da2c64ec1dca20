"""``--proof`` and ``verify``."""

import io
import sys

import bnb_qap as qap
from tests.conftest import ROOT
from tests.proofs.test_checker import STORED, STORED_PROBLEM

INSTANCES = ROOT / "instances"


def test_a_proof_passes_for_its_own_problem_alone(command, tmp_path):
    problem, file = INSTANCES / "offices8.dat", tmp_path / "a.proof"
    solved = command("solve", problem, "--fixed", "0=3", "--proof", file, "--json").json
    checked = command("verify", problem, "--fixed", "0=3", file, "--json").json
    shared = {name: solved[name] for name in ("bound", "objective", "assignment", "warnings")}
    assert checked == shared | {"optimal": True}
    assert "the optimum" in command("verify", problem, "--fixed", "0=3", file).out
    other = command("verify", problem, file)
    assert (other.status, other.out) == (1, "")
    assert other.err.endswith(f"error: {file} proves nothing: it was made for another problem\n")
    assert command("verify", file).status == 2
    assert command("solve", problem, "--capacity", 2, "--proof", file).status == 2
    assert "on a cluster" in command("solve", problem, "--scheduler", "none:", "--proof", file).err


def test_a_bound_from_tables_and_a_preset(command, tmp_path):
    (tmp_path / "flow.csv").write_text("from,to,trips\nA,B,5\nB,C,3\nC,D,2\nA,D,1\nA,C,4\n")
    (tmp_path / "bays.csv").write_text("name,x,y\nP,0,0\nQ,1,0\nR,3,0\nS,3,4\n")
    (tmp_path / "a.toml").write_text('metric = "manhattan"\nnode_limit = 0\nheuristic = false\n')
    flags = "--flow", tmp_path / "flow.csv", "--distance", tmp_path / "bays.csv"
    flags += "--config", tmp_path / "a.toml"
    bound = command("solve", *flags, "--proof", tmp_path / "a", "--json").json["bound"]
    shown = command("verify", *flags, tmp_path / "a")
    assert shown.out.split() == ["proved", "a", "bound", "objective", "-", "bound", str(bound)]


def test_progress_shows_on_a_terminal_alone(monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    qap.verify(STORED_PROBLEM, STORED)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    qap.verify(STORED_PROBLEM, STORED)
    assert "checking" in terminal.getvalue()
