"""The seam between the search and a constraint. docs/contributing.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask, Numbers
from bnb_qap.kernels.pinned import Callee, pinned


class Kernel(NamedTuple):
    """An `@entry` that returns a float, and the NamedTuple of arrays that is its first argument."""

    entry: Callable[..., float]
    workspace: Any


class Violations(NamedTuple):
    """What the constraints make of each move from a heuristic's `current` solution.

    Attributes
    ----------
    counts
        ``counts[i, j]`` is the number of violations that row i would be part of at column j, with
        all other rows staying.
    swaps
        What to add when rows i and k exchange their columns, as in `counts` each sees the other
        stay. It only guides the choice of a move, and may be left at 0.
    closed
        Not 0 for a column that no row may enter, except by a swap.
    """

    current: Ints
    counts: Floats
    swaps: Floats
    closed: Ints


class Marks(NamedTuple):
    """What a symmetry of the rows, or of the columns, must leave unchanged.

    Attributes
    ----------
    singles
        Arrays with one number, or one line of numbers, for each index.
    pairs
        Square matrices. Their diagonals are ignored.
    """

    singles: Iterable[Numbers] = ()
    pairs: Iterable[Numbers] = ()


class Constraint(ABC):
    """A condition on the columns that the rows of a capacitated problem take.

    It has four duties: check a solution, prune a node's mask, price a move, and mark what symmetry
    must respect. It travels to Dask workers as a pickle.
    """

    @abstractmethod
    def holds(self, placed: Ints) -> bool:
        """Check a solution, which lists a column for each row."""

    @abstractmethod
    def pruner(self) -> Kernel:
        """``entry(workspace, path, depth)``, which is called once a pair is fixed to reach `depth`.

        It forbids pairs by writing infinity into ``path.linear[depth]``. It may miss some, except
        when one row is left: then each pair that stays must complete a solution that `holds`.
        """

    @abstractmethod
    def pricer(self) -> Kernel:
        """``entry(workspace, violations, row, column, sign)``, which updates the `Violations`.

        The row enters the column if `sign` is 1, and leaves it if `sign` is -1.
        """

    @abstractmethod
    def marks(self) -> tuple[Marks, Marks]:
        """For the rows and for the columns: any relabelling that keeps these keeps `holds`."""

    @abstractmethod
    def among(self, rows: Ints) -> "Constraint":
        """The constraint on these rows, in this order. With any left out, it may only be weaker."""

    def links(self) -> Mask | bool:
        """Whether it ties row i to row k. This orders the rows, and finds independent parts."""
        return True

    def precedences(self) -> Mask | bool:
        """Whether it puts row i in an earlier column than row k."""
        return False

    def narrowed(self, allowed: Mask) -> Mask:
        """The root's mask, without pairs that are in no solution. It may keep any."""
        return allowed


class Calls:
    """The kernels of some constraints, as a table of addresses that other kernels call through.

    The dive and the heuristic are thus compiled once, whatever the constraints are. The addresses
    are valid while this object lives.
    """

    def __init__(self, kernels: Sequence[Kernel], table: Ints, *arguments: Any) -> None:
        """Fill the `table`, a row for each kernel, for calls with arguments of these types."""
        self._workspaces = [pinned(kernel.workspace) for kernel in kernels]
        for row, kernel, workspace in zip(table, kernels, self._workspaces, strict=True):
            row[:] = Callee.of(kernel.entry, workspace, *arguments)

    @staticmethod
    def table(count: int) -> Ints:
        """Room for this many kernels."""
        return np.zeros((count, 2), np.int64)
