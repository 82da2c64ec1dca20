"""The solvers that the benchmark runs, behind one signature."""

import itertools
import math
import multiprocessing
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bnb_qap as qap


class Run(NamedTuple):
    """The outcome of one solver on one instance."""

    proved: bool
    objective: float | None
    seconds: float
    failed: bool = False
    choice: str = ""
    core_seconds: float = 0.0
    nodes: int = 0
    gap: float = 0.0

    @property
    def detail(self) -> str:
        """What our own solver tells beside its time."""
        end = f"{self.nodes:,}" if self.proved else f"gap {self.gap:.1%}"
        ours = f"{self.choice}, {self.core_seconds:.3g} core-s, {end}"
        return ours if self.choice else "failed" * self.failed


Solver = Callable[[str, qap.Problem, float], Run]


def ours(bounder: str, threads: int | None) -> Solver:
    """bnb-qap with default settings, compiled and loaded beforehand."""
    qap.precompile()

    def run(_name: str, problem: qap.Problem, limit: float) -> Run:
        before = time.process_time()
        result = qap.solve(problem, bounder, time_limit=limit, threads=threads)
        own = result.bounder, time.process_time() - before, result.nodes, result.gap
        return Run(result.status == "optimal", result.objective, result.seconds, False, *own)

    return run


def toulbar2(_name: str, problem: qap.Problem, limit: float) -> Run:
    """In a process of its own, as the library keeps its settings from one solve to the next."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_toulbar2_here, (problem, math.ceil(limit)))


def _toulbar2_here(problem: qap.Problem, limit: int) -> Run:
    """One variable for each facility, pairwise tables, and singleton Gilmore-Lawler bounds."""
    import pytoulbar2

    a, b, n = problem.flow, problem.distance, len(problem.flow)
    top = int(np.abs(a).sum() * np.abs(b).max()) + 1
    model = pytoulbar2.CFN(top)
    model.Option.GilmoreLawler = 2
    model.Option.singletonConsistency = n
    for i in range(n):
        model.AddVariable(f"x{i}", range(n))
        model.AddFunction([i], (a[i, i] * b.diagonal()).tolist())
    for i, k in itertools.combinations(range(n), 2):
        if a[i, k] or a[k, i]:
            table = a[i, k] * b + a[k, i] * b.T
            np.fill_diagonal(table, top)
            model.AddFunction([i, k], table.ravel().tolist())
    model.AddAllDifferent(list(range(n)), encoding="hungarian")
    start = time.perf_counter()
    found = model.Solve(timeLimit=limit)
    seconds = time.perf_counter() - start
    return Run(bool(found) and seconds < 0.98 * limit, found and problem.cost(found[0]), seconds)


def outside(command: str, pattern: str) -> Solver:
    """Any executable. It has proved its answer if it ends by itself with exit status 0."""

    def run(name: str, problem: qap.Problem, limit: float) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.dat")
            rows = np.vstack([problem.flow, problem.distance])
            np.savetxt(path, rows, "%d", header=str(len(problem.flow)), comments="")
            words = [word.format(file=path, name=name) for word in shlex.split(command)]
            start = time.perf_counter()
            try:
                done = subprocess.run(words, capture_output=True, text=True, timeout=limit)
            except subprocess.TimeoutExpired:
                return Run(False, None, limit)
        seconds, found = time.perf_counter() - start, re.findall(pattern, done.stdout)
        if done.returncode or (pattern and not found):
            return Run(False, None, seconds, failed=True)
        return Run(True, float(found[-1]) if pattern else None, seconds)

    return run
