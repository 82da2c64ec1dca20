import logging
import subprocess
import sys

import pytest
from bnb_qap.search.choice import auto

import bnb_qap as qap
from tests import reference
from tests.naive import assert_solves
from tests.problems import layout_problem, random_problem


@pytest.mark.parametrize(
    ("name", "choice"), [("had18", "qpb"), ("els19", "glb"), ("bur26c", "rlt1")]
)
def test_the_choice_suits_the_family(qaplib, name, choice):
    result = qap.solve(qap.load(qaplib / f"{name}.dat"))
    assert (result.bounder, result.objective) == (choice, reference.best_known(name))


def test_probing_and_starting_again_stay_exact(monkeypatch, caplog):
    for constant in ("FIRST_TRY", "EASY"):
        monkeypatch.setattr(auto, constant, 0)
    monkeypatch.setattr("bnb_qap.search.choice.aim.HEAD_START", 1e-9)
    monkeypatch.setattr(auto, "CANDIDATES", dict.fromkeys(auto.CANDIDATES, (3, 0)))
    caplog.set_level(logging.INFO, "bnb_qap")
    for problem in [layout_problem(2, 4), *(random_problem(seed, 8) for seed in range(30))]:
        assert_solves(problem, qap.solve(problem, heuristic=False))
    assert "auto chose" in caplog.text


def test_an_easy_problem_loads_no_other_bounder():
    program = """
import sys, bnb_qap as qap
qap.solve(qap.load("tai12a"))
assert not [name for name in sys.modules if "qpb" in name or "rlt1" in name]
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
