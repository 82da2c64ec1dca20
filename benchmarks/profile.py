"""Where a solve's time goes on one thread: before `dnn` has the tree, and within its nodes.

python -m benchmarks.profile NAME...
"""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np

import bnb_qap as qap
from benchmarks.recording import record, rough
from bnb_qap.bounders.dnn.bounder import PreparedDnn
from bnb_qap.bounders.dnn.certifier import Certifier
from bnb_qap.bounders.dnn.solver import ROUND, Solver
from bnb_qap.bounders.dnn.step import CONE, take_steps
from bnb_qap.system.blas import single_threaded_blas

# The operations of an exact projection, over the order cubed: 4/3 to make the matrix tridiagonal,
# 4/3 to divide and conquer, 2 to turn the vectors back, and 1 for the product of half of them.
PROJECTION_FLOPS = 17 / 3


def seconds(action: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def peak() -> float:
    """The operations in a second of a large float32 product."""
    matrix = np.ones((2000, 2000), np.float32)
    with single_threaded_blas():
        return 2 * len(matrix) ** 3 / min(seconds(np.matmul, matrix, matrix) for _ in range(5))


def choice_and_whole(problem: qap.Problem) -> tuple[float, float]:
    """The seconds until the strong bound first takes over, and those of the solve."""
    moments, log = [], logging.getLogger("bnb_qap")

    def note(message: str, *_: Any) -> None:
        moments.extend([time.perf_counter()] if "takes over" in message else [])

    with mock.patch.object(log, "info", note):
        start = time.perf_counter()
        whole = qap.solve(problem, threads=1).seconds
    return moments[0] - start, whole


def within_nodes(problem: qap.Problem) -> Counter[str]:
    """The seconds of each stage of the strong bound in a solve, and the counts behind them."""
    spent, take_round = Counter[str](), Solver.take_round

    def timed(label: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, outcome = time.perf_counter(), method(*arguments)
            spent.update({label: time.perf_counter() - start, f"count of {label}": 1})
            return outcome

        return call

    def round_and_its_cone_again(solver: Solver) -> None:
        """A round ends with an exact projection, so to project again changes nothing."""
        timed("rounds", take_round)(solver)
        spent["exact"] += seconds(take_steps, solver._space, 1, 1.0, CONE)
        spent["cone"] += seconds(take_steps, solver._space, ROUND, 1.0, CONE)
        spent["flops"] += PROJECTION_FLOPS * solver._space.cone.order**3

    with ExitStack() as patches:
        for owner, name, method in (
            (Solver, "take_round", round_and_its_cone_again),
            (Certifier, "bound", timed("certificates", Certifier.bound)),
            (Certifier, "sharpen", timed("certificates", Certifier.sharpen)),
            (PreparedDnn, "bound", timed("nodes", PreparedDnn.bound)),
        ):
            patches.enter_context(mock.patch.object(owner, name, method))
        qap.solve(problem, threads=1)
    spent["nodes"] -= spent["exact"] + spent["cone"]
    return spent


def profile(name: str, most_flops: float) -> None:
    choice, whole = choice_and_whole(problem := qap.load(name))
    spent = within_nodes(problem)
    nodes, exact = spent["nodes"], spent["exact"]
    stages = [exact, spent["cone"] - exact, spent["rounds"] - spent["cone"], spent["certificates"]]
    record(
        "profile",
        name,
        f"{rough(choice)} of {rough(whole)}",
        rough(1e3 * nodes / spent["count of nodes"]),
        *(f"{stage / nodes:.0%}" for stage in (*stages, nodes - sum(stages))),
        rough(nodes / (ROUND * exact)),
        f"{spent['flops'] / exact / most_flops:.0%}",
    )


if __name__ == "__main__":
    qap.precompile()
    qap.solve(qap.load("nug12"), "dnn")
    print(f"the peak: {(fastest := peak()) / 1e9:.0f} GFlop/s")
    for instance in sys.argv[1:]:
        profile(instance, fastest)
