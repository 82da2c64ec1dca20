"""The bounder ``auto``: try the cheapest bound first, and probe the others only if it struggles."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from bnb_qap.bounders import named
from bnb_qap.bounders.dnn import prices
from bnb_qap.plain.seating import Seating, square_size
from bnb_qap.search.choice.aim import AimLow
from bnb_qap.search.choice.dolls import doll_job
from bnb_qap.search.choice.ladder import Ladder, strong_job
from bnb_qap.search.choice.probes import run_probes
from bnb_qap.search.running.compiling import Owed, compile_parts
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.job import DEEP_TRIALS, DOLLS, GLB, QPB, RLT1, Choice, Job, make_job
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Report, Unit, root_node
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
# For each choice: the samples of its first probe, and the best estimate so far from which it is
# probed at all, in work over the fifth power of the size.
CANDIDATES = {
    QPB: (40, 0.0),
    GLB: (200, 0.0),
    RLT1: (3, 150.0),
    DEEP_TRIALS: (30, 5e3),
    DOLLS: (200, 1.0),
}
DEEP_GAP, DEEP_LINES = 0.2, 4
# The dolls get this share of the best estimate so far, and at most this much work.
DOLL_SHARE, MOST_DOLL_WORK = 0.1, 3e10
# What a node limit is taken to allow for each node.
NODE_WORK = 1e4
# Candidates within this factor of the best are probed again, for this share of the best's tree.
CLOSE, PROBE_SHARE, LONGEST_PROBE = 6.0, 0.015, 7e8
# One that is this factor behind is out of the running, whatever the scatter of small samples.
FAR = 20.0
# The heuristic is given its share of at most this much work before the probes.
MOST_CREDIT = 2e9
# Above this size hardly any proof is within reach, and the best root bound decides.
# A few samples then tell whether one is. They fall far short, so a smaller tree than this is
# sampled again, with ten times as many.
LARGEST_PROBED, FEW_SAMPLES, HOPELESS = 40, 3, 1e15
# No probe takes more than this share of the time limit, or of a minute, though any may take this
# much work. One that is cut short before it has seen anything counts as a tree of this size.
LONGEST_SHARE, SHORTEST_CAP, ENDLESS = 0.03, 3e7, 1e30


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


@dataclass
class Lead:
    """The job that has the tree. A young tree is begun again when that changes.

    It then has all the symmetry, and the job's own branches.
    """

    ledger: Ledger
    is_young: bool
    job: Job | None = None

    def give_to(self, job: Job) -> None:
        """No unit may be in flight."""
        if self.is_young and job is not self.job:
            self.ledger.restart(job.symmetry)
        self.job = job


def choose(engine: Engine, shortcut: Callable[[], None]) -> Ladder | None:
    """The jobs for the ledger's open nodes, or None if the search is finished already.

    `shortcut` is tried once the problem has proved too hard for a moment of GLB.
    """
    ledger, root = engine.ledger, engine.ledger.normalised.root
    if ledger.symmetry and ledger.choice:
        return _resumed(engine, ledger.choice, ledger.symmetry)
    lead = Lead(ledger, ledger.counts.work < YOUNG)
    ledger.symmetry = ledger.symmetry or engine.tasks.call(find_symmetry, root, False)
    choices = _choices(engine)
    later = sorted({choice.bounder for choice in choices} - {"glb"})
    later += ["squaring"] * (bool(later) and ledger.normalised.is_seated)
    if _glb_finishes(engine, _candidate(engine, GLB, ledger.symmetry), later):
        return None
    shortcut()
    if ledger.finished:
        return None
    engine.tasks.call(compile_parts, later, engine.settings.thread_count)
    symmetry = engine.tasks.call(find_symmetry, root) if lead.is_young else ledger.symmetry
    if root.size > LARGEST_PROBED:
        best = _best_at_the_root(engine, symmetry, [c for c in (GLB, QPB) if c in choices])
    else:
        best = choose_by_probes(engine, symmetry, lead)
    if ledger.finished:
        return None
    lead.give_to(best.job)
    may_climb = best.samples > 0 and QPB in choices and root.size <= prices.LARGEST
    ledger.choice, ledger.expected_work = best.choice, best.work if may_climb else None
    return Ladder(engine, best.job, best.work, may_climb)


def _choices(engine: Engine) -> list[Choice]:
    """The square form is no match for the rectangular one if it is large, or full of copies."""
    normalised = engine.ledger.normalised
    if not isinstance(root := normalised.root, Seating):
        return [choice for choice in CANDIDATES if choice != DOLLS]
    is_small = square_size(root) <= LARGEST_PROBED
    wanted = {QPB: is_small and root.seats.max() == 1, RLT1: is_small}
    wanted[DOLLS] = not normalised.precision.wide
    return [choice for choice in CANDIDATES if wanted.get(choice, True)]


def _resumed(engine: Engine, choice: Choice, symmetry: Symmetry) -> Ladder:
    seconds, nodes = engine.settings.time_limit, engine.settings.node_limit
    limits = (seconds and 1e9 * seconds, nodes and NODE_WORK * nodes, math.inf)
    at_stake = min(limit for limit in limits if limit is not None)
    fast = _candidate(engine, choice._replace(strong=False), symmetry, at_stake)
    if choice.strong:
        return Ladder(engine, strong_job(engine, fast.job))
    return Ladder(engine, fast.job, engine.ledger.expected_work)


def _glb_finishes(engine: Engine, glb: Candidate, later: list[str]) -> bool:
    """Search with GLB while that is quicker than probing the others, or than compiling them."""
    size, limit = glb.job.root.size, engine.settings.time_limit or math.inf
    if engine.explore(glb.job, EASY if size <= LARGEST_EASY else FIRST_TRY):
        return True
    if size <= LARGEST_PROBED:
        engine.improve(EASY)
        probe(engine, [(glb, CANDIDATES[GLB][0] / 4)])
        if glb.work < EASY and engine.explore(glb.job, 2 * EASY):
            return True
    # A problem too large for DNN goes straight to its plan, which favours the passes.
    is_next = size <= prices.LARGEST or Owed.seconds_left(later) > 0
    if is_next and AimLow.suits(engine) and AimLow(engine, glb.job).take_head_start():
        return True
    pace, seconds = 1e9 * engine.threads(glb.job).slots, Owed.seconds_left(later)
    if min(glb.work / pace, limit) >= seconds:
        return False
    waited = Stopwatch()
    try:
        return engine.explore(glb.job, seconds * pace)
    finally:
        Owed.add(waited.seconds)


def choose_by_probes(engine: Engine, symmetry: Symmetry, lead: Lead) -> Candidate:
    """The candidate with the least estimated work. The best so far starts on the tree."""
    size, limit = engine.ledger.normalised.root.size, (engine.settings.time_limit or math.inf) * 1e9
    candidates: list[Candidate] = []
    reluctance = 1.0
    untried, least, more = (
        {c: CANDIDATES[c] for c in _choices(engine)},
        0.0,
        list[tuple[Candidate, float]](),
    )
    while True:
        for choice, (samples, threshold) in list(untried.items()):
            if min(least, limit) >= threshold * size**5 * reluctance:
                del untried[choice]
                candidates.append(_candidate(engine, choice, symmetry, min(least, limit)))
                more.insert(0, (candidates[-1], samples))
        if not more:
            break
        engine.improve(min(least / 10, limit, MOST_CREDIT))
        probe(engine, more, lead.job)
        best = min(candidates, key=lambda candidate: candidate.work)
        if engine.ledger.finished:
            return best
        lead.give_to(best.job)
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


def probe(
    engine: Engine, requests: list[tuple[Candidate, float]], meanwhile: Job | None = None
) -> None:
    """Sample each candidate's tree, with the given number of samples."""
    ledger = engine.ledger
    start = (root_node(ledger.normalised.root.allowed),)
    cap = _longest_probe(engine)
    units = [
        (c.job, Unit(start, ledger.incumbent.cutoff, work=cap, samples=count, seed=int(c.samples)))
        for c, count in requests
    ]
    reports = run_probes(engine, units, meanwhile)
    for (candidate, count), report in zip(requests, reports, strict=True):
        candidate.samples += count
        candidate.spent += max(report.counts.work, 1.0)
        candidate.weighted_work += count * _whole_work(report)


