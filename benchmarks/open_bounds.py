"""Lower bounds on QAPLIB's open instances, beside the best published ones, on two threads.

python -m benchmarks.open_bounds SECONDS MEMORY NAME...
python -m benchmarks.open_bounds minute|steps NAME...

Each solve runs to its limit, in a process of its own, and its proof is checked in another. `minute`
writes no proof, takes the default memory, and also relabels each instance.
`steps` times the root's steps on the narrow cone.
"""

import json
import math
import sys
import tempfile
import threading
import time
from pathlib import Path

import bnb_qap as qap
from benchmarks.checkouts import HERE, python
from benchmarks.proofs import checked
from benchmarks.recording import read, record, rough
from benchmarks.refit import job_for
from benchmarks.sets import BEST_KNOWN
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.solver import ROUND, Solver
from bnb_qap.system import watch
from bnb_qap.system.blas import single_threaded_blas

SOLVE = """
import json, resource, sys, bnb_qap as qap
from benchmarks.sets import relabelled
name, seconds, memory, seed, proof = sys.argv[1:]
problem, rises = qap.load(name), {}
result = qap.solve(
    relabelled(problem, int(seed)) if int(seed) else problem,
    time_limit=float(seconds), memory_limit=memory, threads=2, proof=proof or None,
    callback=lambda progress: rises.setdefault(progress.bound, progress.seconds) and None,
)
rises.setdefault(result.bound, result.seconds)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(json.dumps([result.bound, result.gap, list(rises.items()), peak]))
"""


def solved(name: str, seconds: str, memory: str, seed: int = 0, proof: str = "") -> list:
    """The bound, the gap, the time of each rise, and the peak memory in GB as Linux reports it."""
    figures = json.loads(python(HERE, "-c", SOLVE, name, seconds, memory, str(seed), proof))
    assert figures[0] <= BEST_KNOWN[name], f"the bound {figures[0]} of {name} is wrong"
    return figures


def beside_the_published(seconds: str, memory: str, name: str) -> None:
    (published,) = (row[1] for row in read("open-bounds") if row[0] == name)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof")
        bound, _, rises, peak = solved(name, seconds, memory, proof=str(file))
        _, checking, _, size = checked(name, file, bound)
    passed = [at for value, at in rises if value > int(published.replace(",", ""))]
    outcome = f"after {min(passed):.0f} s" if passed else "**falls short**"
    gap = f"{100 * (1 - bound / BEST_KNOWN[name]):.2f}%"
    run = f"{seconds} s, {memory}", f"{peak:.1f} GB", rough(size), rough(checking)
    record("open-bounds", name, published, f"{bound:,}", gap, outcome, *run)


def minute(name: str) -> None:
    runs = [solved(name, "60", "1GB", seed) for seed in (0, 1)]
    gaps, peak = [f"{100 * run[1]:.2f}%" for run in runs], max(run[3] for run in runs)
    record("minute", name, *gaps, f"{rough(1e3 * peak)} MB")


def steps(name: str) -> None:
    form = job_for(name, "dnn")[0].bounder
    relaxation = Relaxation(form.model.up_to(form.width), form._oriented(form.root))
    (one, _, _), (two, certificate, cuts) = (timed(relaxation, threads) for threads in (1, 2))
    record("large-steps", name, form.width, f"{cuts:,}", *map(rough, (one, two, certificate)))


def timed(relaxation: Relaxation, threads: int) -> tuple[float, float, int]:
    """The milliseconds of a step and of a certificate, and the active cuts."""
    listener = watch.Watch()
    listener.team.size = threads
    with single_threaded_blas(), watch.attached(listener), listener.team.wanted():
        for _ in range(threads - 1):
            threading.Thread(target=listener.team.help, args=(math.inf,)).start()
        solver, times = Solver(relaxation, 10 * relaxation.deviation(), None), []
        for action in [solver.take_round] * 8 + [solver.certify]:
            start = time.perf_counter()
            action()
            times.append(1e3 * (time.perf_counter() - start))
    return sum(times[4:8]) / (4 * ROUND), times[-1], len(solver.state(0).cuts.keys)


if __name__ == "__main__":
    qap.precompile()
    if part := {"minute": minute, "steps": steps}.get(sys.argv[1]):
        for instance in sys.argv[2:]:
            part(instance)
    else:
        for instance in sys.argv[3:]:
            beside_the_published(*sys.argv[1:3], instance)
