import functools

import numba


@functools.cache
def from_python(kernel):
    """A kernel has no wrapper for Python to call: give it one."""
    return numba.njit(lambda *arguments: kernel(*arguments))
