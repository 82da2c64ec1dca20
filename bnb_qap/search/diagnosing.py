"""After a proof that there is no solution: a reason and a conflict, in the time that is left."""

import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial

from bnb_qap.model.model import Model
from bnb_qap.requirements import Requirement, in_words
from bnb_qap.result import Result, Status
from bnb_qap.search.infeasibility.conflict import Finder
from bnb_qap.search.infeasibility.reasons import AFTER_SEARCH, why_infeasible, why_totals_fail
from bnb_qap.search.preparing import new_state
from bnb_qap.search.scheduler.engine import Request
from bnb_qap.search.scheduler.monitor import Stopped
from bnb_qap.search.scheduler.waiting import wait_for
from bnb_qap.search.solving import solve
from bnb_qap.system import watch
from bnb_qap.system.settings import Settings
from bnb_qap.system.stopwatch import Stopwatch

# With no time limit, the search for a conflict gets these seconds at the least.
PATIENCE = 60.0
# It also gets this many times the seconds of the proof.
PROOFS = 20
# Where the sizes and the limits do not add up, that says enough, and a conflict gets these seconds.
BESIDE_TOTALS = 1.5


def with_conflict(model: Model, result: Result, request: Request) -> Result:
    """The result of an infeasible problem, with a conflict if one is found in time."""
    limit = request.settings.time_limit
    seconds = max(PATIENCE, PROOFS * result.seconds) if limit is None else limit - result.seconds
    stopwatch, reason = Stopwatch(), result.reason
    conflict: tuple[Requirement, ...] = ()
    if simple := why_totals_fail(model):
        reason, seconds = simple.words, min(seconds, BESIDE_TOTALS)
    with suppress(Stopped):
        simple = simple or wait_for(partial(why_infeasible, model), stopwatch, seconds)
        reason = simple.words if simple else reason
        suspects = set(simple.facilities.tolist()) if simple else None
        finder = Finder(model, partial(_has_a_plan, request, stopwatch, seconds))
        conflict = wait_for(partial(finder.conflict, suspects), stopwatch, seconds)
    if conflict and reason == AFTER_SEARCH:
        reason = f"{AFTER_SEARCH}: {in_words(conflict)}"
    seconds = result.seconds + stopwatch.seconds
    return replace(result, conflict=conflict, reason=reason, seconds=seconds)


def _has_a_plan(outer: Request, stopwatch: Stopwatch, seconds: float, model: Model) -> bool:
    """Raises `Stopped` if that is not known when the `stopwatch` shows `seconds`."""
    left = max(seconds - stopwatch.seconds, 0.0)
    settings = Settings(time_limit=left, threads=outer.settings.threads, seed=outer.settings.seed)
    request = Request(settings, None, outer.subsolvers, outer.parameters)
    interrupt = threading.Event()
    with watch.current().on_stop(interrupt.set):
        watch.check()
        result = solve(new_state(model, request), request, interrupt=interrupt)
    if result.assignment is None and result.status is not Status.INFEASIBLE:
        raise Stopped(result.status)
    return result.assignment is not None
