"""The course of a solve: a first incumbent, the bounder's preparation, then the tree."""

from bnb_qap.bounders import name_of
from bnb_qap.bounders.checks import checked_prepare
from bnb_qap.bounders.glb import GilmoreLawler
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.result import Result, Status
from bnb_qap.search.engine import Engine
from bnb_qap.search.interrupts import stop_requests
from bnb_qap.search.ledger import Ledger
from bnb_qap.search.monitor import Callback, Monitor, Stopped
from bnb_qap.search.tree import Rules
from bnb_qap.search.worker import Job
from bnb_qap.settings import Settings


def run(
    ledger: Ledger, bounder: Bounder | None, settings: Settings, callback: Callback | None
) -> Result:
    """Search until there is a proof or a reason to stop."""
    ledger.bounder = name_of(bounder)
    with stop_requests() as signals:
        engine = Engine(ledger, settings, Monitor(ledger, settings.time_limit, callback, signals))
        try:
            status = _search(engine, bounder)
        except Stopped as stop:
            status = stop.status
        finally:
            engine.close()
        return ledger.result(status)


def _search(engine: Engine, bounder: Bounder | None) -> Status:
    ledger = engine.ledger
    normalised = ledger.normalised
    root = normalised.root
    if not root.allowed.all() and not engine.call(is_feasible, root):
        return Status.INFEASIBLE
    engine.improve()
    # A root of size 1 is a leaf, which no bounder is asked about.
    bounder = bounder if bounder and root.size > 1 else GilmoreLawler()
    ledger.bounder = name_of(bounder)
    rules = Rules(normalised.real_rows, *normalised.precision.cutoff_terms(engine.settings.gap))
    engine.explore(Job(ledger.bounder, root, engine.call(checked_prepare, bounder, root), rules))
    if ledger.incumbent.permutation is None:
        raise RuntimeError(f"the bounder {ledger.bounder} is not valid: it pruned every solution")
    return Status.GAP_LIMIT
