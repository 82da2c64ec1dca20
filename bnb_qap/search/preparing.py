"""From a model to the state of its search, within the time limit."""

import math
from functools import partial

from bnb_qap.bounders import may_use_basic, name_of
from bnb_qap.model.model import Model
from bnb_qap.presolve.for_proofs import normalised_for_a_proof
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.result import Result, Status
from bnb_qap.search.scheduler.engine import Request
from bnb_qap.search.scheduler.monitor import Stopped
from bnb_qap.search.scheduler.waiting import wait_for
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.stopwatch import Stopwatch

# Preparing gets these seconds however short the time limit is, so that most results have a bound.
LEAST_SECONDS = 0.5


def new_state(model: Model, request: Request, tree: bool = True) -> SearchState:
    """The state of a search that has not begun. It may need no `tree`."""
    stopwatch = Stopwatch()
    return SearchState(_normalised(model, request, tree), request.settings, stopwatch)


def state_in_time(model: Model, request: Request, tree: bool = True) -> SearchState | Result:
    """The same; or an empty result, if the time limit or Ctrl-C comes first."""
    stopwatch, limit = Stopwatch(), request.settings.time_limit
    if not model.is_large and all(part.is_quick() for part in model.parts):
        return new_state(model, request, tree)
    seconds = math.inf if limit is None else max(limit, LEAST_SECONDS)
    try:
        normalised = wait_for(partial(_normalised, model, request, tree), stopwatch, seconds)
    except Stopped as stop:
        return _empty_result(model, request, stop.status, stopwatch.seconds)
    return SearchState(normalised, request.settings, stopwatch)


def _normalised(model: Model, request: Request, tree: bool) -> Normalised:
    if request.settings.proves:
        return normalised_for_a_proof(model)
    may_drop_idle = tree and not request.settings.even and may_use_basic(request.bounder)
    return normalise(model, may_drop_idle=may_drop_idle)


def _empty_result(model: Model, request: Request, status: Status, seconds: float) -> Result:
    is_late = status is Status.TIME_LIMIT
    return Result(
        status=status,
        reason="the solve stopped while the problem was being prepared, before any search",
        assignment=None,
        mapping=None,
        objective=None,
        bound=math.inf if model.maximize else -math.inf,
        gap=math.inf,
        root_bound=None,
        nodes=0,
        nodes_per_depth=(),
        trial_bounds=0,
        fallbacks=0,
        seconds=seconds,
        bounder=name_of(request.bounder),
        done=0.0 if is_late else None,
        seconds_left=math.inf if is_late else None,
    )
