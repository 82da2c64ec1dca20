"""The open nodes that no worker holds."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator

from bnb_qap.search.tree.node import Node

# What Python spends on a node beside its pairs: the tuple, two floats and the header of the bytes.
NODE_OVERHEAD = 200
# The share of a full heap that is set aside to be finished depth-first.
SPILL_SHARE = 0.1
# Hints count this many times, so that a depth-first search has room for its own.
HINT_WEIGHT = 1.5


class Hints:
    """The memory of the hints that nodes hold. Siblings share one, which counts once."""

    def __init__(self) -> None:
        self._holders: Counter[int] = Counter()
        self.nbytes = 0

    def hold(self, node: Node, room: float) -> Node:
        """Count the node's hint, or drop it if it does not fit."""
        if node.hint is None:
            return node
        if id(node.hint) not in self._holders:
            if self.nbytes + node.hint.nbytes > room:
                return node._replace(hint=None)
            self.nbytes += node.hint.nbytes
        self._holders[id(node.hint)] += 1
        return node

    def release(self, node: Node) -> Node:
        """Stop counting the node's hint."""
        if node.hint is not None:
            self._holders[id(node.hint)] -= 1
            if not self._holders[id(node.hint)]:
                del self._holders[id(node.hint)]
                self.nbytes -= node.hint.nbytes
        return node


class Frontier:
    """A heap of nodes, lowest bound first, for as long as it fits in its room.

    When it is full, its worst nodes move to a stack, and are finished depth-first. That frees
    their room, and takes little more: a depth-first search holds only the siblings along one path.
    """

    def __init__(self, room: float = math.inf) -> None:
        self._heap, self.room, self._hints = list[Node](), room, Hints()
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
        if not nodes:
            return
        taken = (len(self) + len(nodes)) * (len(nodes[0].pairs) + NODE_OVERHEAD)
        nodes = [self._hints.hold(node, self.room - taken) for node in nodes]
        if taken + HINT_WEIGHT * self._hints.nbytes > self.room:
            if not self._stack:
                self._spill()
            self._pile(nodes)
            return
        for node in nodes:
            heapq.heappush(self._heap, node)

    def take(self, count: int) -> tuple[Node, ...]:
        """Remove and return up to `count` of the nodes that are next in line."""
        if self._stack:
            nodes = [self._stack.pop()[0] for _ in range(min(count, len(self._stack)))]
        else:
            nodes = [heapq.heappop(self._heap) for _ in range(min(count, len(self._heap)))]
        return tuple(map(self._hints.release, nodes))

    def prune(self, cutoff: float) -> None:
        """Forget all nodes, if even the best has reached the cutoff."""
        if self.bound >= cutoff:
            self._heap, self._stack, self._hints = [], [], Hints()

    def _spill(self) -> None:
        self._heap.sort()
        kept = int(len(self._heap) * (1 - SPILL_SHARE))
        self._pile(self._heap[kept:])
        del self._heap[kept:]

    def _pile(self, nodes: list[Node]) -> None:
        for node in sorted(nodes, key=lambda node: (node.size, node.bound), reverse=True):
            below = self._stack[-1][1] if self._stack else math.inf
            self._stack.append((node, min(node.bound, below)))
