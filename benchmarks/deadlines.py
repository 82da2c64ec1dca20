"""What a time limit buys, on two threads.

python -m benchmarks.deadlines limit SECONDS SMALLEST LARGEST [--beside OTHER_CHECKOUT] [--sdrms]
python -m benchmarks.deadlines seeds NAME...
python -m benchmarks.deadlines tight
python -m benchmarks.deadlines threads [NAME]
"""

import argparse
import statistics
from pathlib import Path

import bnb_qap as qap
from benchmarks.cases import planted
from benchmarks.checkouts import HERE, python
from benchmarks.recording import record, rough
from benchmarks.sets import BEST_KNOWN, SETS, family_of, of_sizes, relabelled

# The seconds and the sizes of the manual's table.
RECORDED = 10, 31, 256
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
    rows = {}
    for name in of_sizes(given.smallest, given.largest):
        row = list(figures(HERE, name, given.seconds))
        if given.beside:
            row.append(figures(given.beside.resolve(), name, given.seconds)[0])
        if given.sdrms:
            row.append(row[1] - sdrms_gap(name))
        rows[name] = row
        show(name, row)
    for summary in (statistics.mean, max):
        show(summary.__name__, [summary(column) for column in zip(*rows.values(), strict=True)])
    if (given.seconds, given.smallest, given.largest) == RECORDED:
        record_families(rows)


def record_families(rows: dict[str, list[float]]) -> None:
    for family in [*sorted(set(map(family_of, rows))), "all"]:
        own = [row for name, row in rows.items() if family in ("all", family_of(name))]
        excess, gaps = [row[0] for row in own], [row[1] for row in own]
        summary = f"{statistics.mean(excess):.3f}", f"{max(excess):.2f}"
        record("time-limits", family, len(own), *summary, span(gaps))


def span(values: list[float]) -> str:
    return f"{rough(min(values))} to {rough(max(values))}"


def show(label: str, row: list[float]) -> None:
    print(f"| {label} | {' | '.join(f'{value:.3f}' for value in row)} |", flush=True)


def seeds(given: argparse.Namespace) -> None:
    """The excess after 10 s, with each of five seeds."""
    for name in given.names:
        runs = (qap.solve(qap.load(name), time_limit=10, threads=2, seed=k) for k in range(5))
        record("seeds", name, span([100 * (run.objective / BEST_KNOWN[name] - 1) for run in runs]))


def tight(given: argparse.Namespace) -> None:
    """Proofs where the bound is tight, and a heuristic is of little use."""

    def seconds(problem: qap.Problem, optimum: int) -> float:
        result = qap.solve(problem, threads=2, time_limit=60)
        assert (result.status, result.objective) == ("optimal", optimum)
        return result.seconds

    def lipa(names: list[str]) -> str:
        shuffled = ((relabelled(qap.load(n), k), BEST_KNOWN[n]) for n in names for k in (1, 2, 3))
        return span([seconds(*each) for each in shuffled])

    others = [name for name in SETS["lipa"] if name != "lipa80a"]
    record("tight-bounds", "lipa80a, relabelled three times", lipa(["lipa80a"]))
    record("tight-bounds", "the other 15 lipa instances, likewise", lipa(others))
    grids = [planted(9, 10, seed) for seed in range(10)]
    times = [seconds(qap.Problem(**data), data["flow"].sum()) for data in grids]
    record("tight-bounds", "ten planted grids of 9 by 10", span(times))


def threads(given: argparse.Namespace) -> None:
    problem = qap.load(given.name)
    qap.solve(problem)
    pairs = [[qap.solve(problem, threads=k).seconds for k in (1, 2)] for _ in range(5)]
    for pair in pairs:
        show(given.name, pair)
    ratio = statistics.median(one / two for one, two in pairs)
    record("kernels", f"two threads beside one, on {given.name}", f"{ratio:.1f} times as fast")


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
    commands.add_parser("tight").set_defaults(run=tight)
    (command := commands.add_parser("threads")).set_defaults(run=threads)
    command.add_argument("name", nargs="?", default="nug22")
    arguments = parser.parse_args()
    arguments.run(arguments)
