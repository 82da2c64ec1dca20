"""A table of kernels that another kernel calls by their addresses."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba.extending import is_jitted

from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.pinned import Callee, pinned
from bnb_qap.system.arrays import Ints

_compiled = functools.cache(entry)


class Calls:
    """The caller is compiled once, whatever it calls. The addresses hold while this lives."""

    def __init__(
        self, kernels: Sequence[tuple[Callable[..., float], Any]], table: Ints, *arguments: Any
    ) -> None:
        """Fill the `table`, a row for each function and workspace, for arguments of these types."""
        self._workspaces = [pinned(workspace) for _, workspace in kernels]
        for row, (function, _), workspace in zip(table, kernels, self._workspaces, strict=True):
            compiled = function if is_jitted(function) else _compiled(function)
            row[:] = Callee.of(compiled, workspace, *arguments)

    @staticmethod
    def table(count: int) -> Ints:
        """Room for this many kernels."""
        return np.zeros((count, 2), np.int64)
