"""A release's proofs hold, and a search that it began with a proof goes on from its journal."""

import shutil

import pytest

import bnb_qap as qap
from tests.release.stored import THIRD, assert_keeps, problem_named, read_json

STORED = read_json("proofs/expected.json", THIRD)


@pytest.mark.parametrize("name", STORED)
def test_it_proves_what_it_proved(name):
    verdict = qap.verify(problem_named(name, THIRD), THIRD / "proofs" / f"{name}.proof")
    assert list(verdict) == STORED[name]["verdict"]


@pytest.mark.parametrize("bounder", ["glb", "dnn"])
def test_the_journal_is_part_of_the_finished_proof(bounder, tmp_path):
    shutil.copytree(THIRD / "proofs", tmp_path, dirs_exist_ok=True)
    problem, saved = problem_named("ten", THIRD), STORED["ten"]
    files = {"checkpoint": tmp_path / "ten.ckpt", "proof": tmp_path / "new.proof"}
    opened = qap.solve(problem, "glb", threads=1, heuristic=False, node_limit=0, **files)
    assert_keeps(opened.to_dict(), saved["state"])
    assert qap.verify(problem, files["proof"]).bound == saved["state"]["bound"]
    result = qap.solve(problem, bounder, threads=1, heuristic=False, **files)
    assert result.nodes_per_depth[0] == 1
    assert qap.verify(problem, files["proof"])[:3] == (saved["optimum"], saved["optimum"], True)
