"""The median time of small library calls.

python -m benchmarks.small
"""

import statistics
import time

import numpy as np

import bnb_qap as qap
from benchmarks.recording import record, rough


def call_time(size: int) -> None:
    times = []
    for seed in range(200):
        upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, size, size)), 1)
        problem, start = qap.Problem(*(upper + upper.transpose(0, 2, 1))), time.perf_counter()
        qap.solve(problem)
        times.append(1e3 * (time.perf_counter() - start))
    record("kernels", f"a library call of size {size}", f"{rough(statistics.median(times))} ms")


if __name__ == "__main__":
    call_time(8)
    call_time(12)
