"""The open nodes that no worker holds."""

import heapq
import math
from collections.abc import Iterable

from bnb_qap.search.node import Node


class Frontier:
    """A heap of nodes, lowest bound first."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self._heap = sorted(nodes)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        """The least bound of any node."""
        return self._heap[0].bound if self._heap else math.inf

    def add(self, nodes: Iterable[Node]) -> None:
        """Take in more open nodes."""
        for node in nodes:
            heapq.heappush(self._heap, node)

    def take(self, count: int) -> tuple[Node, ...]:
        """Remove and return up to `count` of the best nodes."""
        return tuple(heapq.heappop(self._heap) for _ in range(min(count, len(self._heap))))

    def prune(self, cutoff: float) -> None:
        """Forget all nodes, if even the best has reached the cutoff."""
        if self.bound >= cutoff:
            self._heap.clear()