def _longest_probe(engine: Engine) -> float:
    return max(LONGEST_SHARE * 1e9 * min(engine.settings.time_limit or math.inf, 60), SHORTEST_CAP)


def _whole_work(report: Report) -> float:
    """The estimate of a probe, scaled up by the share of the tree that it did not get to."""
    seen = 1 - sum(node.share for node in report.open_nodes)
    return min(report.estimate[1] / seen, ENDLESS) if seen > 1e-3 else ENDLESS


def _best_at_the_root(engine: Engine, symmetry: Symmetry, choices: list[Choice]) -> Candidate:
    rivals = [_candidate(engine, choice, symmetry) for choice in choices]
    unit = Unit((root_node(rivals[0].job.root.allowed),), engine.ledger.incumbent.cutoff, work=1.0)
    reports = run_probes(engine, [(candidate.job, unit) for candidate in rivals])
    best = rivals[reports[-1].root_bound > reports[0].root_bound]
    probe(engine, [(best, FEW_SAMPLES)])
    while best.work < HOPELESS and 10 * best.spent < min(_longest_probe(engine), best.work):
        probe(engine, [(best, 10 * best.samples)])
    log.info("auto chose %s, for its root bound", best.job.name)
    return best


def _candidate(
    engine: Engine, choice: Choice, symmetry: Symmetry, at_stake: float = math.inf
) -> Candidate:
    normalised, bounder = engine.ledger.normalised, named(choice.bounder)
    job = engine.tasks.call(make_job, normalised, bounder, symmetry, engine.settings)
    if choice.dolls:
        job = doll_job(engine, job, min(DOLL_SHARE * at_stake, MOST_DOLL_WORK))
    if choice.deep_trials:
        job = replace(job, rules=job.rules._replace(trial_gap=DEEP_GAP, trial_lines=DEEP_LINES))
    return Candidate(choice, replace(job, name=choice.name))
