"""The open nodes: those of the frontier, and those that workers hold."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from bnb_qap.search.state.frontier import Frontier
from bnb_qap.search.tree.node import Node, Unit


class OpenNodes:
    """Every solution that could beat the cutoff lies below one of these.

    A unit leaves the record only in exchange for the nodes that it left open, so losing one loses
    nothing.
    """

    def __init__(self, nodes: Iterable[Node], room: float) -> None:
        self._frontier = Frontier(room=room)
        self._frontier.add(list(nodes))
        self._lent: dict[int, Unit] = {}

    def __bool__(self) -> bool:
        return bool(self._frontier or self._lent)

    def __iter__(self) -> Iterator[Node]:
        yield from self._frontier
        for unit in self._lent.values():
            yield from unit.nodes

    @property
    def waiting(self) -> int:
        """The number of nodes that no worker holds."""
        return len(self._frontier)

    @property
    def lent(self) -> tuple[Unit, ...]:
        """The units under way."""
        return tuple(self._lent.values())

    @property
    def bound(self) -> float:
        """The least bound of any node."""
        held = (node.bound for unit in self._lent.values() for node in unit.nodes)
        return min(self._frontier.bound, min(held, default=math.inf))

    def lend(self, count: int, unit: Unit) -> Unit:
        """The unit with up to `count` of the nodes that are next in line."""
        unit = replace(unit, nodes=self._frontier.take(count))
        self._lent[id(unit)] = unit
        return unit

    def exchange(self, unit: Unit, nodes: Iterable[Node]) -> None:
        """Take back what is left of a unit, unless the tree has ended without it."""
        if self._lent.pop(id(unit), None):
            self._frontier.add(list(nodes))

    def prune(self, cutoff: float) -> None:
        """Forget the frontier, if even its best node has reached the cutoff."""
        self._frontier.prune(cutoff)
