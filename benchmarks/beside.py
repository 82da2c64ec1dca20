"""This checkout beside another, such as the last release, in turns within one run.

python -m benchmarks.beside OTHER_CHECKOUT [NAME...] [--rounds N] [--most SECONDS]

A name is an instance, a set, or a call of `benchmarks.cases` such as "gates(24,8,0)". Each round
starts a process for each checkout, which takes the best of as many solves as fit in a second.
A solve that is stopped after `--most` counts as having taken that long.
"""

import argparse
import itertools
import math
import pickle
import statistics
import tempfile
from pathlib import Path

from benchmarks.checkouts import HERE, python
from benchmarks.scheduling import data_of
from benchmarks.sets import instances

SIZE_8 = """
import statistics, time, numpy as np, bnb_qap as qap
times = []
for seed in range(1000):
    upper = np.triu(np.random.default_rng(seed).integers(0, 100, (2, 8, 8)), 1)
    start = time.perf_counter()
    qap.solve(qap.Problem(*(upper + upper.transpose(0, 2, 1))))
    times.append(time.perf_counter() - start)
print(statistics.median(times))
"""
SOLVE = """
import pickle, sys, bnb_qap as qap
for bounder in ("glb", "qpb", "rlt1", "dnn"):
    qap.solve(qap.load("tai12a"), bounder, node_limit=20)
if isinstance(data := pickle.load(open(sys.argv[1], "rb")), dict):
    kinds = "apart", "before", "different"
    rules = [getattr(qap, kind)(*rule) for kind in kinds for rule in data.pop(kind, [])]
    problem = qap.Problem(**data, rules=rules)
    qap.solve(problem, node_limit=20)
else:
    problem = qap.load(data)
times, most = [], float(sys.argv[2])
callback = (lambda now: now.seconds > most) if most < float("inf") else None
while sum(times) < 1:
    times.append(qap.solve(problem, callback=callback).seconds)
print(min(times))
"""
# Each checkout goes first every other time.
ORDERS = itertools.cycle([(0, 1), (1, 0)])


def in_turns(label: str, other: Path, rounds: int, *words: str) -> float:
    times: tuple[list[float], list[float]] = [], []
    for _ in range(rounds):
        for side in next(ORDERS):
            times[side].append(float(python((HERE, other)[side], "-c", *words)))
    own, theirs = map(statistics.median, times)
    print(f"| {label} | {own:.3g} | {theirs:.3g} | {own / theirs:.2f} |", flush=True)
    return own / theirs


def main(other: Path, names: list[str], rounds: int, most: float) -> None:
    for checkout in (HERE, other):
        python(checkout, "-m", "bnb_qap", "compile")
    print("| run | this, s | other, s | this over other |\n| --- | --- | --- | --- |")
    in_turns("a call of size 8", other, rounds, SIZE_8)
    ratios = []
    for name in dict.fromkeys(instances(names)):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "problem")
            file.write_bytes(pickle.dumps(data_of(name) if "(" in name else name))
            ratios.append(in_turns(name, other, rounds, SOLVE, str(file), str(most)))
    print(f"\nthe geometric mean: {statistics.geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside", description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("names", nargs="*", default=["peers"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--most", type=float, default=math.inf)
    given = parser.parse_args()
    main(given.other.resolve(), given.names, given.rounds, given.most)
