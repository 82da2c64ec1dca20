"""The SDRMS bounds: root gaps beside the paper's, and the native solver's speed beside Clarabel's.

python -m benchmarks.sdrms gaps [NAME...]
python -m benchmarks.sdrms speed
"""

import csv
import statistics
import sys
import time
from pathlib import Path

import bnb_qap as qap
from benchmarks.sets import BEST_KNOWN

KINDS = ("sum", "svd", "one")


def gaps(names: list[str]) -> None:
    with (Path(__file__).parent.parent / "tests" / "data" / "sdrms_root_gaps.csv").open() as file:
        paper = {row["name"]: row for row in csv.DictReader(file)}
    for name in names or sorted(paper):
        problem, cells = qap.load(name), []
        if not names and len(problem.flow) > 64:
            continue
        for kind in KINDS:
            if not (printed := paper[name][f"{kind}_gap_pct"]):
                cells.append("")
                continue
            start = time.perf_counter()
            gap = 100 * (1 - qap.lower_bound(problem, f"sdrms-{kind}") / BEST_KNOWN[name])
            flag = " WEAKER" * (gap > float(printed) + 0.1)
            cells.append(f"{gap:.2f} ({printed}){flag}, {time.perf_counter() - start:.1f} s")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def seconds_of(name: str, bounder: qap.Sdrms) -> float:
    problem, start = qap.load(name), time.perf_counter()
    qap.lower_bound(problem, bounder)
    return time.perf_counter() - start


def speed() -> None:
    """`lower_bound` as a user calls it: each solver stops by its own rule."""
    solvers, ratios = ("native", "clarabel"), []
    for solver in solvers:
        seconds_of("tai12a", qap.Sdrms(solver=solver))
    for name in ("nug20", "scr20", "tai20b"):
        for kind in KINDS:
            ours, theirs = (seconds_of(name, qap.Sdrms(kind, solver=s)) for s in solvers)
            print(f"{name} {kind}: native {ours:.3f} s, Clarabel {theirs:.2f} s", flush=True)
            ratios.append(theirs / ours)
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        gaps(sys.argv[2:])
