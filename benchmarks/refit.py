"""Measure what the cost models predict, and fit their coefficients again.

python -m benchmarks.refit [pace] [steps] [trees] [NAME...]

`pace` gives each bounder's seconds for a nominal second of work. The race compares work, so the
paces should agree. `steps` and `trees` fit the coefficients of `bounders.dnn.cost_model`.
"""

import math
import statistics
import sys
import time
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares, nnls

import bnb_qap as qap
from benchmarks.sets import BEST_KNOWN
from bnb_qap.bounders import named
from bnb_qap.bounders.dnn.bounder import PreparedDnn
from bnb_qap.bounders.dnn.cost_model import CostModel, step_terms
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.presolve.normalise import normalise
from bnb_qap.problem import model_of
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import Job, make_job
from bnb_qap.search.tree.node import Report, Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.blas import single_threaded_blas
from bnb_qap.system.settings import Settings

PACED = ("nug20", "rou20", "tai25b", "kra30a")
STEPPED = ("nug12", "nug16b", "nug20", "nug25", "nug30")
TREES = ("rou15", "tai15a", "tai17a", "nug18", "nug20", "nug22", "nug24", "scr20", "tai25b")


def job_for(name: str, bounder: str) -> tuple[Job, float]:
    """The job, and the cutoff of the best known cost: only the bound is to be measured."""
    normalised = normalise(model_of(qap.load(name)))
    job = make_job(normalised, named(bounder), find_symmetry(normalised.root), Settings())
    return job, normalised.precision.cutoff(BEST_KNOWN[name])


def searched(job: Job, cutoff: float, work: float = math.inf) -> Report:
    return Worker(job, make_signals()).run(Unit((root_node(job.root.allowed),), cutoff, work=work))


def forms(job: Job) -> list[PreparedDnn]:
    assert isinstance(job.bounder, PreparedDnn)
    return [form for form in (job.bounder.narrowed(), job.bounder) if form]


def pace(names: list[str]) -> None:
    for bounder in ("glb", "qpb", "rlt1", "dnn"):
        reports = [searched(*job_for(name, bounder), work=3e9) for name in names or PACED]
        paces = [1e9 * report.seconds / report.counts.work for report in reports]
        each = ", ".join(f"{value:.2f}" for value in paces)
        print(f"{bounder}: {statistics.geometric_mean(paces):.2f} ({each})", flush=True)


def step_nanoseconds(form: PreparedDnn) -> float:
    solver = Solver(Relaxation(form.model.up_to(form.width), form.root), form.deviation, None)
    start = time.perf_counter()
    for _ in range(4):
        solver.take_round()
        solver.take_round()
        solver.certify()
    return 1e9 * (time.perf_counter() - start) / solver.steps


def steps(names: list[str]) -> None:
    every = [form for name in names or STEPPED for form in forms(job_for(name, "dnn")[0])]
    terms = np.array([step_terms(form.root.size, form.width) for form in every])
    times = np.array([min(step_nanoseconds(form) for _ in range(2)) for form in every])
    fitted = nnls(terms / times[:, None], np.ones(len(times)))[0]
    print(f"step = ({', '.join(f'{c:.2g}' for c in fitted)}); it is now {CostModel.step}")


def trees(names: list[str]) -> None:
    model, cases = CostModel(), []
    for name in names or TREES:
        job, cutoff = job_for(name, "dnn")
        form = forms(job)[0]
        report = searched(replace(job, bounder=form), cutoff)
        shape = job.root.size, form.width, (cutoff - report.root_bound) / form.deviation
        cases.append((shape, report.counts.work))
        guess, work = model.tree_work(*shape) / 1e9, report.counts.work / 1e9
        print(f"{name}: gap {shape[2]:.2f}, work {work:.3g} s, guessed {guess:.3g} s", flush=True)
    fields = ("nodes_at_no_gap", "gap_unit", "fewest_nodes")

    def errors(logs: np.ndarray) -> list[float]:
        fit = replace(model, **dict(zip(fields, np.exp(logs), strict=True)))
        return [math.log(fit.tree_work(*shape) / work) for shape, work in cases if shape[2] > 0]

    best = least_squares(errors, np.log([getattr(model, field) for field in fields])).x
    print(", ".join(f"{field} = {math.exp(x):.3g}" for field, x in zip(fields, best, strict=True)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pace, steps, trees)}
    qap.precompile()
    with single_threaded_blas():
        for part in [parts[word] for word in sys.argv[1:] if word in parts] or parts.values():
            part([word for word in sys.argv[1:] if word not in parts])
