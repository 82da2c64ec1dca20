"""Predict a proof's nodes and time before it is run."""

import math
import time
from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.result import Estimate
from bnb_qap.search.choice.probes import run_probes, sample_of_the_rest
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report

# Samples grow until one takes this share of the time, and at least this many are taken.
BATCH_SHARE, FEWEST_BATCHES = 0.05, 4
# Sampling gets at least this share of the time asked for.
LEAST_SHARE = 0.6
# A solve's tree differs a little from the sampled one, and a machine's pace varies.
LEAST_SPREAD = 1.25


class Range(NamedTuple):
    """An estimate, and the least and the most that the samples suggest."""

    mean: float
    low: float
    high: float

    def plus(self, known: float) -> "Range":
        """With a part added that is not in doubt."""
        return Range(*(known + figure for figure in self))


def estimate_tree(engine: Engine, job: Job | None, seconds: float) -> Estimate:
    """Sample the job's tree until the stopwatch shows `seconds`. No job means a finished proof."""
    ledger, nothing = engine.ledger, Range(0.0, 0.0, 0.0)
    nodes, core_seconds = nothing.plus(ledger.counts.nodes), nothing.plus(ledger.stopwatch.seconds)
    if job:
        # Choosing the bounder may have taken most of the time, and a small sample falls short.
        until = max(seconds, ledger.stopwatch.seconds + LEAST_SHARE * seconds)
        nodes, core_seconds = sample_the_rest(engine, job, until)
        # The strong bound's root is too costly to sample again, and has been bounded for good.
        if isinstance(job.bounder, StrongBounder):
            nodes, core_seconds = nodes.plus(1), core_seconds.plus(job.bounder.root_work() / 1e9)
    names = [
        f"{figure}{end}" for figure in ("nodes", "core_seconds") for end in ("", "_low", "_high")
    ]
    return Estimate(
        bounder=job.name if job else ledger.bounder,
        objective=ledger.progress().objective,
        bound=ledger.progress().bound,
        seconds=ledger.stopwatch.seconds,
        **dict(zip(names, (*nodes, *core_seconds), strict=True)),
    )


def sample_the_rest(engine: Engine, job: Job, until: float) -> tuple[Range, Range]:
    """The nodes and the core-seconds below the open nodes, sampled until the stopwatch says so."""
    samples, reports, busy = _sample(engine, job, until)
    pace = busy / max(sum(report.counts.work for report in reports), 1.0)
    return (
        _mean_and_range(samples, [report.estimate[0] for report in reports]),
        _mean_and_range(samples, [pace * report.estimate[1] for report in reports]),
    )


def _sample(engine: Engine, job: Job, until: float) -> tuple[list[float], list[Report], float]:
    ledger, threads = engine.ledger, engine.threads(job).slots
    seconds = until - ledger.stopwatch.seconds
    random = np.random.default_rng(engine.settings.seed)
    count, took, counts, reports = 1.0, 0.0, list[float](), list[Report]()
    while len(reports) < FEWEST_BATCHES or ledger.stopwatch.seconds + 2 * took < until:
        before = time.perf_counter()
        units = [sample_of_the_rest(ledger, count, random) for _ in range(threads)]
        reports += run_probes(engine, [(job, unit) for unit in units])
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
