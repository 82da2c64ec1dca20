"""The kernels of a wheel beside those compiled on the spot, on the same work and in turns.

python -m benchmarks.shipped WHEEL

The wheel must be built from this checkout.
"""

import os
import shutil
import subprocess
import sys
import tempfile

from benchmarks.checkouts import HERE
from benchmarks.first_run import record_pair

# Each line that it reads is a statement to time.
SERVER = """
import sys, time, bnb_qap as qap
from benchmarks.scheduling import data_of, problem_of
from bnb_qap.presolve.normalise import normalise
from bnb_qap.problem import model_of
from bnb_qap.search.heuristic.choice import annealer_for
from bnb_qap.search.tree.dive.tree import make_signals
qap.precompile()
timetable = normalise(model_of(problem_of(data_of("car-f-92"))))
for line in sys.stdin:
    start = time.perf_counter()
    exec(line)
    print(time.perf_counter() - start, flush=True)
"""
# A statement, and how often it is timed.
RUNS = {
    "nug25 on one thread": ("qap.solve(qap.load('nug25'), threads=1)", 6),
    "one run of annealing on car-f-92": ("annealer_for(timetable, 0).run(4e8, make_signals())", 60),
}


def main(wheel: str, folder: str) -> None:
    shutil.unpack_archive(wheel, folder, "zip")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    environment = os.environ | {"PYTHONPATH": str(HERE)}
    servers = [
        subprocess.Popen([sys.executable, "-c", SERVER], cwd=home, env=environment, **pipes)
        for home in (folder, HERE)
    ]

    def timed(side: int, statement: str) -> float:
        print(statement, file=servers[side].stdin)
        return float(servers[side].stdout.readline())

    for side in (0, 1):
        timed(side, "qap.solve(qap.load('tai12a'), 'dnn')")
    for label, (statement, rounds) in RUNS.items():
        turns = (
            {side: timed(side, statement) for side in (k % 2, 1 - k % 2)} for k in range(rounds)
        )
        times = [(turn[0], turn[1]) for turn in turns]
        print(*(f"{own / other:.3f}" for own, other in times))
        record_pair(f"{label}: shipped kernels, beside those compiled on the spot", times)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], scratch)
