"""The seam between the search and a constraint. docs/contributing.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.kernels.pinned import Callee, pinned
from bnb_qap.objects.loads import Loads
from bnb_qap.plain.layers import Crowd, Layer
from bnb_qap.plain.packings import Packings


class Kernel(NamedTuple):
    """An `@entry` that returns a float, and the NamedTuple of arrays that is its first argument."""

    entry: Callable[..., float]
    workspace: Any


class Tables(NamedTuple):
    """Row `first` at column j allows row `second` at l if bit l of ``bits[number, j]`` is set.

    Each two rows are listed once in each direction.
    """

    first: Ints
    second: Ints
    numbers: Ints
    bits: Ints


class Pricing(NamedTuple):
    """What a constraint makes of a heuristic's moves. The first three forms are the fast ones.

    Attributes
    ----------
    costs, tables, loads
        Costs between pairs of rows, the columns that two rows may take, and limits on loads.
    kernel
        ``entry(workspace, counts, row, column, sign)``, for anything else. The row enters the
        column if `sign` is 1, and leaves it if that is -1. The entry keeps ``counts[i, j]`` up to
        date: the violations that row i would add at column j, with all other rows staying.
    crowds
        Costs between each two rows of a large group.
    """

    costs: tuple[Layer, ...] = ()
    tables: Tables | None = None
    loads: Loads | None = None
    kernel: Kernel | None = None
    crowds: tuple[Crowd, ...] = ()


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
    def pricing(self) -> Pricing:
        """How the heuristic is to price a move."""

    @abstractmethod
    def marks(self) -> tuple[Marks, Marks]:
        """For the rows and for the columns: any relabelling that keeps these keeps `holds`."""

    @abstractmethod
    def among(self, rows: Ints) -> "Constraint":
        """The constraint on these rows, in this order. With any left out, it may only be weaker."""

    def surcharge(self, placed: Ints) -> float:
        """What a soft constraint adds to the cost. It is never negative, so bounders may ignore it.

        The `pruner` must then add to ``path.linear[depth]`` what each pair pays for the one fixed.
        """
        return 0.0

    def links(self) -> Mask | bool:
        """Whether it ties row i to row k. This orders the rows, and finds independent parts."""
        return True

    def precedences(self) -> Ints:
        """The pairs of rows of which it puts the first in an earlier column."""
        return np.zeros((0, 2), int)

    def narrowed(self, allowed: Mask) -> Mask:
        """The root's mask, without pairs that are in no solution. It may keep any."""
        return allowed

    def packings(self, allowed: Mask) -> list[Packings]:
        """Linear limits that every solution within this mask keeps. Bounds put a price on them."""
        return []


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
