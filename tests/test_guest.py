"""The library inside a host program."""

import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bnb_qap as qap
from tests.naive import assert_solves
from tests.problems import layout_problem, random_problem


def test_a_solve_leaves_no_trace(capfd):
    before = random.getstate(), str(np.random.get_state()), np.geterr(), set(threading.enumerate())
    assert qap.solve(layout_problem(3, 5)).status == "optimal"
    assert (random.getstate(), str(np.random.get_state()), np.geterr()) == before[:3]
    assert set(threading.enumerate()) <= before[3]
    assert capfd.readouterr() == ("", "")


def test_solves_on_several_threads_at_once():
    problems = [random_problem(seed, 7) for seed in range(24)]
    bounders = ["auto", "qpb", "rlt1", "sdrms-one"] * 6
    with ThreadPoolExecutor(6) as pool:
        results = pool.map(lambda p, b: qap.solve(p, b, heuristic=False), problems, bounders)
    for problem, result in zip(problems, results, strict=True):
        assert_solves(problem, result)


def test_the_callback_runs_on_the_calling_thread_and_its_errors_come_through():
    def callback(progress):
        raise KeyError(threading.get_ident())

    with pytest.raises(KeyError, match=str(threading.get_ident())):
        qap.solve(qap.load("tai30a"), callback=callback)


@pytest.mark.slow
def test_nothing_is_left_to_compile_after_the_compile_command(tmp_path):
    def stderr(*words):
        environment = os.environ | {"BNB_QAP_CACHE": str(tmp_path)}
        command = [sys.executable, "-m", "bnb_qap", *words]
        return subprocess.run(command, env=environment, capture_output=True, check=True).stderr

    assert b"compiling" in stderr("compile")
    for bounder in ("auto", "rlt1", "sdrms-svd"):
        assert b"compiling" not in stderr(
            "solve", "tai17a", "--bounder", bounder, "--time-limit", "2"
        )
