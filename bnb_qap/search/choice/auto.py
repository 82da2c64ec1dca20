"""The bounder ``auto``: try the cheapest bound first, and probe the others only if it struggles."""

import logging
import math
from dataclasses import dataclass, replace

from bnb_qap.bounders import named
from bnb_qap.search.choice.ladder import Ladder, strong_job
from bnb_qap.search.choice.probes import run_probes
from bnb_qap.search.running.compiling import Owed, compile_parts
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.job import Choice, Job, make_job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.system.stopwatch import Stopwatch

log = logging.getLogger("bnb_qap")

# Work is in nominal nanoseconds. GLB runs for this long before anything is probed.
FIRST_TRY = 4e6
# A tree this small is not worth the loading and probing of other bounders.
EASY = 4e7
# Up to this size nearly every tree is that small, so GLB gets that much work unprobed.
LARGEST_EASY = 12
# Only a tree from a checkpoint can have had more work than this before the choice.
YOUNG = 1e9
GLB, QPB = Choice("glb"), Choice("qpb")
# The kernels that only probes and their winners need.
LATER_PARTS = ["qpb", "rlt1"]
# For each choice: the samples of its first probe, and the best estimate so far from which it is
# probed at all, in work over the fifth power of the size.
CANDIDATES = {
    QPB: (40, 0.0),
    GLB: (200, 0.0),
    Choice("rlt1"): (3, 150.0),
    Choice("glb", deep_trials=True): (30, 5e3),
}
DEEP_GAP, DEEP_LINES = 0.2, 4
# Candidates within this factor of the best are probed again, for this share of the best's tree.
CLOSE, PROBE_SHARE, LONGEST_PROBE = 6.0, 0.015, 7e8
# One that is this factor behind is out of the running, whatever the scatter of small samples.
FAR = 20.0
# The heuristic is given its share of at most this much work before the probes.
MOST_CREDIT = 2e9
# Above this size hardly any proof is within reach, and the best root bound decides.
LARGEST_PROBED = 40


@dataclass
class Candidate:
    """A job, and what samples of its tree have shown."""

    choice: Choice
    job: Job
    samples: float = 0.0
    spent: float = 0.0
    weighted_work: float = 0.0

    @property
    def work(self) -> float:
        """The estimated work of the whole tree."""
        return self.weighted_work / self.samples if self.samples else math.inf


def choose(engine: Engine) -> Ladder | None:
    """The jobs for the ledger's open nodes, or None if GLB has finished the search already."""
    ledger, root = engine.ledger, engine.ledger.normalised.root
    if ledger.symmetry and ledger.choice:
        return _resumed(engine, ledger.choice, ledger.symmetry)
    # A young tree is begun again, with all the symmetry and the chosen bounder's own branches.
    young = ledger.counts.work < YOUNG
    ledger.symmetry = ledger.symmetry or engine.tasks.call(find_symmetry, root, False)
    if _glb_finishes(engine, _candidate(engine, GLB, ledger.symmetry)):
        return None
    engine.tasks.call(compile_parts, LATER_PARTS, engine.settings.thread_count)
    symmetry = engine.tasks.call(find_symmetry, root) if young else ledger.symmetry
    if root.size > LARGEST_PROBED:
        best = _best_at_the_root(engine, symmetry)
    else:
        best = choose_by_probes(engine, symmetry)
    if young:
        ledger.restart(symmetry)
    ledger.choice, ledger.expected_work = best.choice, best.work if best.samples else None
    return Ladder(engine, best.job, ledger.expected_work)


def _resumed(engine: Engine, choice: Choice, symmetry: Symmetry) -> Ladder:
    fast = _candidate(engine, Choice(choice.bounder, choice.deep_trials), symmetry)
    if choice.strong:
        return Ladder(engine, strong_job(engine, fast.job))
    return Ladder(engine, fast.job, engine.ledger.expected_work)


