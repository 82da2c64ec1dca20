"""One run: an engine for its task, and nothing left behind."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from bnb_qap.bounders import is_light, may_use_basic
from bnb_qap.kernels.jit import is_loaded
from bnb_qap.result import Status
from bnb_qap.search.scheduler.engine import Engine, Request
from bnb_qap.search.scheduler.monitor import Monitor, Stopped
from bnb_qap.search.scheduler.pool import Pool
from bnb_qap.search.scheduler.scale import Outgrown
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.tree.dive.loop import dive
from bnb_qap.system.watch import Cancelled

T = TypeVar("T")

# With a light bounder, up to this size, no matrix is large enough for BLAS to start threads, and
# limiting it would take longer than a small solve.
LARGEST_WITHOUT_BLAS = 40
# Up to this size, handing a task to another thread takes longer than the task.
LARGEST_INLINE = 10


def run(state: SearchState, request: Request, monitor: Monitor, task: Callable[[Engine], T]) -> T:
    """Give a task an engine, and a new one whenever the scale changes."""
    with monitor.watching():
        monitor.scale.fit()
        while True:
            try:
                return _run_once(state, request, monitor, task)
            except Outgrown:
                monitor.scale.refit()
            except Cancelled:  # Python is exiting, and this search runs on a daemon thread.
                raise Stopped(Status.INTERRUPTED) from None


def _run_once(
    state: SearchState, request: Request, monitor: Monitor, task: Callable[[Engine], T]
) -> T:
    size = state.normalised.span
    # A first solve may have to compile, during which the calling thread must stay free for Ctrl-C.
    inline = size <= LARGEST_INLINE and may_use_basic(request.bounder) and is_loaded(dive)
    with closing(Engine(state, request, Pool(state.watch, inline), monitor.check)) as engine:
        if size > LARGEST_WITHOUT_BLAS or not is_light(request.bounder):
            engine.limit_blas()
        outcome = task(engine)
        monitor.scale.check(final=True)
        return outcome
