import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.model.parts.earlier_digest import earlier_digest
from bnb_qap.problem import model_of
from bnb_qap.search.checkpoint.digest import digest_of
from bnb_qap.search.checkpoint.file import MAGIC
from tests.conftest import ROOT
from tests.naive import assert_solves, optimum
from tests.problems import layout_problem, random_problem

TAI12A, OPTIMUM = qap.load("tai12a"), 224416


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.ckpt"


def header(path):
    return json.loads(path.read_bytes().split(b"\n")[1])


def test_many_short_runs_with_changing_bounders_and_threads(file):
    rng = np.random.default_rng(0)
    for problem in [layout_problem(2, 4), *(random_problem(seed, 8) for seed in range(15))]:
        file.unlink(missing_ok=True)
        nodes, sign = 0, -1 if problem.maximize else 1
        while True:
            bounder, threads = rng.choice(["auto", "glb", "qpb", "rlt1"]), rng.integers(1, 4)
            result = qap.solve(problem, str(bounder), None, 9, 0, threads, False, checkpoint=file)
            assert nodes <= result.nodes <= nodes + 9
            if result.status != "node_limit":
                break
            nodes = result.nodes
            assert sign * result.bound <= sign * optimum(problem) + 1e-9
        assert_solves(problem, result)
        again = qap.solve(problem, checkpoint=file)
        assert (again.status, again.nodes) == (result.status, result.nodes)


def test_the_version_1_file_still_opens(file):
    shutil.copy(ROOT / "tests" / "data" / "version1.ckpt", file)
    saved = header(file)
    opened = qap.solve(layout_problem(3, 4), node_limit=0, heuristic=False, checkpoint=file)
    renewed = {"version": 4, "problem": digest_of(model_of(layout_problem(3, 4)))}
    assert {key: header(file)[key] for key in saved} == saved | renewed
    assert (opened.nodes, saved["open_nodes"] > 0) == (300, True)
    finished = qap.solve(layout_problem(3, 4), heuristic=False, checkpoint=file)
    assert (finished.status, finished.objective) == (
        "optimal",
        qap.solve(layout_problem(3, 4)).objective,
    )


def test_a_version_1_tree_that_a_penalty_has_spoilt_is_searched_again(file, caplog):
    flow, distance, linear = np.random.default_rng(0).random((3, 6, 6))
    linear[0, 0] = 1e20
    problem = qap.Problem(flow, distance, linear)
    qap.solve(problem, heuristic=False, checkpoint=file)
    wrong = header(file) | {"version": 1, "incumbent": [1, 0, 2, 3, 4, 5], "pruned_from": -1e6}
    wrong["problem"] = earlier_digest(model_of(problem), 1)
    content = MAGIC + json.dumps(wrong).encode() + b"\n"
    file.write_bytes(content + hashlib.sha256(content).digest())
    assert_solves(problem, qap.solve(problem, heuristic=False, checkpoint=file))
    assert "only its solution is used" in caplog.text


def resealed(data, old, new):
    content = data[:-32].replace(old, new, 1)
    return content + hashlib.sha256(content).digest()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a bnb-qap checkpoint"),
        (lambda data: data[:-1], "checksum"),
        (lambda data: data[:500] + b"x" + data[501:], "checksum"),
        (lambda data: resealed(data, b'"version": 4', b'"version": 99'), "version 99"),
        (lambda data: resealed(data, b'"problem": "', b'"problem": "0'), "another problem"),
        (lambda data: resealed(data, b'"incumbent": [', b'"incumbent": [99, '), "no sense"),
        (lambda data: resealed(data, data[-56:-32], b"\xff" * 24), "no sense"),
        (lambda data: resealed(MAGIC + b"[]\n" + bytes(32), b"", b""), "no sense"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(file, damage, message):
    qap.solve(TAI12A, node_limit=50, checkpoint=file)
    file.write_bytes(bad := damage(file.read_bytes()))
    with pytest.raises(qap.InputError, match=message):
        qap.solve(TAI12A, checkpoint=file)
    assert file.read_bytes() == bad


@pytest.mark.parametrize(
    "change",
    [{"maximize": True}, {"fixed": {0: 0}}, {"forbidden": [(0, 0)]}, {"linear": np.eye(12)}],
)
def test_any_change_makes_it_another_problem(file, change):
    qap.solve(TAI12A, node_limit=5, checkpoint=file)
    with pytest.raises(qap.InputError, match="another problem"):
        qap.solve(qap.Problem(TAI12A.flow, TAI12A.distance, **change), checkpoint=file)


def test_a_tree_pruned_to_a_gap_cannot_prove_the_optimum(file):
    loose = qap.solve(TAI12A, gap=0.2, heuristic=False, checkpoint=file)
    assert loose.objective > OPTIMUM
    exact = qap.solve(TAI12A, heuristic=False, checkpoint=file)
    assert (exact.status, exact.objective) == ("optimal", OPTIMUM)


def test_a_full_disk_keeps_the_last_good_file_and_warns(file, monkeypatch, caplog):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    qap.solve(TAI12A, node_limit=50, checkpoint=file)
    good = file.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    assert qap.solve(TAI12A, checkpoint=file).objective == OPTIMUM
    assert (file.read_bytes(), list(file.parent.iterdir())) == (good, [file])
    assert "No space left" in caplog.text


def start(file, name, *flags):
    """A solve in a process of its own, once it has saved a checkpoint."""
    before = file.stat().st_mtime_ns if file.exists() else None
    command = [
        sys.executable,
        "-m",
        "bnb_qap",
        "solve",
        name,
        "--checkpoint",
        file,
        "--json",
        *flags,
    ]
    process = subprocess.Popen([*command, "--checkpoint-every", "0.01"], stdout=subprocess.PIPE)
    while process.poll() is None and (file.stat().st_mtime_ns if file.exists() else None) == before:
        time.sleep(0.005)
    return process


@pytest.mark.parametrize("kills", [2, 20])
def test_killed_at_random_moments(file, kills):
    rng, flags, best = np.random.default_rng(0), ("--no-heuristic", "--bounder", "glb"), 491812
    for _ in range(kills):
        with start(file, "tai17a", *flags, "--threads", "1") as process:
            time.sleep(rng.uniform(0.05, 0.3))
            process.kill()
        assert header(file)["bound"] <= best
    assert header(file)["open_nodes"] > 0
    with start(file, "tai17a", "--no-heuristic") as process:
        result = json.load(process.stdout)
    assert (result["status"], result["objective"]) == ("optimal", best)
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_sigterm_saves_and_reports(file):
    with start(file, "tai30a", "--bounder", "glb", "--time-limit", "100") as process:
        process.terminate()
        result = json.load(process.stdout)
    assert (process.returncode, result["status"]) == (143, "interrupted")
    assert sum(header(file)["nodes_per_depth"]) == result["nodes"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_in_the_library_sigterm_is_only_put_off_until_the_file_is_saved(file):
    program = f"""
import signal, bnb_qap as qap
stop = lambda progress: progress.nodes and signal.raise_signal(signal.SIGTERM)
qap.solve(qap.load("tai30a"), "glb", callback=stop, checkpoint={str(file)!r})
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == -signal.SIGTERM
    assert sum(header(file)["nodes_per_depth"]) > 0
