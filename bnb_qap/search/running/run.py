"""One run: an engine for its task, with the kernels compiled and nothing left behind."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from bnb_qap.result import Status
from bnb_qap.search.running.compiling import compile_parts, is_loaded, parts_for
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.monitor import Monitor, Stopped
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.running.scale import Outgrown
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.settings import Settings
from bnb_qap.system.watch import Cancelled

T = TypeVar("T")

# With these bounders, up to this size, no matrix is large enough for BLAS to start threads, and
# limiting it would take longer than a small solve.
COMPILED, LARGEST_WITHOUT_BLAS = ("auto", "glb", "qpb", "rlt1"), 40
# Up to this size, handing a task to another thread takes longer than the task.
LARGEST_INLINE = 10


def run(
    ledger: Ledger,
    settings: Settings,
    monitor: Monitor,
    task: Callable[[Engine], T],
    tree: bool = True,
) -> T:
    """Give a task an engine, and a new one whenever the scale changes. It may need no `tree`."""
    parts = (
        parts_for(ledger.builtin, settings.heuristic, ledger.normalised.is_seated) if tree else []
    )
    with monitor.watching():
        monitor.scale.fit()
        while True:
            try:
                return _run_once(ledger, settings, monitor, task, parts)
            except Outgrown:
                monitor.scale.refit()
            except Cancelled:  # Python is exiting, and this search runs on a daemon thread.
                raise Stopped(Status.INTERRUPTED) from None


def _run_once(
    ledger: Ledger,
    settings: Settings,
    monitor: Monitor,
    task: Callable[[Engine], T],
    parts: list[str],
) -> T:
    size, loaded = ledger.normalised.span, bool(parts) and is_loaded(parts)
    pool = Pool(ledger.watch, inline=loaded and size <= LARGEST_INLINE and ledger.may_use_glb)
    with closing(Engine(ledger, settings, monitor, pool)) as engine:
        if size > LARGEST_WITHOUT_BLAS or ledger.builtin not in COMPILED:
            engine.limit_blas()
        if not loaded:
            engine.tasks.call(compile_parts, parts, settings.thread_count)
        outcome = task(engine)
        monitor.scale.check(final=True)
        return outcome
