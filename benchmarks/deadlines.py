"""What a time limit buys, on two threads.

python -m benchmarks.deadlines limit SECONDS SMALLEST LARGEST [--beside OTHER_CHECKOUT] [--sdrms]
python -m benchmarks.deadlines seeds NAME...
python -m benchmarks.deadlines planted
python -m benchmarks.deadlines threads [NAME]
"""

import argparse
import statistics
from pathlib import Path

import bnb_qap as qap
from benchmarks.beside import HERE, python
from benchmarks.cases import planted
from benchmarks.sets import BEST_KNOWN, of_sizes

SOLVE = """
import sys, time, bnb_qap as qap
for bounder in ("glb", "qpb", "rlt1"):
    qap.solve(qap.load("tai12a"), bounder, node_limit=20)
problem, start = qap.load(sys.argv[1]), time.perf_counter()
result = qap.solve(problem, time_limit=float(sys.argv[2]), threads=2)
print(result.objective, result.bound, time.perf_counter() - start)
"""


def figures(checkout: Path, name: str, seconds: float) -> tuple[float, float, float]:
    """The excess over the best known cost and the bound's gap to it, in percent, and the delay."""
    cost, bound, taken = map(float, python(checkout, "-c", SOLVE, name, str(seconds)).split())
    best = BEST_KNOWN[name]
    assert bound <= best, f"the bound {bound} of {name} is wrong"
    return 100 * (cost / best - 1), 100 * (1 - bound / best), taken - seconds


def sdrms_gap(name: str) -> float:
    bounds = (qap.lower_bound(qap.load(name), f"sdrms-{m}") for m in ("one", "sum", "svd"))
    return 100 * (1 - max(bounds) / BEST_KNOWN[name])


def limit(given: argparse.Namespace) -> None:
    columns = ["excess, %", "gap, %", "late, s"]
    columns += ["other's excess, %"] * bool(given.beside) + ["gap past SDRMS's"] * given.sdrms
    print(f"| instance | {' | '.join(columns)} |\n{'| --- ' * (len(columns) + 1)}|")
    rows = []
    for name in of_sizes(given.smallest, given.largest):
        row = list(figures(HERE, name, given.seconds))
        if given.beside:
            row.append(figures(given.beside.resolve(), name, given.seconds)[0])
        if given.sdrms:
            row.append(row[1] - sdrms_gap(name))
        rows.append(row)
        show(name, row)
    for summary in (statistics.mean, max):
        show(summary.__name__, [summary(column) for column in zip(*rows, strict=True)])


def show(label: str, row: list[float]) -> None:
    print(f"| {label} | {' | '.join(f'{value:.3f}' for value in row)} |", flush=True)


def seeds(given: argparse.Namespace) -> None:
    """The excess after 10 s, with each of five seeds."""
    for name in given.names:
        runs = (qap.solve(qap.load(name), time_limit=10, threads=2, seed=k) for k in range(5))
        show(name, [100 * (run.objective / BEST_KNOWN[name] - 1) for run in runs])


def planted_grids(given: argparse.Namespace) -> None:
    for seed in range(10):
        data = planted(9, 10, seed)
        result = qap.solve(qap.Problem(**data), threads=2, time_limit=60)
        assert result.bound <= data["flow"].sum() <= result.objective
        print(f"| {seed} | {result.status.value} | {result.seconds:.2f} |", flush=True)


def threads(given: argparse.Namespace) -> None:
    problem = qap.load(given.name)
    qap.solve(problem)
    pairs = [[qap.solve(problem, threads=k).seconds for k in (1, 2)] for _ in range(5)]
    for pair in pairs:
        show(given.name, pair)
    print(f"\nthe median ratio: {statistics.median(one / two for one, two in pairs):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.deadlines", description=__doc__)
    commands = parser.add_subparsers(required=True)
    (command := commands.add_parser("limit")).set_defaults(run=limit)
    for argument, kind in (("seconds", float), ("smallest", int), ("largest", int)):
        command.add_argument(argument, type=kind)
    command.add_argument("--beside", type=Path)
    command.add_argument("--sdrms", action="store_true")
    (command := commands.add_parser("seeds")).set_defaults(run=seeds)
    command.add_argument("names", nargs="+")
    commands.add_parser("planted").set_defaults(run=planted_grids)
    (command := commands.add_parser("threads")).set_defaults(run=threads)
    command.add_argument("name", nargs="?", default="nug22")
    arguments = parser.parse_args()
    arguments.run(arguments)
