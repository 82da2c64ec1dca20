"""The library inside a host program."""

import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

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


@pytest.mark.parametrize("answer", [7, "stop", [0]])
def test_a_true_value_that_is_no_boolean_stops_the_search_with_a_warning(answer):
    with pytest.warns(qap.InputWarning, match="Return None to go on"):
        assert qap.solve(qap.load("tai30a"), callback=lambda _: answer).status == "interrupted"


@pytest.mark.filterwarnings("error")
def test_numpys_true_stops_it_without():
    assert qap.solve(qap.load("tai30a"), callback=lambda _: np.True_).status == "interrupted"


async def report(progress, extra=None):
    pass


class Reporter:
    async def __call__(self, progress):
        pass


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "callback", [report, partial(report, extra=1), Reporter(), lambda p: report(p)]
)
def test_an_async_callback_is_refused(callback):
    with pytest.raises(qap.InputError, match="cannot be async"):
        qap.solve(qap.load("tai30a"), callback=callback)


def printed_by(program, **variables):
    command = [sys.executable, "-c", "import bnb_qap as qap, os, sys, threading, time\n" + program]
    done = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_exit_waits_for_a_bound_that_cannot_be_stopped():
    program = """
class Slow:
    def prepare(self, root):
        entered.set()
        returned.wait()
        time.sleep(0.5)
        print("ended")
        return self
    bound = prepare
entered, returned = threading.Event(), threading.Event()
print(qap.solve(qap.load("tai12a"), Slow(), callback=lambda _: entered.is_set()).status)
returned.set()
"""
    assert printed_by(program) == ["interrupted", "ended"]


def test_exit_while_blas_is_at_work_on_a_daemon_thread_of_the_hosts():
    program = """
problem, busy = qap.load("tai50a"), threading.Event()
def listen(progress):
    if progress.seconds > 1.5:
        busy.set()
threading.Thread(target=lambda: qap.solve(problem, "dnn", callback=listen), daemon=True).start()
print(busy.wait())
"""
    assert printed_by(program) == ["True"]


def test_a_solve_outlives_the_main_thread():
    program = """
def work():
    threading.main_thread().join()
    print(qap.solve(qap.load("tai50a"), time_limit=0.5).status)
    print(qap.compare("tai12a", ["glb", "qpb"], threads=2)[1].status)
threading.Thread(target=work).start()
"""
    assert printed_by(program) == ["time_limit", "optimal"]


def test_a_cancelled_first_solve_stops_compiling_and_lets_a_child_be_forked(tmp_path):
    program = """
import logging
logging.disable()
from bnb_qap.system.stopwatch import COMPILER
problem = qap.load("tai12a")
print(qap.solve(problem, threads=2, callback=lambda _: bool(COMPILER.doing)).status)
if not (child := os.fork()):
    os._exit(qap.lower_bound(problem, "glb") != 195918)
print(os.waitpid(child, 0)[1])
"""
    assert printed_by(program, BNB_QAP_CACHE=str(tmp_path)) == ["interrupted", "0"]
    assert not list(tmp_path.rglob("*loop.dive*"))


def test_a_cost_is_computed_while_another_thread_imports_scipy(monkeypatch):
    problem = qap.Problem([[0, 2], [3, 0]], [[0, 1], [4, 0]])
    monkeypatch.setitem(sys.modules, "scipy.sparse", type(sys)("scipy.sparse"))
    assert problem.cost([0, 1]) == 14
