"""Keep one thread's printing off the standard output, and leave that of the others alone."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

log = logging.getLogger("bnb_qap")
_lock = threading.Lock()


class _Filter:
    """A stream that logs what some threads write, and passes on the rest."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.muted: set[int] = set()

    def write(self, text: str) -> int:
        if threading.get_ident() not in self.muted:
            return self.stream.write(text)
        log.debug("%s", text.rstrip())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def muted() -> Iterator[None]:
    """Send what this thread writes to `sys.stdout` to the debug log."""
    with _lock:
        ours = sys.stdout if isinstance(sys.stdout, _Filter) else _Filter(sys.stdout)
        ours.muted.add(threading.get_ident())
        if ours.stream is not None:
            sys.stdout = ours
    try:
        yield
    finally:
        with _lock:
            ours.muted.discard(threading.get_ident())
            # The host may have set another stream meanwhile, which is then not ours to replace.
            if not ours.muted and sys.stdout is ours:
                sys.stdout = ours.stream
