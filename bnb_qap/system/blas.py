"""Keep BLAS to one thread while the search's own threads fill the cores."""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
BLAS_THREADING_SINGLE_THREADED = 1

_lock = threading.Lock()
_users = 0
_limiter: Any = None


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The setting is the whole process's, so the last of several solves at once restores it."""
    global _users, _limiter
    # SciPy brings a BLAS of its own, which must be loaded to be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _users:
            _limiter = _on_a_passing_thread(lambda: threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        with single_threaded_accelerate():
            yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _on_a_passing_thread(_limiter.restore_original_limits)


def _on_a_passing_thread(change: Callable[[], Any]) -> Any:
    """While a thread that has set OpenBLAS's limit lives, threadpoolctl ignores all others."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(change).result()


@contextmanager
def single_threaded_accelerate() -> Iterator[None]:
    """Limit Apple's BLAS, which threadpoolctl cannot. The setting is the calling thread's own."""
    if (library := _accelerate()) is None:
        yield
        return
    before = library.BLASGetThreading()
    library.BLASSetThreading(BLAS_THREADING_SINGLE_THREADED)
    try:
        yield
    finally:
        library.BLASSetThreading(before)


@functools.cache
def _accelerate() -> Any:
    """Apple's library, if it has the setting: from macOS 15."""
    try:
        library = ctypes.CDLL(ACCELERATE) if sys.platform == "darwin" else None
    except OSError:
        return None
    return library if hasattr(library, "BLASSetThreading") else None
