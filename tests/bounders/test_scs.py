"""SCS catches Ctrl-C in its own code, and prints."""

import ctypes
import os
import signal
import sys
import threading
import time

import pytest
import scs

import bnb_qap as qap
from bnb_qap.bounders.sdrms import scs_solver
from bnb_qap.search.scheduler import monitor
from bnb_qap.system import watch
from tests.problems import random_problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses POSIX signals")


@pytest.fixture
def ctrl_c_inside_scs(monkeypatch):
    """SCS's first solve cannot converge, and gets Ctrl-C once its handler is in place."""
    solve, statuses = scs.solve, []
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    pythons = handler_in_c()

    def press():
        while not statuses:
            if handler_in_c() != pythons and solving.is_set():
                return os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.001)

    def endless_at_first(data, cone, **settings):
        if statuses:
            return solve(data, cone, **settings)
        solver = scs.SCS(data, cone, verbose=False, eps_abs=0, eps_rel=0, max_iters=10**6)
        solving.set()
        statuses.append((answer := solver.solve())["info"]["status_val"])
        return answer

    solving = threading.Event()
    monkeypatch.setattr(scs, "solve", endless_at_first)
    monkeypatch.setattr(monitor, "CLAIM_INTERVAL", 1e9)
    threading.Thread(target=press, daemon=True).start()
    yield
    signal.signal(signal.SIGINT, before)
    assert statuses == [scs.SIGINT]


def handler_in_c():
    return ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))(2)


def test_ctrl_c_stops_the_search_and_leaves_the_json_clean(ctrl_c_inside_scs, command):
    stdout = sys.stdout
    done = command("solve", "tai12a", "--bounder", "sdrms-one", "--sdp-solver", "scs", "--json")
    assert (done.json["status"], done.json["fallbacks"]) == ("interrupted", 0)
    assert sys.stdout is stdout


def test_a_host_that_handles_ctrl_c_gets_it_and_the_solve_goes_on(ctrl_c_inside_scs, monkeypatch):
    monkeypatch.setattr(scs_solver, "TIME_TO_STOP", 0)
    received, bounder = [], qap.Sdrms(solver="scs", split="flow")
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    result = qap.solve(random_problem(0, 6, ()), bounder, heuristic=False, node_limit=1)
    assert (received, result.nodes, result.fallbacks) == ([signal.SIGINT], 1, 0)


def test_ctrl_c_is_taken_back_from_code_that_swallows_it():
    """SCS's set-up does so, but is too short at a test's size to be hit for certain."""
    set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
        ("PyOS_setsig", ctypes.pythonapi)
    )

    class Swallower:
        def prepare(self, root):
            set_handler(signal.SIGINT, int(signal.SIG_IGN))
            while handler_in_c() == signal.SIG_IGN:
                time.sleep(0.001)
            if not watch.current().stopped:
                os.kill(os.getpid(), signal.SIGINT)
            return qap.Sdrms().prepare(root)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = qap.solve(qap.load("tai20a"), Swallower(), time_limit=10)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"
