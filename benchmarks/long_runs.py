"""Forecasts against real runs, Dask beside threads, and memory over time.

python -m benchmarks.long_runs estimate|dask|unit|memory NAME...
"""

import sys
import time

import psutil
from distributed import Client, LocalCluster

import bnb_qap as qap
from bnb_qap.search.running import cluster as crew


def estimate(name: str) -> None:
    problem = qap.load(name)
    guess, result = qap.estimate(problem), qap.solve(problem)
    print(
        f"{name}: {guess.bounder} {guess.nodes:,.0f} nodes predicted in {guess.seconds:.1f} s; "
        f"{result.bounder} took {result.nodes:,} in {result.seconds:.1f} s"
    )


def unit(name: str) -> None:
    """Units are made so short that the coordinator and the scheduler are never idle."""
    crew.SHORTEST_UNIT = crew.LONGEST_UNIT = 2e6
    crew.WORK_PER_THREAD = 0
    with _cluster() as cluster, Client(cluster) as client:
        qap.solve(qap.load("tai12a"), "qpb", client=client)
        start, before = time.process_time(), cluster.scheduler.n_tasks
        qap.solve(qap.load(name), "qpb", 8, heuristic=False, client=client)
        spent, units = time.process_time() - start, cluster.scheduler.n_tasks - before
    print(f"coordinator and scheduler: {1e3 * spent / units:.1f} ms for each of {units} units")


def _cluster() -> LocalCluster:
    """Two worker processes. The scheduler runs in this one, so its time counts with ours."""
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def dask(name: str) -> None:
    problem = qap.load(name)
    options = {"heuristic": False, "initial": _good(problem)}
    with _cluster() as cluster, Client(cluster) as client:
        remote = qap.solve(problem, "qpb", client=client, **options)
    threads = qap.solve(problem, "qpb", threads=2, **options)
    print(f"{name}: Dask {remote.seconds:.1f} s, threads {threads.seconds:.1f} s")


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
        {f.__name__: f for f in (estimate, dask, unit, memory)}[sys.argv[1]](instance)
