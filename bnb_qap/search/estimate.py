"""Predict a proof's nodes and time before it is run."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnb_qap.bounders import name_of
from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.result import Estimate
from bnb_qap.search.scheduler.engine import Engine, Request
from bnb_qap.search.scheduler.loop import Scheduler
from bnb_qap.search.scheduler.monitor import Monitor
from bnb_qap.search.scheduler.run import run
from bnb_qap.search.solving import require_a_tree, search
from bnb_qap.search.state.report import progress_of
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.state.tree_status import Stage
from bnb_qap.search.subsolvers.heuristic import Heuristic
from bnb_qap.search.tree.estimates import sample_below
from bnb_qap.search.tree.executor import LocalExecutor
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report

# To choose as a search would, an estimate bounds a root that takes up to this many times its time.
ROOT_ALLOWANCE = 3.0
# Samples grow until one takes this share of the time, and at least this many are taken.
BATCH_SHARE, FEWEST_BATCHES = 0.05, 4
# The tree is only as small as the incumbent is good, so the heuristic gets this share of the time.
HEURISTIC_SHARE = 0.05
# Sampling gets at least this share of the time asked for.
LEAST_SHARE = 0.6
# A solve's tree differs a little from the sampled one, and a machine's pace varies.
LEAST_SPREAD = 1.25
# A guess from the root's gap may be off by this factor, or more.
GUESS_SPREAD = 30.0


class Range(NamedTuple):
    """An estimate, and the least and the most that the samples suggest."""

    mean: float
    low: float
    high: float

    def plus(self, known: float) -> "Range":
        """With a part added that is not in doubt."""
        return Range(*(known + figure for figure in self))


def estimate(state: SearchState, request: Request, seconds: float) -> Estimate:
    """Search until the race is settled, then sample until the stopwatch shows `seconds`."""
    require_a_tree(state, "an estimate")
    parameters = request.parameters
    racing = replace(parameters.racing, longest_setup=1e9 * ROOT_ALLOWANCE * seconds)
    # Nothing but the tree is predicted, so no time goes to what a hopeless one would call for.
    scheduling = replace(parameters.scheduling, first_seconds=0.0)
    request = replace(request, parameters=replace(parameters, racing=racing, scheduling=scheduling))
    return run(state, request, Monitor(state, request), partial(_estimate, seconds=seconds))


def _estimate(engine: Engine, seconds: float) -> Estimate:
    state = engine.state
    search(engine, until=lambda: _is_settled(state))
    if Heuristic.applies(engine):
        enough = engine.work + 1e9 * HEURISTIC_SHARE * seconds * engine.threads
        Scheduler(engine, [Heuristic(engine)]).run(until=lambda: engine.work >= enough)
    nodes = core_seconds = Range(0.0, 0.0, 0.0)
    spent = state.stopwatch.seconds
    if not state.finished and state.tree.job:
        # Choosing the bounder may have taken most of the time, and a small sample falls short.
        until = max(seconds, spent + LEAST_SHARE * seconds)
        nodes, core_seconds = sample_the_rest(engine, state.tree.job, until)
        spent = state.tree.work / 1e9
    nodes, core_seconds = nodes.plus(state.counts.nodes), core_seconds.plus(spent)
    progress = progress_of(state, name_of(engine.request.bounder))
    names = [
        f"{figure}{end}" for figure in ("nodes", "core_seconds") for end in ("", "_low", "_high")
    ]
    return Estimate(
        bounder=progress.bounder,
        objective=progress.objective,
        bound=progress.bound,
        seconds=progress.seconds,
        **dict(zip(names, (*nodes, *core_seconds), strict=True)),
    )


def _is_settled(state: SearchState) -> bool:
    """Whether the tree has its job for good, and a root to sample from."""
    has_root = not math.isnan(state.tree.root_bound)
    return state.tree.stage is Stage.SETTLED and has_root and not state.is_changing_hands


def sample_the_rest(engine: Engine, job: Job, until: float) -> tuple[Range, Range]:
    """The nodes and the core-seconds below the open nodes, sampled until the stopwatch says so."""
    if job.has_large_nodes:
        return _guess(engine.state, job)
    samples, reports, busy = _sample(engine, job, until)
    pace = busy / max(sum(report.counts.work for report in reports), 1.0)
    return (
        _mean_and_range(samples, [report.estimate[0] for report in reports]),
        _mean_and_range(samples, [pace * report.estimate[1] for report in reports]),
    )


def _guess(state: SearchState, job: Job) -> tuple[Range, Range]:
    """One dive would take minutes, so the bounder guesses from its root's gap."""
    assert isinstance(job.bounder, StrongBounder)
    work = job.bounder.tree_work(state.incumbent.cutoff - state.tree.root_bound)
    nodes, seconds = work / job.bounder.node_work(job.span), work / 1e9
    return (
        Range(nodes, nodes / GUESS_SPREAD, nodes * GUESS_SPREAD),
        Range(seconds, seconds / GUESS_SPREAD, seconds * GUESS_SPREAD),
    )


def _sample(engine: Engine, job: Job, until: float) -> tuple[list[float], list[Report], float]:
    state, threads = engine.state, engine.threads
    seconds, executor = until - state.stopwatch.seconds, LocalExecutor(job, engine.new_signals())
    random = np.random.default_rng(engine.settings.seed)
    count, took, counts, reports = 1.0, 0.0, list[float](), list[Report]()
    while len(reports) < FEWEST_BATCHES or state.stopwatch.seconds + 2 * took < until:
        before, known = time.perf_counter(), (state.incumbent.cutoff, state.tree.root_bound)
        units = [sample_below(state.open_nodes(), count, *known, random) for _ in range(threads)]
        reports += engine.tasks.call_all([partial(executor.run, unit) for unit in units])
        state.offer("a sample", *(found for each in reports[-threads:] for found in each.solutions))
        counts += [count] * threads
        took = time.perf_counter() - before
        if count > 100 * reports[-1].estimate[0]:
            break  # The whole tree is being visited, so more samples would add nothing.
        count = max(count * min(BATCH_SHARE * seconds / took, 5), 1.0)
    # The first round pays for loading kernels and making arrays.
    return (
        counts[threads:] or counts,
        reports[threads:] or reports,
        sum(r.seconds for r in reports[threads:] or reports),
    )


def _mean_and_range(weights: list[float], values: list[float]) -> Range:
    """The weighted mean, and a range of two standard errors, wider above: tails are heavy."""
    share = np.array(weights) / sum(weights)
    mean = float(share @ values)
    if not 0 < mean < math.inf:
        return Range(mean, mean, mean)
    error = math.sqrt(share @ (np.array(values) / mean - 1) ** 2 / max(len(values) - 1, 1))
    spread = LEAST_SPREAD * (1 + 2 * error)
    return Range(mean, mean / spread, mean * spread * (1 + 2 * error))
