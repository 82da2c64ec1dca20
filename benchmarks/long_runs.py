"""Forecasts against real runs, Dask beside threads, and memory over time.

python -m benchmarks.long_runs estimate|dask|memory NAME...
"""

import sys
import time

import psutil
from distributed import Client, LocalCluster

import bnb_qap as qap


def estimate(name: str) -> None:
    problem = qap.load(name)
    guess, result = qap.estimate(problem), qap.solve(problem)
    print(
        f"{name}: {guess.bounder} {guess.nodes:,.0f} nodes predicted in {guess.seconds:.1f} s; "
        f"{result.bounder} took {result.nodes:,} in {result.seconds:.1f} s"
    )


def dask(name: str) -> None:
    problem = qap.load(name)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        # The scheduler runs in this process, so its time counts with the coordinator's.
        start = time.process_time()
        remote = qap.solve(problem, "qpb", heuristic=False, initial=_good(problem), client=client)
        spent, units = time.process_time() - start, cluster.scheduler.n_tasks
    threads = qap.solve(problem, "qpb", heuristic=False, initial=_good(problem), threads=2)
    print(f"{name}: Dask {remote.seconds:.1f} s, threads {threads.seconds:.1f} s")
    print(
        f"coordinator and scheduler: at most {1e3 * spent / units:.1f} ms for each of {units} units"
    )


def _good(problem: qap.Problem) -> object:
    return qap.solve(problem, "glb", time_limit=1).assignment


def memory(name: str) -> None:
    due = [0.0]

    def show(progress: qap.Progress) -> None:
        if progress.seconds >= due[0]:
            due[0] += 59.9
            megabytes = psutil.Process().memory_info().rss / 1e6
            print(
                f"{progress.seconds:.0f} s: {megabytes:.0f} MB, bound {progress.bound}", flush=True
            )

    qap.solve(qap.load(name), time_limit=600, callback=show)


if __name__ == "__main__":
    for instance in sys.argv[2:]:
        {"estimate": estimate, "dask": dask, "memory": memory}[sys.argv[1]](instance)
