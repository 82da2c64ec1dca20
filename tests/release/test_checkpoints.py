"""Searches that a release stopped in mid-run go on from where they were.

=========== ==========================================================
grid        version 1: symmetry, and many open nodes
real        real data, spare locations, and fixed and forbidden pairs
qpb-dnn     ``auto`` had chosen ``qpb+dnn``
glb-trials  ``auto`` had chosen ``glb+trials``
rules       version 2: capacities, rules and infinite distances
runners-up  three solutions
avoided     a penalty of 1e20 that the optimum avoids
paid        a penalty of 10**18 that it has to pay
turned      idle locations, so that the tree branches on locations
gains       real data, maximised
dolls       ``auto`` had chosen ``glb+dolls``
narrow      DNN on its narrow cone
loads       version 3: sizes, least loads, a further term, a soft rule
ten         a plain problem
=========== ==========================================================

None holds its answer yet, and the heuristic stays off: only the stored open nodes lead there.
"""

import shutil

import numpy as np
import pytest

import bnb_qap as qap
from tests.naive import all_costs
from tests.release.stored import FIRST, SECOND, assert_keeps, entries, problem_named, read_json

each_checkpoint = pytest.mark.parametrize(
    ("release", "name", "saved"), entries("checkpoints/expected.json")
)


@pytest.fixture
def resume(release, name, saved, tmp_path):
    file = shutil.copy(release / "checkpoints" / f"{name}.ckpt", tmp_path)
    same = {"threads": 1, "heuristic": False, "solutions": saved.get("solutions", 1)}

    def run(bounder, **keywords):
        problem = problem_named(saved["problem"], release)
        return qap.solve(problem, bounder, checkpoint=file, **same, **keywords)

    return run


def assert_finishes(release, saved, result):
    assert result.status == "optimal"
    costs = saved.get("costs", [saved["optimum"]])
    assert [solution.objective for solution in result.solutions] == [
        cost if type(cost) is int else pytest.approx(cost, rel=1e-9) for cost in costs
    ]
    assert problem_named(saved["problem"], release).cost(result.assignment) == result.objective
    assert result.nodes == sum(result.nodes_per_depth) > saved["state"]["nodes"]
    assert result.trial_bounds >= saved["state"]["trial_bounds"]
    before = saved["state"]["nodes_per_depth"]
    assert all(result.nodes_per_depth[depth] >= count for depth, count in enumerate(before))
    # A tree that was begun again would have bounded its root once more.
    assert result.nodes_per_depth[0] == before[0]


@each_checkpoint
def test_it_opens_whole_and_survives_being_saved_again(release, saved, resume):
    for _ in range(2):
        opened = resume(saved["bounder"], node_limit=0)
        assert opened.status == "node_limit"
        assert_keeps(opened.to_dict(), saved["state"])
    assert_finishes(release, saved, resume("glb"))


@each_checkpoint
def test_the_same_call_finishes_it(release, saved, resume):
    result = resume(saved["bounder"])
    assert_finishes(release, saved, result)
    assert result.bounder == (saved["choice"] or saved["bounder"])


@each_checkpoint
def test_another_bounder_finishes_it(release, saved, resume):
    assert_finishes(
        release, saved, resume("glb" if saved["problem"] in ("rooms", "hosts") else "qpb")
    )


def test_the_command_line_finishes_it(command, files):
    file = shutil.copy(FIRST / "checkpoints" / "grid.ckpt", files)
    saved = read_json("checkpoints/expected.json")["grid"]
    done = command("solve", "grid.dat", "--checkpoint", file, "--no-heuristic", "--json").json
    assert (done["status"], done["objective"]) == ("optimal", saved["optimum"])
    before = saved["state"]["nodes_per_depth"]
    assert all(done["nodes_per_depth"][depth] >= count for depth, count in enumerate(before))


@each_checkpoint
def test_it_is_refused_for_another_problem(release, name, saved, tmp_path):
    stored = release / "checkpoints" / f"{name}.ckpt"
    file = shutil.copy(stored, tmp_path / "run.ckpt")
    own = problem_named(saved["problem"], release)
    other = qap.Problem(own.flow, 2 * own.distance, capacity=own.capacity, sizes=own.sizes)
    with pytest.raises(qap.InputError, match="another problem"):
        qap.solve(other, checkpoint=file)
    assert file.read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(("name", "saved"), read_json("checkpoints/wrong.json", SECOND).items())
def test_a_search_that_ended_with_a_wrong_answer_is_put_right(name, saved, tmp_path):
    file = shutil.copy(SECOND / "checkpoints" / f"{name}.ckpt", tmp_path)
    problem, wanted = problem_named(name, SECOND), saved["solutions"]
    costs = all_costs(problem)
    truth = costs[np.append(True, np.abs(np.diff(costs)) > 1e-12)][:wanted].tolist()
    truth = truth if type(truth[0]) is int else pytest.approx(truth, rel=1e-15, abs=1e-8)
    assert saved["costs"] != truth
    opened = qap.solve(problem, heuristic=False, solutions=wanted, checkpoint=file, node_limit=0)
    assert (opened.status, opened.objective) == ("node_limit", saved["costs"][0])
    result = qap.solve(problem, heuristic=False, solutions=wanted, checkpoint=file)
    assert (result.status, [s.objective for s in result.solutions]) == ("optimal", truth)
