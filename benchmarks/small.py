"""Small library calls, and two threads beside one.

python -m benchmarks.small
"""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import bnb_qap as qap


def call_time(size: int) -> None:
    times = []
    for seed in range(200):
        upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, size, size)), 1)
        problem, start = qap.Problem(*(upper + upper.transpose(0, 2, 1))), time.perf_counter()
        qap.solve(problem)
        times.append(1e3 * (time.perf_counter() - start))
    median, slow = np.quantile(times, [0.5, 0.9])
    print(f"size {size}: median {median:.2f} ms, 90th centile {slow:.2f} ms")


def speed_up() -> None:
    problem = qap.load("nug20")
    qap.solve(problem)
    # What the machine itself allows: two separate solves at once, beside one alone.
    alone = qap.solve(problem, threads=1).seconds
    with ThreadPoolExecutor(2) as pool:
        both = max(pool.map(lambda _: qap.solve(problem, threads=1).seconds, range(2)))
    print(f"nug20: two separate solves get {2 * alone / both:.2f} times as much done as one")
    pairs = [[qap.solve(problem, threads=t).seconds for t in (1, 2)] for _ in range(5)]
    ratio = statistics.median(one / two for one, two in pairs)
    print(
        f"nug20: two threads are {ratio:.2f} times as fast as one, in {np.round(pairs, 2).tolist()}"
    )


if __name__ == "__main__":
    call_time(8)
    call_time(12)
    speed_up()
