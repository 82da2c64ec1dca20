"""Watch the time limit and interrupts, keep the callback informed, and save checkpoints."""

import inspect
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from bnb_qap.bounders import may_use_basic, name_of
from bnb_qap.errors import InputError, quoted, warn
from bnb_qap.result import Progress, Status
from bnb_qap.search.checkpoint.file import Checkpoint
from bnb_qap.search.scheduler.engine import Request
from bnb_qap.search.scheduler.scale import Scale
from bnb_qap.search.state.report import progress_of
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.interrupts import Catcher, catching

Callback = Callable[[Progress], bool | None]

# Seconds between calls of the callback while the incumbent stays the same.
REPORT_INTERVAL = 0.2
# Seconds between claims of Ctrl-C, which is lost if it comes while a solver holds it.
CLAIM_INTERVAL = 0.01


_NOT_ASYNC = (
    "callback cannot be async, as solve never awaits it. Pass a plain function, which can hand the "
    "progress to an event loop with loop.call_soon_threadsafe"
)


def check_callback(callback: object) -> None:
    """Refuse a callback that `solve` could not call, or whose body would never run."""
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function that takes one argument, the progress")
    for function in (callback, type(callback).__call__):
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            raise InputError(_NOT_ASYNC)


def _refuse_coroutine(answer: object) -> None:
    if inspect.iscoroutine(answer):
        answer.close()
        raise InputError(_NOT_ASYNC)


def _asks_to_stop(answer: object) -> bool:
    """Any true value stops the search, but one that is no boolean may not be meant to."""
    _refuse_coroutine(answer)
    if answer and not isinstance(answer, bool | np.bool_):
        warn(
            f"the callback returned {quoted(answer)}, which counts as true and stops the search. "
            "Return None to go on, or True to stop"
        )
    return bool(answer)


class Stopped(Exception):
    """The search must end before its tree does."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Monitor:
    """Runs on the thread that called `solve`. Any other may set `interrupt`, to stop it."""

    def __init__(
        self,
        state: SearchState,
        request: Request,
        callback: Callback | None = None,
        checkpoint: Checkpoint | None = None,
        interrupt: threading.Event | None = None,
    ) -> None:
        self._state, self._callback, self._checkpoint = state, callback, checkpoint
        time_limit, self._bounder = request.settings.time_limit, name_of(request.bounder)
        self._time_limit = math.inf if time_limit is None else time_limit
        self._reported_at, self._reported_cost = time.monotonic(), math.nan
        self._catchers: list[Catcher] = []
        self._interrupt = interrupt
        self._claim_due = math.inf
        self.scale = Scale(state, may_use_basic(request.bounder), request.settings.proves)

    def check(self) -> None:
        """Report and save if it is due, and raise `Stopped` or `Outgrown` to end the search."""
        self._claim_interrupts()
        is_asked = self._state.watch.stopped or (self._interrupt and self._interrupt.is_set())
        if is_asked or any(each.received for each in self._catchers) or self._report():
            raise Stopped(Status.INTERRUPTED)
        if self._state.stopwatch.seconds >= self._time_limit:
            raise Stopped(Status.TIME_LIMIT)
        if self._checkpoint:
            self._checkpoint.save_if_due()
        self.scale.check()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Take signals for requests to stop.

        A signal that the host program handles itself is left alone. However the run ends, the
        checkpoint is saved. SIGTERM is only put off until then.
        """
        terminate = None
        try:
            with ExitStack() as stack:
                self._catchers = [ctrl_c := stack.enter_context(catching(signal.SIGINT))]
                if ctrl_c.is_installed:
                    self._claim_due = time.monotonic() + CLAIM_INTERVAL
                if self._checkpoint:
                    terminate = stack.enter_context(catching(signal.SIGTERM))
                    self._catchers.append(terminate)
                    stack.callback(self._checkpoint.save)
                yield
        finally:
            if terminate and terminate.received:
                signal.raise_signal(signal.SIGTERM)

    def report_the_last(self) -> None:
        """Show the callback an incumbent that came as the search ended. Its answer has no say."""
        cost = self._state.incumbent.cost
        if self._callback and cost < math.inf and cost != self._reported_cost:
            _refuse_coroutine(self._callback(progress_of(self._state, self._bounder)))

    def _claim_interrupts(self) -> None:
        """Take Ctrl-C back from compiled code. SCS catches it, and forgets it during its set-up."""
        if (now := time.monotonic()) >= self._claim_due:
            self._claim_due = now + CLAIM_INTERVAL
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))

    def _report(self) -> bool:
        now, cost = time.monotonic(), self._state.incumbent.cost
        due = cost != self._reported_cost or now >= self._reported_at + REPORT_INTERVAL
        if self._callback is None or not due:
            return False
        self._reported_at, self._reported_cost = now, cost
        return _asks_to_stop(self._callback(progress_of(self._state, self._bounder)))
