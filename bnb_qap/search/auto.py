"""The bounder ``auto``: try the cheapest bound first, and probe the others only if it struggles."""

import logging
import math
from dataclasses import dataclass

from bnb_qap.bounders import named
from bnb_qap.search.engine import Engine
from bnb_qap.search.node import Unit, root_node
from bnb_qap.search.orbits import Symmetry
from bnb_qap.search.symmetry import find_symmetry
from bnb_qap.search.worker import Job, make_job

log = logging.getLogger("bnb_qap")

# Work is in nominal nanoseconds. GLB runs for this long before anything is probed.
FIRST_TRY = 4e6
# A tree this small is not worth the loading and probing of other bounders.
EASY = 4e7
# Only a tree from a checkpoint can have had more work than this before the choice.
YOUNG = 1e9
# The samples of each candidate's first probe, which make them take similar times.
FIRST_SAMPLES = {"glb": 200, "qpb": 40, "rlt1": 3}
# RLT1 is probed only if the others need more work than this, times the fifth power of the size.
RLT1_PAYS_FROM = 150.0
# Candidates within this factor of the best are probed again, for this share of the best's tree.
CLOSE, PROBE_SHARE, LONGEST_PROBE = 6.0, 0.015, 7e8
# The heuristic is given its share of at most this much work before the probes.
MOST_CREDIT = 2e9
# Above this size hardly any proof is within reach, and the best root bound decides.
LARGEST_PROBED = 40


@dataclass
class Candidate:
    """A job, and what samples of its tree have shown."""

    job: Job
    samples: float = 0.0
    spent: float = 0.0
    weighted_work: float = 0.0

    @property
    def work(self) -> float:
        """The estimated work of the whole tree."""
        return self.weighted_work / self.samples


def choose(engine: Engine) -> Job | None:
    """The job for the ledger's open nodes, or None if GLB has finished the search already."""
    ledger, root = engine.ledger, engine.ledger.normalised.root
    if ledger.symmetry and ledger.choice in FIRST_SAMPLES:
        return _job(engine, ledger.choice, ledger.symmetry)
    ledger.symmetry = ledger.symmetry or engine.call(find_symmetry, root, False)
    first = Candidate(_job(engine, "glb", ledger.symmetry))
    if engine.explore(first.job, FIRST_TRY):
        return None
    if root.size <= LARGEST_PROBED:
        engine.improve(EASY)
        probe(engine, [(first, FIRST_SAMPLES["glb"])])
        if first.work < EASY and engine.explore(first.job, 2 * EASY):
            return None
    # A young tree is begun again, with all the symmetry and the chosen bounder's own branches.
    young = ledger.counts.work < YOUNG
    symmetry = engine.call(find_symmetry, root) if young else ledger.symmetry
    job = choose_by_probes(engine, symmetry).job
    if young:
        ledger.restart(symmetry)
    ledger.choice = job.name
    return job


def choose_by_probes(engine: Engine, symmetry: Symmetry) -> Candidate:
    """The candidate with the least estimated work."""
    if engine.ledger.normalised.root.size > LARGEST_PROBED:
        return _best_at_the_root(engine, symmetry)
    candidates = [Candidate(_job(engine, name, symmetry)) for name in ("qpb", "glb")]
    probe(engine, [(c, FIRST_SAMPLES[c.job.name]) for c in candidates])
    untried = ["rlt1"]
    limit = (engine.settings.time_limit or math.inf) * 1e9
    while True:
        best = min(candidates, key=lambda c: c.work)
        engine.improve(min(best.work / 10, limit, MOST_CREDIT))
        budget = min(PROBE_SHARE * min(best.work, limit), LONGEST_PROBE)
        close = [c for c in candidates if c.work < CLOSE * best.work]
        # The best is probed again even when alone: a small sample tends to underestimate.
        more = [
            (c, c.samples * min(budget / c.spent - 1, 8)) for c in close if 2 * c.spent < budget
        ]
        if untried and min(best.work, limit) > RLT1_PAYS_FROM * best.job.root.size**5:
            candidates.append(Candidate(_job(engine, untried.pop(), symmetry)))
            more.insert(0, (candidates[-1], FIRST_SAMPLES["rlt1"]))
        elif not more or (len(close) == 1 and best.samples > 8 * FIRST_SAMPLES[best.job.name]):
            break
        probe(engine, more)
    estimates = ", ".join(f"{c.job.name} {c.work / 1e9:.2g} s" for c in candidates)
    log.info("auto chose %s; probes suggest %s on one core", best.job.name, estimates)
    return best


def probe(engine: Engine, requests: list[tuple[Candidate, float]]) -> None:
    """Sample each candidate's tree, with the given number of samples."""
    ledger = engine.ledger
    start = (root_node(ledger.normalised.root.allowed),)
    units = [
        (c.job, Unit(start, ledger.incumbent.cutoff, samples=count, seed=int(c.samples)))
        for c, count in requests
    ]
    for (candidate, count), report in zip(requests, engine.run_aside(units), strict=True):
        candidate.samples += count
        candidate.spent += max(report.counts.work, 1.0)
        candidate.weighted_work += count * report.estimate[1]


def _best_at_the_root(engine: Engine, symmetry: Symmetry) -> Candidate:
    ledger = engine.ledger
    jobs = [_job(engine, name, symmetry) for name in ("glb", "qpb")]
    root = (root_node(ledger.normalised.root.allowed),)
    reports = engine.run_aside([(j, Unit(root, ledger.incumbent.cutoff, work=1.0)) for j in jobs])
    job = jobs[reports[1].root_bound > reports[0].root_bound]
    log.info("auto chose %s, for its root bound", job.name)
    return Candidate(job)


def _job(engine: Engine, name: str, symmetry: Symmetry) -> Job:
    return engine.call(make_job, engine.ledger.normalised, named(name), symmetry, engine.settings)
