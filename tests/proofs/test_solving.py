"""A solve writes a proof of just what it reports."""

import errno
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.dnn import bounder as dnn
from bnb_qap.bounders.dnn import rounding, writing
from bnb_qap.bounders.guided import Split
from tests.naive import assert_solves, optimum
from tests.problems import (
    FEATURES,
    clustered_problem,
    degenerate_problems,
    grid,
    layout_problem,
    near_tie,
    random_problem,
)
from tests.proofs import naive
from tests.proofs.forging import by_step, fields_of, tables_of
from tests.proofs.test_checker import STORED, STORED_PROBLEM
from tests.search.test_halving import with_twins
from tests.search.test_lifting import LIFTED
from tests.search.test_strong import HASTY


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a.proof"


def proved(problem, file, *arguments, **keywords):
    """The result, once its proof has been checked."""
    result = qap.solve(problem, *arguments, proof=file, **keywords)
    verdict = qap.verify(problem, file)
    assignment = None if result.assignment is None else result.assignment.tolist()
    assert verdict == (result.bound, result.objective, result.status == "optimal", assignment)
    return result


def kinds_in(problem, file):
    return b"".join(step[0] for step in by_step(fields_of(problem, file.read_bytes()))[1])


def in_scope(seed, size):
    rng = np.random.default_rng(seed)
    return random_problem(seed, size, [f for f in FEATURES if f != "real" and rng.random() < 0.4])


def symmetric(seed):
    """Grids, twins, a one-way ring, spare locations, and a symmetry that needs the fixed pair."""
    plain, ring = layout_problem(2, 3, seed), np.roll(np.eye(6, dtype=int), 1, axis=1)
    one_way, bent = random_problem(seed, 6, ["asymmetric_flow"]).flow, grid(1, 6)
    bent[5, :5] = bent[:5, 5] = [1, 2, 3, 2, 1]
    return [
        plain,
        with_twins(seed),
        qap.Problem(one_way, ring),
        qap.Problem(plain.distance, one_way, maximize=True),
        layout_problem(2, 4, seed, facilities=5),
        qap.Problem(plain.flow, bent, fixed={2: 5}),
    ]


@contextmanager
def crudely():
    """With random splits and far too coarse prices, even small problems have every kind of step."""
    rng = np.random.default_rng(0)

    def split(solver, hopeful, gap):
        # The first set is kept by the symmetries of a grid of two rows.
        inside = np.arange(6) % 3 == 1 if len(hopeful) == 6 else rng.random(len(hopeful)) < 0.5
        return Split(int(rng.integers(len(hopeful))), inside, 0.5)

    coarse, once = (
        mock.patch.object(rounding, "PRICE_STEP", 100),
        mock.patch.object(writing, "TRIES", 1),
    )
    with coarse, once, mock.patch.object(dnn, "best_split", split):
        yield


def write_the_stored_proof():
    with crudely():
        qap.solve(STORED_PROBLEM, HASTY, threads=1, proof=STORED)


@pytest.mark.parametrize("seeds", [range(24), range(24, 600)], ids=["few", "many"])
def test_problems_across_the_scope_get_proofs_of_the_enumerated_optimum(file, seeds):
    for seed in seeds:
        problem, bounder = in_scope(seed, 1 + seed % 8), ["auto", "glb", HASTY][seed % 3]
        assert_solves(
            problem, proved(problem, file, bounder, heuristic=False, threads=1 + seed % 2)
        )
        assert os.listdir(file.parent) == [file.name]


@pytest.mark.parametrize("bounder", ["glb", HASTY], ids=["glb", "dnn"])
def test_symmetry_is_used_and_proved(file, bounder):
    for problem in symmetric(1):
        assert_solves(problem, proved(problem, file, bounder, heuristic=False, threads=1))
        assert b"S" in kinds_in(problem, file)


