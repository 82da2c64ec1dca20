"""What the bound costs, in nominal nanoseconds and in bytes. This is known before it is loaded.

``python -m benchmarks.refit`` measures the coefficients again.
"""

import math
from dataclasses import dataclass

from bnb_qap.system.settings import FRONTIER_SHARE, THREADS_SHARE

STATES_IN_A_DIVE = 6


@dataclass(frozen=True)
class CostModel:
    """The work of a step, a node and a tree, by the size and the width of the cone."""

    # Past this size the basic bound stands in, whatever the memory.
    largest: int = 150
    # Up to this size a node has one thread, and the full cone races the narrow one. A larger node
    # asks for help, and its root starts narrow.
    largest_small: int = 40
    # The coefficients of `step_terms`.
    step: tuple[float, ...] = (3e4, 1.7, 2.5, 0.025)
    # The usual steps at the root, and at a child that starts from its parent.
    root_steps: int = 220
    node_steps: int = 25
    # The steps of a child in all, where it is lifted again and again.
    lifting_steps: int = 100
    # A tree has about `nodes_at_no_gap` nodes, times e for each `gap_unit` in its size times its
    # root's gap. Clustered data have tiny gaps that close slowly, which `fewest_nodes` allows for.
    nodes_at_no_gap: float = 10.0
    gap_unit: float = 9.0
    fewest_nodes: float = 15.0

    def step_work(self, size: int, width: int) -> float:
        """One step, with its share of projections and certificates."""
        return sum(c * term for c, term in zip(self.step, step_terms(size, width), strict=True))

    def node_work(self, size: int, width: int, steps: int | None = None) -> float:
        """A node, with its set-up."""
        steps = self.node_steps if steps is None else steps
        return 2e6 + (steps + 3) * self.step_work(size, width)

    def inherited_work(self, size: int, width: int) -> float:
        """A node that its parent's multipliers prune."""
        return 1e6 + 1.5 * self.step_work(size, width)

    def root_work(self, size: int, width: int) -> float:
        """A root, from a cold start."""
        return self.node_work(size, width, self.root_steps)

    def setup_work(self, size: int) -> float:
        """Loading the kernels, finding regions, and a root on a narrow cone of the usual width."""
        return 6e7 + self.root_work(size, 6)

    def tree_work(self, size: int, width: int, gap: float) -> float:
        """The tree below a root that leaves this gap, in standard deviations of the cost."""
        if gap <= 0:
            return 0.0
        growth = math.exp(min(size * gap / self.gap_unit, 50))
        return (self.fewest_nodes + self.nodes_at_no_gap * growth) * self.usual_work(size, width)

    def usual_work(self, size: int, width: int) -> float:
        """A node of a tree. Most lie a few levels down."""
        return self.node_work(size - size // 8, width)


@dataclass(frozen=True)
class MemoryModel:
    """Which nodes and cones fit under a memory `limit`, in bytes."""

    costs: CostModel
    limit: float = math.inf

    def fits(self, size: int, width: int) -> bool:
        """A small node is bounded under any limit."""
        is_small = size <= self.costs.largest_small
        return size <= self.costs.largest and (is_small or _least_limit(size, width) <= self.limit)

    def widest(self, size: int, width: int, full: int) -> int:
        """The most directions that a cone of this width can grow to, if there are `full` in all."""
        fitting = (
            wider for wider in range(width, full + 1) if _least_limit(size, wider) <= self.limit
        )
        return max(fitting, default=width)

    def limit_for(self, size: int, width: int) -> str:
        """The limit that such a node needs, in words."""
        return f"a memory limit of {math.ceil(_least_limit(size, width) / 1e8) / 10:g}GB"

    def thread_bytes(self, size: int, width: int) -> float:
        """The largest node that fits. Small nodes also leave their states along a dive."""
        size = max(each for each in range(size + 1) if self.fits(each, width))
        dive = STATES_IN_A_DIVE * _iterate_bytes(min(size, self.costs.largest_small))
        return _node_bytes(size, width) + dive


def _least_limit(size: int, width: int) -> float:
    """A thread must have room for the node, and the open nodes for the state that it leaves."""
    state = _iterate_bytes(size) + 20.0 * size**3 + 4.0 * (size * min(width, size)) ** 2
    return max(_node_bytes(size, width) / THREADS_SHARE, state / FRONTIER_SHARE)


def _node_bytes(size: int, width: int) -> float:
    """The iterate and its parent's, the duals between pairs, and the cone's matrices."""
    return 2 * _iterate_bytes(size) + 116.0 * size**3 + 68.0 * (size * min(width, size)) ** 2


def _iterate_bytes(size: int) -> float:
    """The upper blocks in float32, with their rows padded to whole vectors."""
    return 2.0 * size**2 * (size + 1) * 16 * math.ceil(size / 16)


def step_terms(size: int, width: int) -> tuple[float, ...]:
    """What a step's work is made of: a call, a pass over all entries, and the cone's algebra."""
    order = size * min(width, size - 1)
    return 1.0, size**4, order**2, order**3


@dataclass(frozen=True)
class CapacitatedCosts:
    """The same in the capacitated form, by the number of open pairs."""

    # Past this many rows times columns, the basic bound stands in.
    largest: int = 1600
    # A call, and for each step the coefficients of the matrix's order to the powers 0, 2 and 3.
    call: float = 1e6
    step: tuple[float, float, float] = (3e5, 18.0, 0.05)
    root_steps: int = 220
    node_steps: int = 30
    # The share of the root's pairs that a usual node has left.
    usual_share: float = 0.45
    # As in `CostModel`.
    nodes_at_no_gap: float = 14.0
    gap_unit: float = 10.0

    def step_work(self, order: float) -> float:
        """One step, with its share of projections, certificates and set-ups."""
        return self.step[0] + order**2 * (self.step[1] + order * self.step[2])

    def work_of(self, orders: list[int]) -> float:
        """A node that took steps of these orders."""
        return self.call + sum(map(self.step_work, orders))

    def node_work(self, pairs: float) -> float:
        """A node that starts from its parent."""
        return self.call + self.node_steps * self.step_work(self.usual_share * pairs)

    def root_work(self, pairs: int) -> float:
        """A root, from a cold start."""
        return self.call + self.root_steps * self.step_work(pairs)

    def setup_work(self, pairs: int) -> float:
        """Loading the kernels, and the root."""
        return 2e8 + self.root_work(pairs)

    def tree_work(self, size: int, pairs: int, gap: float) -> float:
        """The tree below a root that leaves this gap, in standard deviations of the cost."""
        if gap <= 0:
            return 0.0
        growth = math.exp(min(size * gap / self.gap_unit, 50))
        return self.nodes_at_no_gap * growth * self.node_work(pairs)
