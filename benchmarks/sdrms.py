"""The SDRMS bounds: root gaps beside the paper's, and the native solver's speed beside Clarabel's.

python -m benchmarks.sdrms gaps [NAME...]
python -m benchmarks.sdrms speed
python -m benchmarks.sdrms times
"""

import csv
import statistics
import sys
import time
from pathlib import Path

import bnb_qap as qap
from benchmarks.recording import record, rough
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
            gap = 100 * (1 - qap.lower_bound(problem, f"sdrms-{kind}") / BEST_KNOWN[name])
            flag = " WEAKER" * (gap > float(printed) + 0.1)
            cells.append(f"{gap:.2f} ({printed}){flag}")
        record("root-gaps", name, *cells)


def seconds_of(name: str, bounder: qap.Sdrms | str) -> float:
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
    mean = statistics.geometric_mean(ratios)
    record("sdp", "the native solver beside Clarabel", f"{rough(mean)} times as fast")


def times() -> None:
    qap.precompile()
    record("sdp", "the SDRMS-SUM root of sko100a", f"{rough(seconds_of('sko100a', 'sdrms-sum'))} s")
    for name in ("nug14", "had16", "scr15"):
        each = [qap.solve(qap.load(name), f"sdrms-{kind}", threads=1).seconds for kind in KINDS]
        figure = f"{name} under the three SDRMS bounds, one thread"
        record("sdp", figure, f"{rough(min(each))} to {rough(max(each))} s")
    for name in ("nug18", "had20"):
        seconds = qap.solve(qap.load(name), "sdrms-sum", threads=2).seconds
        record("sdp", f"{name} under SDRMS-SUM, two threads", f"{rough(seconds)} s")
    for name in ("nug20", "nug30"):
        start, bound = time.perf_counter(), qap.lower_bound(qap.load(name), "dnn")
        record(
            "sdp", f"the DNN root of {name}", f"{bound} in {rough(time.perf_counter() - start)} s"
        )


if __name__ == "__main__":
    if sys.argv[1] == "gaps":
        gaps(sys.argv[2:])
    else:
        {"speed": speed, "times": times}[sys.argv[1]]()
