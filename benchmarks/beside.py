"""This checkout beside another, such as the last release, in turns within one run.

python -m benchmarks.beside OTHER_CHECKOUT first
python -m benchmarks.beside OTHER_CHECKOUT warm [NAME...]
python -m benchmarks.beside OTHER_CHECKOUT sdrms
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.sets import instances

HERE = Path(__file__).parent.parent
ROUNDS = 3
SIZE_8 = """
import statistics, sys, time, numpy as np, bnb_qap as qap
times = []
for seed in range(int(sys.argv[1])):
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, 8, 8)), 1)
    start = time.perf_counter()
    qap.solve(qap.Problem(*(upper + upper.transpose(0, 2, 1))))
    times.append(time.perf_counter() - start)
print(statistics.median(times))
"""
INSTANCE = """
import sys, bnb_qap as qap
for bounder in ("glb", "qpb", "rlt1"):
    qap.solve(qap.load("tai12a"), bounder, node_limit=20)
problem, times = qap.load(sys.argv[1]), []
while sum(times) < 1:
    times.append(qap.solve(problem).seconds)
print(min(times))
"""
SDRMS = """
import sys, bnb_qap as qap
qap.solve(qap.load("tai12a"), sys.argv[2], node_limit=20)
print(qap.solve(qap.load(sys.argv[1]), sys.argv[2], threads=1).seconds)
"""


def python(checkout: Path, *words: str, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, *words]
    return subprocess.run(
        command, cwd=checkout, env=environment, capture_output=True, text=True, check=True
    ).stdout


def from_empty_cache(checkout: Path, words: list[str]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        python(checkout, *words, BNB_QAP_CACHE=cache)
        return time.perf_counter() - start


def show(label: str, own: float, other: float) -> float:
    print(f"| {label} | {own:.3g} | {other:.3g} | {other / own:.2f} |", flush=True)
    return other / own


def first(other: Path) -> None:
    for label, words in {
        "`bnb-qap solve tai15a`": ["-m", "bnb_qap", "solve", "tai15a"],
        "`bnb-qap compile`": ["-m", "bnb_qap", "compile"],
        "a library call of size 8": ["-c", SIZE_8, "1"],
    }.items():
        show(label, from_empty_cache(HERE, words), from_empty_cache(other, words))


def warm(other: Path, names: list[str]) -> None:
    def in_turns(label: str, *words: str) -> float:
        rounds = [[float(python(c, "-c", *words)) for c in (HERE, other)] for _ in range(ROUNDS)]
        return show(label, *map(statistics.median, zip(*rounds, strict=True)))

    for checkout in (HERE, other):
        python(checkout, "-m", "bnb_qap", "compile")
    in_turns("a call of size 8", SIZE_8, "1000")
    ratios = [in_turns(name, INSTANCE, name) for name in instances(names or ["peers"])]
    print(f"\nthe instances' geometric mean: {statistics.geometric_mean(ratios):.3f}")


def sdrms(other: Path) -> None:
    ratios = []
    for name in ("nug14", "had16", "scr15"):
        for bounder in ("sdrms-one", "sdrms-sum", "sdrms-svd"):
            seconds = (float(python(c, "-c", SDRMS, name, bounder)) for c in (HERE, other))
            ratios.append(show(f"{name}, {bounder}", *seconds))
    print(f"\nthe geometric mean: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    print("| run | this, s | other, s | ratio |\n| --- | --- | --- | --- |")
    if sys.argv[2] == "first":
        first(Path(sys.argv[1]).resolve())
    elif sys.argv[2] == "sdrms":
        sdrms(Path(sys.argv[1]).resolve())
    else:
        warm(Path(sys.argv[1]).resolve(), sys.argv[3:])
