"""The course of a solve: a first incumbent, the bounder's preparation, then the tree."""

from bnb_qap.arrays import Mask
from bnb_qap.bounders import name_of, named
from bnb_qap.bounders.linear import is_feasible, nearest_allowed
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.result import Result, Status
from bnb_qap.search.auto import choose
from bnb_qap.search.engine import Engine, running
from bnb_qap.search.ledger import Ledger
from bnb_qap.search.monitor import Callback, Stopped
from bnb_qap.search.symmetry import find_symmetry
from bnb_qap.search.worker import make_job
from bnb_qap.settings import Settings


def run(
    ledger: Ledger,
    bounder: Bounder | None,
    settings: Settings,
    callback: Callback | None,
    wishes: Mask | None,
) -> Result:
    """Search until there is a proof or a reason to stop. `wishes` are the pairs to start from."""
    ledger.bounder = name_of(bounder)
    try:
        with running(ledger, settings, callback) as engine:
            status = _search(engine, bounder, wishes)
    except Stopped as stop:
        status = stop.status
    return ledger.result(status)


def _search(engine: Engine, bounder: Bounder | None, wishes: Mask | None) -> Status:
    ledger = engine.ledger
    normalised = ledger.normalised
    root = normalised.root
    if wishes is not None:
        ledger.incumbent.offer(engine.call(nearest_allowed, root, wishes))
    if not root.allowed.all() and not engine.call(is_feasible, root):
        return Status.INFEASIBLE
    engine.improve()
    if bounder is None and root.size > 1 and not engine.settings.best_first:
        job = choose(engine)
    else:
        symmetry = engine.call(find_symmetry, root)
        # A root of size 1 is a leaf, which no bounder is asked about.
        bounder = bounder if bounder and root.size > 1 else named("glb")
        job = engine.call(make_job, normalised, bounder, symmetry, engine.settings)
    if job:
        ledger.restart()
        engine.explore(job)
    if ledger.incumbent.permutation is None:
        raise RuntimeError(f"the bounder {ledger.bounder} is not valid: it pruned every solution")
    return Status.GAP_LIMIT