@pytest.mark.parametrize("seeds", [[0], range(1, 40)], ids=["few", "many"])
def test_halves_of_rows_and_of_columns_are_proved_beside_symmetry(file, seeds):
    sides = []
    for seed in seeds:
        plain = clustered_problem(seed, 7)
        for problem in plain, qap.Problem(plain.distance, plain.flow), *symmetric(seed):
            with crudely():
                assert_solves(problem, proved(problem, file, HASTY, threads=1, heuristic=False))
            steps = by_step(fields_of(problem, file.read_bytes()))[1]
            sides += [step[1] for step in steps if step[0] == b"H"]
    assert min(sides.count(0), sides.count(1)) > 0


def test_degenerate_tied_and_infeasible_problems(file):
    flat = [
        p
        for name, p in degenerate_problems(5).items()
        if name in ("all zero", "no flow", "all equal", "rank one")
    ]
    plain = random_problem(0, 5, ())
    crowded = qap.Problem(plain.flow, plain.distance, allowed={0: [1], 1: [1]}, maximize=True)
    torn = qap.Problem(plain.flow, plain.distance, fixed={0: 1, 2: 2}, forbidden=[(0, 1)])
    settled = qap.Problem(plain.flow, plain.distance, fixed=dict(enumerate([3, 1, 4, 0, 2])))
    for problem in *flat, near_tie(0, 6), crowded, torn, settled:
        assert_solves(problem, proved(problem, file, heuristic=False))


def test_a_checker_from_the_manual_agrees(file):
    for seed in range(8):
        problem = in_scope(seed, 5) if seed else clustered_problem(0, 5)
        result = qap.solve(problem, HASTY, heuristic=False, proof=file)
        assert naive.proved_bound(file.read_bytes(), **tables_of(problem)) == result.bound


@pytest.mark.parametrize("coarser", [1e-6, 100.0])
def test_however_the_multipliers_are_rounded_the_proof_holds(file, monkeypatch, coarser):
    for name in ("PRICE_STEP", "WEIGHT_STEP", "DIRECTION_STEP", "CUT_STEP"):
        monkeypatch.setattr(rounding, name, coarser)
    for problem in layout_problem(2, 4), clustered_problem(1, 7):
        assert_solves(problem, proved(problem, file, threads=1))
        assert b"C" in kinds_in(problem, file)


def test_rounding_costs_hardly_any_nodes(file):
    problem = layout_problem(3, 4)
    plain = qap.solve(problem, "dnn", threads=1)
    assert proved(problem, file, threads=1).nodes <= plain.nodes + 1


def test_penalties_in_the_linear_term_do_not_blunt_the_strong_bound(file):
    plain, is_dear = layout_problem(3, 4), np.random.default_rng(0).random((12, 12)) < 0.2
    barred = qap.solve(qap.Problem(plain.flow, plain.distance, forbidden=is_dear), "dnn", threads=1)
    result = proved(qap.Problem(plain.flow, plain.distance, 10**10 * is_dear), file, threads=1)
    assert result.objective == barred.objective
    assert result.nodes <= 2 * barred.nodes + 5


def test_the_root_bound_holds_when_a_gap_puts_the_cutoff_just_above_the_basic_bound(file):
    for seed in range(4):
        problem, start = random_problem(seed, 5, ["linear"]), np.arange(5)
        cost, basic = problem.cost(start), qap.lower_bound(problem, "glb")
        result = proved(problem, file, heuristic=False, initial=start, gap=1 - (basic + 0.5) / cost)
        assert result.root_bound <= optimum(problem)


def test_at_each_kind_of_limit_the_reported_bound_is_proved(file):
    problem, bounds = layout_problem(2, 4), set()
    limits = [{"node_limit": count} for count in (0, 1, 4, 12)]
    limits += [{"time_limit": 0}, {"gap": 0.1}, {"callback": lambda progress: progress.nodes > 2}]
    for bounder in "glb", HASTY:
        for limit in [*limits, {"best_first": True, "node_limit": 5}]:
            bounds.add(proved(problem, file, bounder, **limit).bound)
    assert len(bounds) > 4
    assert max(bounds) <= optimum(problem)


