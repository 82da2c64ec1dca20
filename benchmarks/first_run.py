"""Installing, and whole processes in a fresh install outside the checkout.

python -m benchmarks.first_run OTHER_CHECKOUT

The README's first line is set beside that of the other checkout, such as the last release.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.checkouts import HERE
from benchmarks.recording import record, rough

ROUNDS = 5
PLAIN = "import bnb_qap as qap; qap.solve(qap.load('tai12a'), {!r})"
SCHEDULE = """
import math, bnb_qap as qap
flow = qap.flow_from_groups([{k % 12, k * k % 11} for k in range(60)])
strain = [[16 >> abs(j - l) if j != l else math.inf for l in range(6)] for j in range(6)]
qap.solve(qap.Problem(flow, strain, capacity=3, rules=[qap.before(0, 1)]))
"""
CALLS = {
    "a plain solve": PLAIN.format("auto"),
    "a schedule": SCHEDULE,
    "`dnn`": PLAIN.format("dnn"),
    "an SDRMS bound": "import bnb_qap as qap; qap.lower_bound(qap.load('tai12a'), 'sdrms-sum')",
}


def seconds(command: str | list[str], folder: Path, cache: Path) -> float:
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    variables["BNB_QAP_CACHE"], start = str(cache), time.perf_counter()
    is_line = isinstance(command, str)
    subprocess.run(
        command, shell=is_line, cwd=folder, env=variables, check=True, capture_output=True
    )
    return time.perf_counter() - start


def first_line(checkout: Path, clone: Path) -> float:
    subprocess.run(["git", "clone", "-q", checkout, clone], check=True)
    line = re.findall(r"```sh\n(.*)", (clone / "README.md").read_text(encoding="utf-8"))[0]
    return seconds(line, clone, clone / "cache")


def record_pair(label: str, times: list[tuple[float, float]]) -> None:
    own, other = map(statistics.median, zip(*times, strict=True))
    record("first-run", label, rough(own), rough(other), f"{own / other:.2f}")


def main(other: Path, scratch: Path) -> None:
    lines = first_line(HERE, scratch / "own"), first_line(other, scratch / "other")
    record_pair("the README's first line, beside that of 0.2.0", [lines])
    python, cache = str(scratch / "own" / ".venv" / "bin" / "python"), scratch / "cache"

    def in_turns(first: str, second: str) -> tuple[float, float]:
        shutil.rmtree(cache, ignore_errors=True)
        one, two = (seconds([python, "-c", each], scratch, cache) for each in (first, second))
        return one, two

    for label, program in CALLS.items():
        times = [in_turns(program, program) for _ in range(ROUNDS)]
        record_pair(f"{label}: the first process, beside the second", times)
    times = [in_turns(PLAIN.format("auto"), "import numba, scipy.optimize") for _ in range(ROUNDS)]
    record_pair("solving tai12a, beside importing Numba and `scipy.optimize`", times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]).resolve(), Path(folder))
