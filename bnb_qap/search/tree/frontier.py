"""The open nodes that no worker holds."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator

from bnb_qap.search.tree.node import Node

# What Python spends on a node beside its pairs: the tuple, two floats and the header of the bytes.
NODE_OVERHEAD = 200
# The share of a full heap that is set aside to be finished depth-first.
SPILL_SHARE = 0.1


class Frontier:
    """A heap of nodes, lowest bound first, for as long as it fits in its room.

    When it is full, its worst nodes move to a stack, and are finished depth-first. That frees
    their room, and takes little more: a depth-first search holds only the siblings along one path.
    """

    def __init__(self, nodes: Iterable[Node] = (), room: float = math.inf) -> None:
        self._heap, self.room = sorted(nodes), room
        # Each node, with the least bound from it down to the bottom.
        self._stack: list[tuple[Node, float]] = []

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Node]:
        return itertools.chain(self._heap, (node for node, _ in self._stack))

    @property
    def bound(self) -> float:
        """The least bound of any node."""
        stacked = self._stack[-1][1] if self._stack else math.inf
        return min(self._heap[0].bound, stacked) if self._heap else stacked

    def add(self, nodes: list[Node]) -> None:
        """Take in more open nodes."""
        if nodes and (len(self) + len(nodes)) * (len(nodes[0].pairs) + NODE_OVERHEAD) > self.room:
            if not self._stack:
                self._spill()
            self._pile(nodes)
            return
        for node in nodes:
            heapq.heappush(self._heap, node)

    def take(self, count: int) -> tuple[Node, ...]:
        """Remove and return up to `count` of the nodes that are next in line."""
        if self._stack:
            return tuple(self._stack.pop()[0] for _ in range(min(count, len(self._stack))))
        return tuple(heapq.heappop(self._heap) for _ in range(min(count, len(self._heap))))

    def prune(self, cutoff: float) -> None:
        """Forget all nodes, if even the best has reached the cutoff."""
        if self.bound >= cutoff:
            self._heap.clear()
            self._stack.clear()

    def _spill(self) -> None:
        self._heap.sort()
        kept = int(len(self._heap) * (1 - SPILL_SHARE))
        self._pile(self._heap[kept:])
        del self._heap[kept:]

    def _pile(self, nodes: list[Node]) -> None:
        for node in sorted(nodes, key=lambda node: (node.size, node.bound), reverse=True):
            below = self._stack[-1][1] if self._stack else math.inf
            self._stack.append((node, min(node.bound, below)))
