"""The SDRMS bounds: root gaps beside the paper's, and the native solver's speed beside Clarabel's.

python -m benchmarks.sdrms gaps [NAME...]
python -m benchmarks.sdrms speed
"""

import csv
import math
import statistics
import sys
import time
from pathlib import Path

import bnb_qap as qap
from benchmarks.sets import BEST_KNOWN
from bnb_qap.bounders.sdrms.bounder import NativeAscent
from bnb_qap.bounders.sdrms.conic import solve_conic
from bnb_qap.bounders.sdrms.model import MODELS
from bnb_qap.bounders.sdrms.node import Side, SplitNode
from bnb_qap.plain.normalise import normalise
from bnb_qap.system.blas import single_threaded_blas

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


def race_to_the_gap(name: str, kind: str) -> float:
    """Clarabel's time over the native solver's, on the splitting with the better bound."""
    root, runs = normalise(qap.load(name)).root, []
    for split_flow in (False, True):
        side, start = Side(root, MODELS[kind], split_flow), time.perf_counter()
        node = SplitNode(side, root)
        bound = node.certify(solve_conic(node.relaxation, "clarabel"))
        runs.append((bound.value if bound else -math.inf, time.perf_counter() - start, side))
    converged, theirs, side = max(runs, key=lambda run: run[0])
    start = time.perf_counter()
    ascent = NativeAscent(side, root)
    while ascent.best.value < converged - 0.001 * BEST_KNOWN[name]:
        ascent.advance()
    ours = time.perf_counter() - start
    print(f"{name} {kind}: native {ours:.3f} s in {ascent.steps} steps, Clarabel {theirs:.2f} s")
    return theirs / ours


def speed() -> None:
    for solver in ("native", "clarabel"):
        qap.lower_bound(qap.load("tai12a"), qap.Sdrms(solver=solver))
    names = ("nug20", "had20", "rou20", "scr20", "tai20b")
    with single_threaded_blas():
        ratios = [race_to_the_gap(name, kind) for name in names for kind in KINDS]
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        gaps(sys.argv[2:])