def test_a_large_node_that_lists_only_some_children(file):
    problem = layout_problem(6, 7, facilities=4)
    assert proved(problem, file, "glb", threads=1).objective == qap.solve(problem).objective


@pytest.mark.usefixtures("prompt_callbacks")
def test_of_a_root_in_turns_one_is_written_and_threads_may_share_it(file):
    problem = layout_problem(3, 4, 1)
    result = proved(problem, file, LIFTED, threads=2, callback=lambda progress: progress.nodes > 1)
    assert result.nodes > 1
    assert kinds_in(problem, file).count(b"C") == 1
    with mock.patch("bnb_qap.system.team.Team.pieces", 3):
        small = layout_problem(2, 4)
        assert_solves(
            small, proved(small, file, replace(HASTY, costs=LIFTED.costs), node_limit=999)
        )


def test_many_short_runs_with_a_checkpoint_each_give_a_proof(file):
    rng, saved, runs = np.random.default_rng(0), file.with_name("run.ckpt"), 0
    for problem in layout_problem(2, 4), clustered_problem(0, 7), in_scope(3, 7):
        saved.unlink(missing_ok=True)
        # A tree that is pruned to a gap is then begun again.
        result = proved(problem, file, HASTY, gap=0.05, checkpoint=saved)
        while result.status != "optimal":
            bounder, threads, runs = (
                ["glb", HASTY][rng.integers(2)],
                int(rng.integers(1, 3)),
                runs + 1,
            )
            result = proved(problem, file, bounder, None, 4, 0, threads, False, checkpoint=saved)
        assert_solves(problem, result)
        file.unlink()
        assert proved(problem, file, checkpoint=saved).nodes == result.nodes
    assert runs > 3
    assert sorted(os.listdir(file.parent)) == ["a.proof", "run.ckpt", "run.ckpt.steps"]


def test_a_checkpoint_that_cannot_go_on_as_asked_is_left_untouched(file):
    problem = layout_problem(2, 4)
    plain, first, second = (file.with_name(name) for name in ("plain", "first", "second"))
    qap.solve(problem, node_limit=2, checkpoint=plain)
    for saved in first, second:
        qap.solve(problem, "glb", node_limit=2, checkpoint=saved, proof=file)
    steps, early = file.with_name("first.steps"), file.with_name("first.steps").read_bytes()
    qap.solve(problem, "glb", node_limit=2, checkpoint=first, proof=file)

    def refused(message, saved, proof=file):
        before = {path: path.read_bytes() for path in file.parent.iterdir()}
        with pytest.raises(qap.InputError, match=message):
            qap.solve(problem, checkpoint=saved, proof=proof)
        assert {path: path.read_bytes() for path in file.parent.iterdir()} == before

    refused("wrote no proof", plain)
    refused("goes on only with one", first, None)
    refused("belongs to the checkpoint", first, first)
    refused("belongs to the checkpoint", first, steps)
    for content in early, file.with_name("second.steps").read_bytes(), b"rubbish" * 999:
        steps.write_bytes(content)
        refused("holds the steps of the proof", first)
    steps.unlink()
    refused("holds the steps of the proof", first)


def test_no_proof_appears_if_steps_are_missing(file):
    problem, saved = layout_problem(2, 4), file.with_name("run")
    qap.solve(problem, "glb", checkpoint=saved, proof=file)
    file.unlink()
    with closing(sqlite3.connect(f"{saved}.steps")) as journal, journal:
        journal.execute("DELETE FROM notes WHERE rowid = 1")
    with pytest.raises(qap.InputError, match="do not reach the bound"):
        qap.solve(problem, checkpoint=saved, proof=file)
    assert sorted(os.listdir(file.parent)) == ["run", "run.steps"]


