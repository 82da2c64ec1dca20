"""The decorators that compile kernels.

Kernels never allocate: they work in arrays that Python made. That lets Numba's reference counting
be switched off, which would otherwise cost more than the arithmetic in a small function.
"""

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from bnb_qap.errors import InputError
from bnb_qap.kernels.cache import KernelCache
from bnb_qap.kernels.pipeline import CompactPipeline, Pipeline
from bnb_qap.system.stopwatch import COMPILER

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels use vector instructions and run only when "
        "compiled. Unset it, or set it to 0"
    )


def _before_fork() -> None:
    """A child would inherit the compiler's locks without the thread that is to release them."""
    COMPILER.wait()
    global_compiler_lock.acquire()


if hasattr(os, "register_at_fork"):
    _release = global_compiler_lock.release
    os.register_at_fork(before=_before_fork, after_in_parent=_release, after_in_child=_release)
    os.register_at_fork(after_in_child=COMPILER.after_fork)

F = TypeVar("F", bound=Callable[..., Any])

# In a kernel: widen to int64, so that a callee is not compiled again for a literal or an int32.
as_int = cast(Callable[[Any], int], np.int64)
# In a kernel: an index that is known not to be negative, so that no wrap-around test is compiled.
as_index = cast(Callable[[Any], int], np.uint64)

OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": Pipeline,
}


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(function, no_cpython_wrapper=True, **OPTIONS))


def inline(function: F) -> F:
    """Like `kernel`, but always merged into its caller: for functions that pass vectors."""
    return cast(F, numba.njit(function, no_cpython_wrapper=True, forceinline=True, **OPTIONS))


def compact(function: F) -> F:
    """Like `kernel`, but never merged or unrolled: for long vector code, which compiles slowly."""
    options = OPTIONS | {"pipeline_class": CompactPipeline, "forceinline": False}
    return cast(F, numba.njit(function, no_cpython_wrapper=True, **options))


def entry(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(function, nogil=True, **OPTIONS)
    dispatcher._cache = KernelCache(function)
    dispatcher._compiler.compile = COMPILER.busy(function.__name__)(dispatcher._compiler.compile)
    return cast(F, dispatcher)


@functools.cache
def as_entry(function: Callable[..., Any]) -> Any:
    """The one entry for a plain function. An entry is itself."""
    return function if is_jitted(function) else entry(function)


def is_loaded(function: Any) -> bool:
    """Whether this process has the machine code of an entry."""
    return bool(function.overloads)
