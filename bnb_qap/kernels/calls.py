"""A table of kernels that another kernel calls by their addresses."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bnb_qap.kernels.jit import as_entry
from bnb_qap.kernels.pinned import Callee, pinned
from bnb_qap.system.arrays import Ints


class Calls:
    """The caller is compiled once, whatever it calls. The addresses hold while this lives."""

    def __init__(
        self, kernels: Sequence[tuple[Callable[..., float], Any]], table: Ints, *arguments: Any
    ) -> None:
        """Fill the `table`, a row for each function and workspace, for arguments of these types."""
        self._workspaces = [pinned(workspace) for _, workspace in kernels]
        for row, (function, _), workspace in zip(table, kernels, self._workspaces, strict=True):
            row[:] = Callee.of(as_entry(function), workspace, *arguments)

    @staticmethod
    def table(count: int) -> Ints:
        """Room for this many kernels."""
        return np.zeros((count, 2), np.int64)
