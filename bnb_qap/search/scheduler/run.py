"""One run: an engine for its task, with the kernels compiled and nothing left behind."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from bnb_qap.bounders import is_light, may_use_basic
from bnb_qap.result import Status
from bnb_qap.search.scheduler.compiling import bundles_for, compile_bundles, is_loaded
from bnb_qap.search.scheduler.engine import Engine, Request
from bnb_qap.search.scheduler.monitor import Monitor, Stopped
from bnb_qap.search.scheduler.pool import Pool
from bnb_qap.search.scheduler.scale import Outgrown
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.watch import Cancelled

T = TypeVar("T")

# With a light bounder, up to this size, no matrix is large enough for BLAS to start threads, and
# limiting it would take longer than a small solve.
LARGEST_WITHOUT_BLAS = 40
# Up to this size, handing a task to another thread takes longer than the task.
LARGEST_INLINE = 10


def run(
    state: SearchState,
    request: Request,
    monitor: Monitor,
    task: Callable[[Engine], T],
    tree: bool = True,
) -> T:
    """Give a task an engine, and a new one whenever the scale changes. It may need no `tree`."""
    heuristic = request.needs_heuristic(state.normalised.span)
    bundles = bundles_for(request.bounder, heuristic, state.normalised)
    with monitor.watching():
        monitor.scale.fit()
        while True:
            try:
                return _run_once(state, request, monitor, task, bundles if tree else [])
            except Outgrown:
                monitor.scale.refit()
            except Cancelled:  # Python is exiting, and this search runs on a daemon thread.
                raise Stopped(Status.INTERRUPTED) from None


def _run_once(
    state: SearchState,
    request: Request,
    monitor: Monitor,
    task: Callable[[Engine], T],
    bundles: list[str],
) -> T:
    size, loaded = state.normalised.span, bool(bundles) and is_loaded(bundles)
    inline = loaded and size <= LARGEST_INLINE and may_use_basic(request.bounder)
    with closing(Engine(state, request, Pool(state.watch, inline), monitor.check)) as engine:
        if size > LARGEST_WITHOUT_BLAS or not is_light(request.bounder):
            engine.limit_blas()
        if not loaded:
            engine.tasks.call(compile_bundles, bundles, request.settings.thread_count)
        outcome = task(engine)
        monitor.scale.check(final=True)
        return outcome
