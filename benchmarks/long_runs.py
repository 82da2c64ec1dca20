"""Forecasts against real runs, Dask beside threads, and memory.

python -m benchmarks.long_runs estimate NAME...
python -m benchmarks.long_runs dask|unit NAME
python -m benchmarks.long_runs memory NAME BOUNDER
"""

import resource
import sys
import time

from distributed import Client, LocalCluster

import bnb_qap as qap
from benchmarks.recording import record, rough
from benchmarks.refit import job_for
from bnb_qap.search.cluster import executor as cluster_executor
from bnb_qap.search.scheduler.footprint import thread_bytes
from bnb_qap.system.settings import Settings


def estimate(*names: str) -> None:
    guesses = {name: qap.estimate(qap.load(name)) for name in names}
    ratios = [guesses[name].nodes / qap.solve(qap.load(name)).nodes for name in names]
    longest = max(guess.seconds for guess in guesses.values())
    figure = f"`estimate` over the true node count, on {', '.join(names)}"
    record("long-runs", figure, f"{', '.join(map(rough, ratios))}; in {rough(longest)} s at most")


def unit(name: str) -> None:
    """Units are made so short that the coordinator and the scheduler are never idle."""
    cluster_executor.SHORTEST_UNIT = cluster_executor.LONGEST_UNIT = 2e6
    cluster_executor.WORK_PER_THREAD = 0
    with _cluster() as cluster, Client(cluster) as client:
        qap.solve(qap.load("tai12a"), "qpb", client=client)
        start, before = time.process_time(), cluster.scheduler.n_tasks
        qap.solve(qap.load(name), "qpb", 8, heuristic=False, client=client)
        spent, units = time.process_time() - start, cluster.scheduler.n_tasks - before
    figure = f"the coordinator and Dask's scheduler together, on {name}"
    record("long-runs", figure, f"{rough(1e3 * spent / units)} ms of processor time for each unit")


def _cluster() -> LocalCluster:
    """Two worker processes. The scheduler runs in this one, so its time counts with ours."""
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def dask(name: str) -> None:
    problem = qap.load(name)
    options = {"heuristic": False, "initial": _good(problem)}
    with _cluster() as cluster, Client(cluster) as client:
        remote = qap.solve(problem, "qpb", client=client, **options)
    threads = qap.solve(problem, "qpb", threads=2, **options)
    figure = f"two Dask worker processes beside two threads, on {name} under `qpb`"
    record("long-runs", figure, f"{rough(remote.seconds)} s beside {rough(threads.seconds)} s")


def _good(problem: qap.Problem) -> object:
    return qap.solve(problem, "glb", time_limit=1).assignment


def memory(name: str, bounder: str) -> None:
    """With as many threads as the default limit has room for. The peak is as Linux reports it."""
    each = thread_bytes(job_for(name, bounder)[0])
    threads = int(Settings().threads_bytes // each)
    qap.solve(qap.load(name), bounder, time_limit=20, threads=threads)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    record(
        "memory", f"{name}, `{bounder}`", f"{rough(each / 1e6)} MB", threads, f"{rough(peak)} MB"
    )


if __name__ == "__main__":
    {f.__name__: f for f in (estimate, dask, unit, memory)}[sys.argv[1]](*sys.argv[2:])
