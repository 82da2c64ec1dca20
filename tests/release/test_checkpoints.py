"""Searches that the release stopped in mid-run go on from where they were.

=========== ==========================================================
grid        symmetry, and many open nodes
real        real data, spare locations, and fixed and forbidden pairs
qpb-dnn     ``auto`` had chosen ``qpb+dnn``
glb-trials  ``auto`` had chosen ``glb+trials``
=========== ==========================================================

None holds its optimum yet, and the heuristic stays off: only the stored open nodes lead there.
"""

import shutil

import pytest

import bnb_qap as qap
from tests.release.stored import DATA, assert_keeps, problem_named, read_json

SAVED = read_json("checkpoints/expected.json")


@pytest.fixture
def resume(name, tmp_path):
    file = shutil.copy(DATA / "checkpoints" / f"{name}.ckpt", tmp_path)

    def run(bounder="auto", **keywords):
        problem = problem_named(SAVED[name]["problem"])
        return qap.solve(problem, bounder, threads=1, heuristic=False, checkpoint=file, **keywords)

    return run


def assert_finishes(name, result):
    saved = SAVED[name]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(saved["optimum"], rel=1e-9)
    assert problem_named(saved["problem"]).cost(result.assignment) == result.objective
    assert result.nodes == sum(result.nodes_per_depth) > saved["state"]["nodes"]
    assert result.trial_bounds >= saved["state"]["trial_bounds"]
    before = saved["state"]["nodes_per_depth"]
    assert all(result.nodes_per_depth[depth] >= count for depth, count in enumerate(before))
    # A tree that was begun again would have bounded its root once more.
    assert result.nodes_per_depth[0] == before[0]


@pytest.mark.parametrize("name", SAVED)
def test_it_opens_whole_and_survives_being_saved_again(name, resume):
    for _ in range(2):
        opened = resume(SAVED[name]["bounder"], node_limit=0)
        assert opened.status == "node_limit"
        assert_keeps(opened.to_dict(), SAVED[name]["state"])
    assert_finishes(name, resume("glb"))


@pytest.mark.parametrize("name", SAVED)
def test_the_same_call_finishes_it(name, resume):
    result = resume(SAVED[name]["bounder"])
    assert_finishes(name, result)
    assert result.bounder == (SAVED[name]["choice"] or SAVED[name]["bounder"])


@pytest.mark.parametrize("name", ["grid", "real"])
def test_another_bounder_finishes_it(name, resume):
    assert_finishes(name, resume("qpb"))


def test_the_command_line_finishes_it(command, files):
    file = shutil.copy(DATA / "checkpoints" / "grid.ckpt", files)
    done = command("solve", "grid.dat", "--checkpoint", file, "--no-heuristic", "--json").json
    assert (done["status"], done["objective"]) == ("optimal", SAVED["grid"]["optimum"])
    before = SAVED["grid"]["state"]["nodes_per_depth"]
    assert all(done["nodes_per_depth"][depth] >= count for depth, count in enumerate(before))


def test_it_is_refused_for_another_problem(tmp_path):
    stored = DATA / "checkpoints" / "grid.ckpt"
    file = shutil.copy(stored, tmp_path / "run.ckpt")
    grid = problem_named("grid")
    with pytest.raises(qap.InputError):
        qap.solve(qap.Problem(grid.flow, 2 * grid.distance), checkpoint=file)
    assert file.read_bytes() == stored.read_bytes()
