"""The types that the public functions accept. Optional packages appear as what is used of them."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike, NDArray


class Frame(Protocol):
    """A pandas, Polars or Arrow table."""

    @property
    def columns(self) -> Iterable[Any]: ...


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def toarray(self) -> NDArray[Any]: ...


class Labelled(Protocol):
    """One of the package's own tables."""

    @property
    def rows(self) -> Iterable[Hashable] | None: ...


class Graph(Protocol):
    """A NetworkX graph."""

    def is_directed(self) -> bool: ...


class Keyed(Protocol):
    """A mapping, or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class DaskClient(Protocol):
    """A `distributed.Client`."""

    def register_plugin(self, plugin: Any) -> Any: ...


# A facility or a location: its name, or its position from 0.
Name = Hashable
Matrix = ArrayLike | Frame | Sparse | Labelled
# Coordinates by name.
Points = Mapping[Any, Sequence[float]]
Metric = str | Callable[[NDArray[Any], NDArray[Any]], float]
# The location of each facility in order, or ``{facility: location}``.
Assignment = Sequence[Name] | NDArray[Any] | Keyed
# One number for all, one for each in order, or some by name.
Amounts = float | Sequence[float] | NDArray[Any] | Keyed | Frame
File = str | os.PathLike[str]
