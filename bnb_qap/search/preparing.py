"""From a problem to the state of its search, within the time limit."""

import math
from functools import partial

from bnb_qap.bounders import may_use_basic, name_of
from bnb_qap.errors import InputError
from bnb_qap.plain.normalise import Normalised, normalise
from bnb_qap.problem import Problem, is_large, model_of
from bnb_qap.result import Result, Status
from bnb_qap.search.running.engine import Request
from bnb_qap.search.running.monitor import Stopped
from bnb_qap.search.running.proof import normalised_for_a_proof
from bnb_qap.search.running.waiting import wait_for
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.stopwatch import Stopwatch

# With up to this many rules, a problem that has a tree is prepared on the calling thread.
FEW_RULES = 1000
# Preparing gets these seconds however short the time limit is, so that most results have a bound.
LEAST_SECONDS = 0.5


def check_problem(problem: object) -> None:
    """Refuse anything else."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "build one with Problem(flow, distance) or load(path)"
        )


def new_state(problem: Problem, request: Request, tree: bool = True) -> SearchState:
    """The state of a search that has not begun. It may need no `tree`."""
    stopwatch = Stopwatch()
    check_problem(problem)
    return SearchState(_normalised(problem, request, tree), request.settings, stopwatch)


def state_in_time(problem: Problem, request: Request, tree: bool = True) -> SearchState | Result:
    """The same; or an empty result, if the time limit or Ctrl-C comes first."""
    stopwatch, limit = Stopwatch(), request.settings.time_limit
    check_problem(problem)
    if not is_large(problem) and len(model_of(problem).rules.stated) <= FEW_RULES:
        return new_state(problem, request, tree)
    seconds = math.inf if limit is None else max(limit, LEAST_SECONDS)
    try:
        normalised = wait_for(partial(_normalised, problem, request, tree), stopwatch, seconds)
    except Stopped as stop:
        return _empty_result(problem, request, stop.status, stopwatch.seconds)
    return SearchState(normalised, request.settings, stopwatch)


def _normalised(problem: Problem, request: Request, tree: bool) -> Normalised:
    if request.settings.proves:
        return normalised_for_a_proof(problem)
    may_drop_idle = tree and not request.settings.even and may_use_basic(request.bounder)
    return normalise(problem, may_drop_idle=may_drop_idle)


def _empty_result(problem: Problem, request: Request, status: Status, seconds: float) -> Result:
    is_late = status is Status.TIME_LIMIT
    return Result(
        status=status,
        reason="the solve stopped while the problem was being prepared, before any search",
        assignment=None,
        mapping=None,
        objective=None,
        bound=math.inf if problem.maximize else -math.inf,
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
