"""Scheduling and placement problems: alone, beside CP-SAT, and beside another checkout.

python -m benchmarks.scheduling hard [CASE...]
python -m benchmarks.scheduling cpsat [CASE...]          (needs the package ortools)
python -m benchmarks.scheduling beside OTHER_CHECKOUT

A case is a call of `benchmarks.cases`, such as "gates(24,8,0)".
"""

import ast
import pickle
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import bnb_qap as qap
from benchmarks import cases
from benchmarks.beside import HERE, python

HARD = [f"{call},{s})" for call in ("exams(24,9,3", "gates(24,8", "sequence(24") for s in range(5)]
SMALL = ("exams(14,8,3", "gates(18,7", "sequence(14", "few_on_grid(8,6", "few_on_hexagons(5")
BESIDE = ("few_on_grid(8,16", "few_on_grid(12,8", "few_on_hexagons(10", "exams(20,8,3")
# A run that is stopped at its limit counts as having taken that long.
HARD_LIMIT, CPSAT_LIMIT, BESIDE_LIMIT = 60, 60, 15
SOLVE = """
import pickle, sys, bnb_qap as qap
for bounder in ("glb", "qpb", "rlt1"):
    qap.solve(qap.load("tai12a"), bounder, node_limit=20)
problem = qap.Problem(**pickle.load(open(sys.argv[1], "rb")))
qap.solve(problem, time_limit=0.2)
result = qap.solve(problem, time_limit=float(sys.argv[2]))
print(result.seconds, result.objective, result.status.value)
"""


def data_of(case: str) -> dict[str, Any]:
    name, _, arguments = case.partition("(")
    return getattr(cases, name)(*ast.literal_eval(f"({arguments}"))


def problem_of(data: dict[str, Any]) -> qap.Problem:
    rules = [qap.apart(*rule) for rule in data.get("apart", [])]
    rules += [qap.before(*rule) for rule in data.get("before", [])]
    return qap.Problem(**{k: data[k] for k in data.keys() - {"apart", "before"}}, rules=rules)


def solved(case: str) -> qap.Result:
    problem = problem_of(data_of(case))
    qap.solve(problem, time_limit=0.2)
    return qap.solve(problem, threads=2, time_limit=HARD_LIMIT)


def hard(names: list[str]) -> None:
    for case in names:
        r = solved(case)
        print(f"| {case} | {r.status.value} | {r.seconds:.2f} | {r.bounder} |", flush=True)


def beside_cpsat(names: list[str]) -> None:
    from benchmarks.cpsat import solve_with_cpsat

    ratios = []
    for case in names:
        ours, (seconds, cost, proved) = solved(case), solve_with_cpsat(data_of(case), CPSAT_LIMIT)
        assert ours.status == "optimal"
        assert cost == ours.objective if proved else cost >= ours.objective
        ratios.append(seconds / ours.seconds)
        mark = "" if proved else ">"
        print(
            f"| {case} | {ours.seconds:.3f} | {mark}{seconds:.2f} | {ratios[-1]:.0f} |", flush=True
        )
    print(f"\nthe geometric mean: {statistics.geometric_mean(ratios):.1f}")


def with_copies(data: dict[str, Any]) -> dict[str, Any]:
    """The problem as the first release needs it: a location for each seat, and a penalty."""
    seats = np.repeat(np.arange(len(data["distance"])), data.get("capacity", 1))
    distance = np.minimum(data["distance"][seats][:, seats], 10**4).astype(int)
    return {"flow": data["flow"], "distance": distance * (1 - np.eye(len(seats), dtype=int))}


def run_in(checkout: Path, data: dict[str, Any]) -> tuple[float, float, bool]:
    with tempfile.NamedTemporaryFile() as file:
        file.write(pickle.dumps(data))
        file.flush()
        seconds, cost, status = python(checkout, "-c", SOLVE, file.name, str(BESIDE_LIMIT)).split()
    return float(seconds), float(cost), status == "optimal"


def beside(other: Path) -> None:
    for call in BESIDE:
        ratios = []
        for case in (f"{call},{seed})" for seed in range(3)):
            ours, theirs = run_in(HERE, data_of(case)), run_in(other, with_copies(data_of(case)))
            assert ours[2]
            assert theirs[1] == ours[1] if theirs[2] else theirs[1] >= ours[1]
            ratios.append(theirs[0] / ours[0])
            print(
                f"| {case} | {ours[0]:.3f} | {'' if theirs[2] else '>'}{theirs[0]:.2f} |",
                flush=True,
            )
        print(f"{call}): {statistics.geometric_mean(ratios):.1f} times as fast", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "hard":
        hard(sys.argv[2:] or HARD)
    elif sys.argv[1] == "cpsat":
        beside_cpsat(sys.argv[2:] or [f"{call},{seed})" for call in SMALL for seed in range(2)])
    else:
        beside(Path(sys.argv[2]).resolve())
