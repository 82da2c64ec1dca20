"""The root bound alone, under a time limit and with progress."""

import math
from dataclasses import dataclass
from typing import Any

from bnb_qap.bounders.checks import checked_bound, checked_prepare
from bnb_qap.bounders.glb import GilmoreLawler, textbook_bound
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.result import Progress, Status, relative_gap
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.monitor import Callback, Monitor, Stopped
from bnb_qap.search.running.run import run
from bnb_qap.search.tree.job import as_it_can_serve
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.settings import Settings
from bnb_qap.subproblem import Subproblem

# The heuristic gets what a tree of this much work, times the size cubed, would earn it; at most
# `LONGEST_HEURISTIC`, and at most a small share of the time limit.
HEURISTIC_WORK, LONGEST_HEURISTIC, HEURISTIC_SHARE = 3e4, 5e8, 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class RootBound(Progress):
    """A root bound, and whether it is ``finished``, or else why not."""

    status: str


def bound_root(
    ledger: Ledger, bounder: Bounder | None, settings: Settings, callback: Callback | None
) -> RootBound:
    """Stopped early, this gives the better of the bound so far and the Gilmore-Lawler bound."""
    monitor = Monitor(ledger, settings.time_limit, callback)
    try:
        value = run(ledger, settings, monitor, lambda engine: _finish(engine, bounder), tree=False)
        status = "finished" if value < math.inf else Status.INFEASIBLE.value
    except Stopped as stop:
        value, status = ledger.bound(), stop.status.value
    progress, bound = ledger.progress(), ledger.normalised.user_bound(value)
    own: dict[str, Any] = {
        "bound": bound,
        "gap": relative_gap(progress.objective, bound),
        "status": status,
    }
    return RootBound(**vars(progress) | own)


def _finish(engine: Engine, bounder: Bounder | None) -> float:
    root, limit = engine.ledger.normalised.root, engine.settings.time_limit
    cheap = engine.tasks.call(textbook_bound, root).value
    if cheap == math.inf:
        return cheap
    engine.ledger.watch.report(cheap)
    allowed = math.inf if limit is None else HEURISTIC_SHARE * limit * 1e9
    engine.improve(min(HEURISTIC_WORK * root.size**3, LONGEST_HEURISTIC, allowed))
    if bounder is None or root.size < 2:
        return cheap
    bounder, square = as_it_can_serve(bounder, root)
    if isinstance(bounder, GilmoreLawler):
        return cheap
    return engine.tasks.call(_value, square or root, bounder)


def _value(root: Subproblem, bounder: Bounder) -> float:
    return checked_bound(checked_prepare(bounder, root), root, math.inf).value
