"""A run frees its arrays as it ends. The collector counts objects, not bytes, so it comes late."""

import gc
import threading
import time
from collections import Counter
from contextlib import suppress

import pytest

import bnb_qap as qap
from bnb_qap.search.tree.node import Counts, Node, Report, Unit
from tests.problems import layout_problem, scheduling_problem


def live_objects():
    """The package's live objects. A report that comes after the end is small, and may stay."""
    kinds = Counter(map(type, gc.get_objects()))
    own = (kind for kind in kinds if str(kind.__module__).startswith("bnb_qap"))
    return Counter({kind: kinds[kind] for kind in own if kind not in (Report, Unit, Node, Counts)})


def wait_for_threads():
    for thread in threading.enumerate():
        if thread.name == "bnb-qap":
            thread.join()


def fail_after_a_moment(progress):
    if progress.nodes > 1000:
        raise ZeroDivisionError


class SlowBounder:
    """Its thread is left behind at a time limit."""

    def prepare(self, root):
        return self

    def bound(self, node, cutoff):
        time.sleep(0.3)
        return qap.Bound(0.0)


RUNS = {
    "to the end": lambda: qap.solve(layout_problem(3, 4)),
    "with rules": lambda: qap.solve(scheduling_problem(0, 7), time_limit=9),
    "a callback": lambda: qap.solve(layout_problem(3, 5), callback=lambda progress: None),
    "a callback fails": lambda: qap.solve(layout_problem(4, 5), callback=fail_after_a_moment),
    "the strong bound": lambda: qap.solve(layout_problem(5, 5), "dnn", time_limit=0.3),
    "under pressure": lambda: qap.solve(layout_problem(7, 8), gap=0.045, time_limit=60),
    "left behind": lambda: qap.solve(layout_problem(3, 3), SlowBounder(), time_limit=0.1),
    "an estimate": lambda: qap.estimate(layout_problem(4, 4), time_limit=0.1),
    "a comparison": lambda: qap.compare(layout_problem(4, 4), "glb", node_limit=100),
    "a root bound": lambda: qap.lower_bound(layout_problem(4, 4)),
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_nothing_of_a_run_waits_for_the_collector(run):
    gc.collect()
    gc.disable()
    try:
        with suppress(ZeroDivisionError):
            run()
        wait_for_threads()
        held = live_objects()
    finally:
        gc.enable()
    gc.collect()
    left = held - live_objects()
    assert not left