def _glb_finishes(engine: Engine, glb: Candidate) -> bool:
    """Search with GLB while that is quicker than probing the others, or than compiling them."""
    size, limit = glb.job.root.size, engine.settings.time_limit or math.inf
    if engine.explore(glb.job, EASY if size <= LARGEST_EASY else FIRST_TRY):
        return True
    if size <= LARGEST_PROBED:
        engine.improve(EASY)
        probe(engine, [(glb, CANDIDATES[GLB][0] / 4)])
        if glb.work < EASY and engine.explore(glb.job, 2 * EASY):
            return True
    pace, seconds = 1e9 * engine.threads(glb.job).slots, Owed.seconds_left(LATER_PARTS)
    if min(glb.work / pace, limit) >= seconds:
        return False
    waited = Stopwatch()
    try:
        return engine.explore(glb.job, seconds * pace)
    finally:
        Owed.add(waited.seconds)


def choose_by_probes(engine: Engine, symmetry: Symmetry) -> Candidate:
    """The candidate with the least estimated work."""
    size, limit = engine.ledger.normalised.root.size, (engine.settings.time_limit or math.inf) * 1e9
    candidates: list[Candidate] = []
    reluctance = 1.0
    untried, least, more = dict(CANDIDATES), 0.0, list[tuple[Candidate, float]]()
    while True:
        for choice, (samples, threshold) in list(untried.items()):
            if min(least, limit) >= threshold * size**5 * reluctance:
                del untried[choice]
                candidates.append(_candidate(engine, choice, symmetry))
                more.insert(0, (candidates[-1], samples))
        if not more:
            break
        engine.improve(min(least / 10, limit, MOST_CREDIT))
        probe(engine, more)
        best = min(candidates, key=lambda candidate: candidate.work)
        least = best.work
        # RLT1 and deep trials build on GLB. Where that is far behind, only long runs probe them.
        glb = next(candidate for candidate in candidates if candidate.choice == GLB)
        reluctance = FAR if glb.work > FAR * least else 1.0
        more = _next_probes(candidates, best, limit)
    estimates = ", ".join(f"{c.job.name} {c.work / 1e9:.2g} s" for c in candidates)
    log.info("auto chose %s; probes suggest %s on one core", best.job.name, estimates)
    return best


def _next_probes(
    candidates: list[Candidate], best: Candidate, limit: float
) -> list[tuple[Candidate, float]]:
    """More samples for those close to the best, while they are cheap beside the tree."""
    close = [c for c in candidates if c.work <= CLOSE * best.work]
    # The best is probed again even when none is close: a small sample tends to underestimate.
    rivals = [c for c in candidates if c.work <= FAR * best.work]
    if len(rivals) == 1 or (len(close) == 1 and best.samples > 8 * CANDIDATES[best.choice][0]):
        return []
    budget = min(PROBE_SHARE * min(best.work, limit), LONGEST_PROBE)
    return [(c, c.samples * min(budget / c.spent - 1, 8)) for c in close if 2 * c.spent < budget]


def probe(engine: Engine, requests: list[tuple[Candidate, float]]) -> None:
    """Sample each candidate's tree, with the given number of samples."""
    ledger = engine.ledger
    start = (root_node(ledger.normalised.root.allowed),)
    units = [
        (c.job, Unit(start, ledger.incumbent.cutoff, samples=count, seed=int(c.samples)))
        for c, count in requests
    ]
    for (candidate, count), report in zip(requests, run_probes(engine, units), strict=True):
        candidate.samples += count
        candidate.spent += max(report.counts.work, 1.0)
        candidate.weighted_work += count * report.estimate[1]


def _best_at_the_root(engine: Engine, symmetry: Symmetry) -> Candidate:
    both = [_candidate(engine, choice, symmetry) for choice in (GLB, QPB)]
    unit = Unit((root_node(both[0].job.root.allowed),), engine.ledger.incumbent.cutoff, work=1.0)
    reports = run_probes(engine, [(candidate.job, unit) for candidate in both])
    best = both[reports[1].root_bound > reports[0].root_bound]
    log.info("auto chose %s, for its root bound", best.job.name)
    return best


def _candidate(engine: Engine, choice: Choice, symmetry: Symmetry) -> Candidate:
    normalised, bounder = engine.ledger.normalised, named(choice.bounder)
    job = engine.tasks.call(make_job, normalised, bounder, symmetry, engine.settings)
    if choice.deep_trials:
        job = replace(job, rules=job.rules._replace(trial_gap=DEEP_GAP, trial_lines=DEEP_LINES))
    return Candidate(choice, replace(job, name=choice.name))
