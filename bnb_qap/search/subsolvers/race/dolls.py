"""Russian dolls: the optimum of the last rows alone bounds what they add at any node.

The search fixes rows in order, so the free rows are always the last ones. Each doll is solved with
the smaller ones as its bounds (Verfaillie, Lemaître and Schiex, 1996).
"""

from dataclasses import replace

import numpy as np

from bnb_qap.bounders.basic import BasicWithDolls
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.precision import Precision
from bnb_qap.search.state.incumbent import Incumbent
from bnb_qap.search.tree.dive.orbits import Group
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.arrays import Floats, Ints, Records

# The few nodes above this depth are hardly ever pruned, and their dolls would be the dearest.
FIRST_DEPTH = 3


def with_dolls(
    basic: Job, incumbent: Incumbent, signals: Records, budget: float
) -> tuple[Job, float]:
    """The job that fixes rows in order, with the dolls that fit the budget; and their work."""
    root = basic.root
    assert isinstance(root, Capacitated)
    precision, known = incumbent.normalised.precision, incumbent.permutation
    dolls, spent = np.full(root.size, -np.inf), 0.0
    for depth in range(root.size - 2, FIRST_DEPTH - 1, -1):
        job = _inner_job(basic, root, dolls, depth)
        dolls[depth], work = _solve(job, precision, signals, known, budget - spent)
        spent += work
        if dolls[depth] == -np.inf:
            break
    return _in_order(basic, root, dolls), spent


def _in_order(job: Job, root: Capacitated, dolls: Floats) -> Job:
    policy = job.policy._replace(in_order=True, by_columns=False, strong_branching_gap=np.inf)
    return replace(job, root=root, bounder=BasicWithDolls(root, dolls), policy=policy)


def _inner_job(basic: Job, root: Capacitated, dolls: Floats, depth: int) -> Job:
    """The rows from `depth` on, with no linear term. They keep twins and the columns' group."""
    rows = np.arange(depth, root.size)
    _, first, kinds = np.unique(
        basic.symmetry[0].twins[rows], return_index=True, return_inverse=True
    )
    twins = Group.trivial(len(rows))._replace(twins=first[kinds])
    alone = replace(root.among(rows), linear=np.zeros_like(root.linear[depth:]))
    job = _in_order(basic, alone, dolls[depth:])
    return replace(job, symmetry=(twins, basic.symmetry[1]))


def _solve(
    job: Job, precision: Precision, signals: Records, known: Ints | None, budget: float
) -> tuple[float, float]:
    """A doll's optimum less any rounding, or minus infinity if it is not found; and the work."""
    root = job.root
    signals["cutoff"] = np.inf  # The last doll's says nothing about this one.
    absolute, relative, guard = precision.cutoff_terms(0.0)
    policy = job.policy._replace(
        real_rows=root.size, solutions=1, absolute=absolute, relative=relative, guard=guard
    )
    cost = np.inf if known is None else root.cost(known[-root.size :])
    unit = Unit((root_node(root.allowed),), precision.cutoff(cost), work=budget)
    report = Worker(replace(job, policy=policy), signals).run(unit)
    if report.open_nodes:
        return -np.inf, report.counts.work
    cost = min([cost, *map(root.cost, report.solutions)])
    doubt = 0.0 if precision.step or cost == np.inf else precision.tolerance(cost) + precision.noise
    return cost - doubt, report.counts.work
