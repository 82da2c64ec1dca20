"""Proofs of scheduling and placement problems: alone, and beside CP-SAT.

python -m benchmarks.scheduling alone [CASE...]
python -m benchmarks.scheduling cpsat [CASE...]          (needs the package ortools)

A case is a set, or a call of `benchmarks.cases` such as "gates(24,8,0)". Its last number is a seed.
"""

import ast
import itertools
import statistics
import sys
from collections.abc import Iterator
from typing import Any

import bnb_qap as qap
from benchmarks import cases, real_data
from benchmarks.recording import record, rough
from benchmarks.sets import instances

TIME_LIMIT = 60


def data_of(case: str) -> dict[str, Any]:
    if case in real_data.TIMETABLES:
        return real_data.timetable(case)
    if case in real_data.ALLOCATIONS:
        return real_data.allocation(case)
    name, _, arguments = case.partition("(")
    return getattr(cases, name)(*ast.literal_eval(f"({arguments}"))


def problem_of(data: dict[str, Any]) -> qap.Problem:
    rules = [qap.apart(*rule) for rule in data.get("apart", [])]
    rules += [qap.before(*rule) for rule in data.get("before", [])]
    rules += [qap.different(*group) for group in data.get("different", [])]
    tables = data.keys() - {"apart", "before", "different"}
    return qap.Problem(**{key: data[key] for key in tables}, rules=rules)


def solved(case: str) -> qap.Result:
    problem = problem_of(data_of(case))
    qap.solve(problem, time_limit=0.2)
    return qap.solve(problem, threads=2, time_limit=TIME_LIMIT)


def by_shape(names: list[str]) -> Iterator[tuple[str, Iterator[str]]]:
    return itertools.groupby(instances(names), lambda case: f"`{case.rpartition(',')[0]})`")


def listed(runs: list[tuple[float, bool]]) -> str:
    return ", ".join(f"{'' if proved else '>'}{rough(seconds)}" for seconds, proved in runs)


def alone(names: list[str]) -> None:
    for shape, seeds in by_shape(names or ["hard-shapes", "shapes"]):
        record(
            "shapes",
            shape,
            listed([(r.seconds, r.status == "optimal") for r in map(solved, seeds)]),
        )


def beside_cpsat(names: list[str]) -> None:
    from benchmarks.cpsat import solve_with_cpsat

    ratios = []
    for shape, seeds in by_shape(names or ["small-shapes"]):
        own, theirs = [], []
        for case in seeds:
            ours, (seconds, cost, proved) = (
                solved(case),
                solve_with_cpsat(data_of(case), TIME_LIMIT),
            )
            assert ours.status == "optimal"
            assert cost == ours.objective if proved else cost >= ours.objective
            own.append((ours.seconds, True))
            theirs.append((seconds, proved))
            ratios.append(seconds / ours.seconds)
        record("cpsat", shape, listed(own), listed(theirs))
    print(f"\nthe geometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    {"alone": alone, "cpsat": beside_cpsat}[sys.argv[1]](sys.argv[2:])
