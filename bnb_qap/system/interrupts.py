"""Turn signals into requests to stop, so that none lands in the middle of bookkeeping."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class Catcher:
    """A signal handler that only notes the signal. It `is_installed` unless the host has one."""

    def __init__(self, is_installed: bool) -> None:
        self.is_installed, self.received = is_installed, False

    def __call__(self, number: int, frame: object) -> None:
        self.received = True


@contextmanager
def catching(number: int = signal.SIGINT) -> Iterator[Catcher]:
    """Catch SIGINT or SIGTERM within a block. Blocks within each other share one catcher.

    Nothing is caught off the main thread, nor where the host program handles the signal itself.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(number) if on_main_thread else None
    if isinstance(handler, Catcher):
        yield handler
    elif handler is not _DEFAULTS[number]:
        yield Catcher(is_installed=False)
    else:
        catcher = Catcher(is_installed=True)
        signal.signal(number, catcher)
        try:
            yield catcher
        finally:
            signal.signal(number, handler)
