"""The default number of threads, on a machine that claims 64 cores."""

import logging
import re
import subprocess
import sys

import pytest

import bnb_qap as qap
from bnb_qap.system import container


@pytest.fixture
def threads_left(monkeypatch, caplog):
    monkeypatch.setattr(container, "usable_cores", lambda: 64)
    monkeypatch.setattr(container, "limits", lambda: container.Limits(64, 1e12))
    caplog.set_level(logging.INFO, "bnb_qap")

    def count(bounder, **settings):
        caplog.clear()
        qap.solve(qap.load("tai20a"), bounder, heuristic=False, node_limit=0, **settings)
        cut = re.search(r"(\d+) of 64 threads", caplog.text)
        return int(cut[1]) if cut else 64

    return count


def test_the_memory_limit_bounds_the_default(threads_left):
    assert threads_left("glb") == threads_left("qpb", memory_limit="8GB") == 64
    assert 8 < threads_left("qpb") < 24
    assert 8 < threads_left("dnn") < 64
    assert threads_left("qpb", memory_limit=0) == 1


def test_a_number_that_is_given_is_used(threads_left):
    assert threads_left("qpb", threads=64) == 64


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's way")
def test_nug18_stays_within_the_default_limit(qaplib):
    program = f"""
import bnb_qap as qap, bnb_qap.system.container as container
container.usable_cores = lambda: 64
assert qap.solve(qap.load({str(qaplib / "nug18.dat")!r})).objective == 1930
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    qap.precompile()
    assert 1024 * int(subprocess.check_output([sys.executable, "-c", program])) < 1e9
