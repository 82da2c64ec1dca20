"""The course of a solve: a first incumbent, the choice and preparation of a job, then the tree."""

import math
from contextlib import ExitStack, closing
from typing import Any

from bnb_qap.arrays import Mask
from bnb_qap.bounders import named
from bnb_qap.bounders.linear import is_feasible, nearest_allowed
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.plain.seating import Seating, has_rules
from bnb_qap.result import Estimate, Status
from bnb_qap.search.anytime.plan import Plan
from bnb_qap.search.chain import best_order
from bnb_qap.search.choice.auto import choose
from bnb_qap.search.choice.estimate import estimate_tree
from bnb_qap.search.choice.forecast import Forecast
from bnb_qap.search.choice.ladder import Ladder
from bnb_qap.search.reasons import AFTER_SEARCH, why_infeasible
from bnb_qap.search.running.engine import Engine, Errand
from bnb_qap.search.splitting import split_flow
from bnb_qap.search.tree.job import Job, make_job
from bnb_qap.search.tree.symmetry import find_symmetry

# To choose as a search would, an estimate bounds a root that takes up to this many times its time.
ROOT_ALLOWANCE = 3.0
# Each bound from structure gets this share of the time limit; the programme these seconds at most.
SHORTCUT_SHARE, LONGEST_PROGRAMME = 0.3, 5.0


def search(engine: Engine, bounder: Bounder | None, wishes: Mask | None, client: Any) -> Status:
    """Search to the end of the tree. `wishes` are the pairs to start from."""
    ledger = engine.ledger
    if not has_solutions(engine):
        return Status.INFEASIBLE
    root = ledger.normalised.root
    if wishes is not None:
        nearest = engine.tasks.call(nearest_allowed, root, wishes)
        if not ledger.incumbent.offer(nearest) and nearest is not None and not root.admits(nearest):
            ledger.suggestion = nearest
    ladder = None if ledger.finished else plan(engine, bounder)
    errands = _for_the_time_there_is(engine, ladder) if ladder and client is None else []
    while ladder and not ledger.finished:
        ladder.advance()
        _explore(engine, ladder, client, errands)
    if ledger.incumbent.permutation is None:
        if has_rules(root):
            ledger.reason = AFTER_SEARCH
            return Status.INFEASIBLE
        raise RuntimeError(f"the bounder {ledger.bounder} is not valid: it pruned every solution")
    # The ledger turns this into a proof of optimality, unless it was that which held it back.
    met = ledger.gap and (ledger.progress().gap <= ledger.gap or ledger.normalised.precision.step)
    return Status.GAP_LIMIT if met else Status.PRECISION_LIMIT


def _explore(engine: Engine, ladder: Ladder, client: Any, errands: list[Errand]) -> None:
    """Search with the ladder's job, until the tree ends or another job takes over."""
    job, crew = ladder.job, None
    with ExitStack() as cleanup:
        if client is not None:
            from bnb_qap.search.running.cluster import Cluster

            crew = cleanup.enter_context(closing(engine.tasks.call(Cluster, client, job)))
        errands = [*_forecasts(engine, job), *errands]
        while ladder.job is job:
            if engine.explore(job, crew=crew, errands=errands, pause=ladder.is_due):
                return
            ladder.advance()


def estimate(engine: Engine, bounder: Bounder | None, seconds: float) -> Estimate:
    """Choose the job as a search would, and sample its tree."""
    ladder = plan(engine, bounder) if has_solutions(engine) else None
    if ladder and ladder.job.strong:
        engine.explore(ladder.job, allowance=1.0)
    if ladder:
        ladder.settle(ROOT_ALLOWANCE * seconds)
        engine.improve(engine.ledger.counts.work)
    job = ladder.job if ladder and not engine.ledger.finished else None
    return estimate_tree(engine, job, seconds)


def has_solutions(engine: Engine) -> bool:
    """False if it is plain that no assignment meets the constraints. The ledger is told why."""
    ledger, root = engine.ledger, engine.ledger.normalised.root
    fits = bool(root.allowed.all()) or engine.tasks.call(is_feasible, root)
    if has_rules(root) or not fits:
        ledger.reason = engine.tasks.call(why_infeasible, ledger.normalised.problem)
    return ledger.reason is None


def plan(engine: Engine, bounder: Bounder | None) -> Ladder | None:
    """The jobs for the ledger's open nodes, or None if choosing it has finished the search."""
    normalised = engine.ledger.normalised
    engine.improve()
    has_choice = normalised.root.size > 1 and not (engine.settings.even or normalised.glb_only)
    if bounder is None and has_choice:
        return choose(engine, lambda: _take_shortcuts(engine))
    return Ladder(engine, single_job(engine, bounder))


def _take_shortcuts(engine: Engine) -> None:
    """Bound the whole problem by its structure, where it has one that helps."""
    ledger, settings = engine.ledger, engine.settings
    root, is_wide = ledger.normalised.root, ledger.normalised.precision.wide
    if not isinstance(root, Seating) or is_wide or settings.node_limit or settings.solutions > 1:
        return
    seconds = SHORTCUT_SHARE * (math.inf if settings.time_limit is None else settings.time_limit)
    budget = 1e9 * min(seconds, LONGEST_PROGRAMME), settings.threads_bytes
    if (order := engine.tasks.call(best_order, root, *budget)) is not None:
        ledger.incumbent.offer(order)
        ledger.note_floor(root.cost(order))
    if not ledger.finished:
        split_flow(engine, root, seconds, lambda part: search(part, None, None, None))


def single_job(engine: Engine, bounder: Bounder | None) -> Job:
    """The job of a bounder that has been named, or else GLB's."""
    ledger, root = engine.ledger, engine.ledger.normalised.root
    ledger.symmetry = ledger.symmetry or engine.tasks.call(find_symmetry, root)
    ledger.watch.enough = ledger.incumbent.cutoff if ledger.gap else math.inf
    # A root of size 1 is a leaf, which no bounder is asked about.
    bounder = bounder if bounder and root.size > 1 else named("glb")
    return engine.tasks.call(make_job, ledger.normalised, bounder, ledger.symmetry, engine.settings)


def _for_the_time_there_is(engine: Engine, ladder: Ladder) -> list[Errand]:
    """Only a fresh search by ``auto`` has a plan. A node limit asks for nodes."""
    is_free = engine.settings.node_limit is None and not engine.ledger.nodes_resumed
    return [Plan(engine, ladder)] if ladder.is_probed and is_free else []


def _forecasts(engine: Engine, job: Job) -> list[Errand]:
    """A forecast is made for a callback, and for a result that may be cut short."""
    settings = engine.settings
    has_limit = settings.time_limit is not None or settings.node_limit is not None
    is_wanted = engine.monitor.has_listener or (has_limit and not settings.counting)
    return [Forecast(engine, job)] if is_wanted else []
