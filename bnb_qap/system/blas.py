"""Keep BLAS to one thread while the search's own threads fill the cores.

Most builds have one limit for the whole process. Those on OpenMP, and Apple's, have one for each
thread. So every thread that computes holds the limit itself, for as long as it computes.
"""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any

ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
BLAS_THREADING_SINGLE_THREADED = 1


class _ProcessLimit:
    """The limit of the whole process. The last of its holders restores it."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._limiter: Any = None
        self._per_thread: Any = None

    @contextmanager
    def held(self) -> Iterator[Any]:
        """Hold the limit, and give the libraries that each thread has to limit for itself."""
        with self._lock:
            if not self._holders:
                shared, self._per_thread = _libraries()
                self._limiter = _on_a_passing_thread(lambda: shared.limit(limits=1))
            self._holders += 1
        try:
            yield self._per_thread
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    _on_a_passing_thread(self._limiter.restore_original_limits)

    def after_fork(self) -> None:
        """The holders were threads of the parent."""
        if self._holders:
            self._limiter.restore_original_limits()
        self._lock, self._holders = threading.Lock(), 0


_LIMIT = _ProcessLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LIMIT.after_fork)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread, for calls from this thread at least."""
    with _LIMIT.held() as per_thread, ExitStack() as own:
        for library in per_thread.lib_controllers:
            own.callback(library.set_num_threads, library.get_num_threads())
            library.set_num_threads(1)
        own.enter_context(single_threaded_accelerate())
        yield


def _libraries() -> tuple[Any, Any]:
    """The builds of BLAS that are loaded: those with one limit, and those with one a thread."""
    # SciPy brings a BLAS of its own, which must be loaded to be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    every = ThreadpoolController()
    is_own = {
        info["filepath"]: info["internal_api"] == "mkl" or info.get("threading_layer") == "openmp"
        for info in every.select(user_api="blas").info()
    }
    shared, own = ([path for path in is_own if is_own[path] == kind] for kind in (False, True))
    # A build on OpenMP follows the limit of that runtime.
    runtimes = [info["filepath"] for info in every.select(user_api="openmp").info() if own]
    return every.select(filepath=shared), every.select(filepath=runtimes + own)


def _on_a_passing_thread(change: Callable[[], Any]) -> Any:
    """While a thread that has set OpenBLAS's limit lives, threadpoolctl ignores all others."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(change())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run)
    try:
        thread.start()
    except RuntimeError:  # Python is shutting down, and starts no more threads.
        return change()
    thread.join()
    return outcome.result()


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
