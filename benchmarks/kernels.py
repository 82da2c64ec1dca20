"""The speed of the assignment kernel beside SciPy's, and of the GLB dive.

python -m benchmarks.kernels
"""

import timeit

import numpy as np
from scipy.optimize import linear_sum_assignment

import bnb_qap as qap
from benchmarks.recording import record, rough
from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.lane_assignment import COST_CAP, lane_space, reduce_lanes
from bnb_qap.kernels.memory import padded_copy
from bnb_qap.system.arrays import Ints

MATRICES = 2000


@entry
def solve_all(costs: Ints, size: int, space: Ints) -> int:
    value = 0
    for k in range(len(costs)):
        value += reduce_lanes(costs[k], size, COST_CAP, space)
    return value


def assignment_speed(size: int) -> None:
    costs = np.random.default_rng(0).integers(0, 100_000, (MATRICES, size, size))
    floats, lanes, space = list(costs.astype(float)), padded_copy(costs, np.int32), lane_space()
    work = padded_copy(costs, np.int32)
    assert solve_all(work, size, space) == sum(c[linear_sum_assignment(c)].sum() for c in floats)
    ours = timeit.repeat(
        lambda: solve_all(work, size, space), lambda: np.copyto(work, lanes), number=1
    )
    scipy = timeit.repeat(lambda: [linear_sum_assignment(c) for c in floats], number=1)
    each, ratio = rough(min(ours) / MATRICES * 1e6), rough(min(scipy) / min(ours))
    figure = f"the assignment kernel at size {size}"
    record("kernels", figure, f"{each} µs, {ratio} times as fast as SciPy's")


def dive_speed() -> None:
    for figure, run in {
        "GLB on nug15, one core": lambda: qap.solve(qap.load("nug15"), "glb", threads=1),
        "`compare` with GLB on nug15": lambda: qap.compare("nug15", "glb")[0],
    }.items():
        rate = max(done.nodes / done.seconds for done in (run() for _ in range(5)))
        record("kernels", figure, f"{rough(rate)} nodes a second")


if __name__ == "__main__":
    assignment_speed(16)
    dive_speed()