def test_a_full_disk_keeps_the_result_and_the_checkpoint(file, monkeypatch, command):
    def full(*_):
        raise qap.InputError("cannot write it: No space left on device")

    flags = "--checkpoint", file.with_name("run"), "--proof", file, "--json"
    with monkeypatch.context() as patch:
        patch.setattr("bnb_qap.search.checkpoint.proof.write_atomically", full)
        done = command("solve", "tai12a", "--output", file.with_name("a.sln"), *flags)
    assert (done.status, done.json["status"], file.exists()) == (2, "optimal", False)
    assert "No space left on device. The result holds" in done.err.splitlines()[-1]
    assert "224416" in file.with_name("a.sln").read_text()
    assert command("solve", "tai12a", *flags).json["nodes"] == done.json["nodes"]
    assert qap.verify(qap.load("tai12a"), file).optimal


def test_a_stale_rollback_file_does_not_reach_a_new_journal(file):
    problem, saved = layout_problem(2, 4), file.with_name("a #b?c%20")
    stale = file.with_name(f"{saved.name}.steps-journal")
    stale.write_bytes(b"of a journal that has been deleted")
    qap.solve(problem, "glb", node_limit=2, checkpoint=saved, proof=file)
    assert not stale.exists()
    qap.solve(problem, "glb", checkpoint=saved, proof=file)
    assert qap.verify(problem, file).optimal


def test_a_failure_leaves_the_old_file_and_no_draft(file, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file.write_bytes(b"old")
    with pytest.raises(ZeroDivisionError):
        qap.solve(layout_problem(2, 4), proof=file, callback=lambda progress: 1 / 0)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(qap.InputError, match="No space left"):
        qap.solve(layout_problem(2, 4), proof=file)
    assert {path: path.read_bytes() for path in file.parent.iterdir()} == {file: b"old"}


def test_a_search_that_is_killed_again_and_again_ends_with_a_proof(file):
    command = [sys.executable, "-m", "bnb_qap", "solve", "tai15a", "--proof", file]
    command += ["--checkpoint", saved := file.with_name("run"), "--checkpoint-every", "0.1"]
    for wait in (0.5, 0.9, 0.2):
        before = saved.exists() and saved.stat().st_mtime_ns
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            while not saved.exists() or saved.stat().st_mtime_ns == before:
                time.sleep(0.02)
            time.sleep(wait)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert not file.exists()
    assert proved(qap.load("tai15a"), file, checkpoint=saved).bound == 388214


LINE = grid(1, 3)
BEYOND = {
    "whole numbers": ({"flow": LINE / 2}, {}),
    "too large for exact": ({"flow": LINE * 10**14}, {}),
    "capacities": ({"capacity": 2}, {}),
    "sizes": ({"sizes": [1, 1, 0.5]}, {}),
    "least loads": ({"at_least": 1}, {}),
    "further terms": ({"terms": [(LINE, LINE)]}, {}),
    "rules": ({"rules": [qap.before(0, 1)]}, {}),
    "infinite distances": ({"distance": np.where(LINE == 2, np.inf, LINE)}, {}),
    "cluster": ({}, {"client": SimpleNamespace(register_plugin=None)}),
    "only the best solution": ({}, {"solutions": 2}),
    "the bounds of qpb; choose from auto, dnn, glb": ({}, {"bounder": "qpb"}),
    "the bounds of dnn": ({}, {"bounder": SimpleNamespace(name="dnn", prepare=print)}),
    "must be a path": ({}, {"proof": True}),
    "is a folder": ({}, {"proof": "."}),
}


@pytest.mark.parametrize("reason", BEYOND)
def test_what_is_out_of_scope_is_refused_before_the_search(file, reason):
    tables, keywords = BEYOND[reason]
    problem = qap.Problem(**{"flow": LINE, "distance": LINE} | tables)
    with pytest.raises(qap.InputError, match=reason):
        qap.solve(problem, **{"proof": file, "callback": pytest.fail} | keywords)
    assert not os.listdir(file.parent)
