"""What the bound costs, in nominal nanoseconds. This is known before any of it is loaded."""

import math

# Past this size a step takes seconds, and memory gigabytes, so the Gilmore-Lawler bound stands in.
LARGEST = 50
# The usual steps at the root, and at a child that starts from its parent.
ROOT_STEPS, NODE_STEPS = 220, 35
# A tree has about `NODES_AT_NO_GAP` nodes, times e for each `GAP_UNIT` in its size times its root's
# gap in spreads of the cost. That is a rough fit to trees on grids and uniform data. Clustered
# data have tiny gaps that close slowly, which `FEWEST_NODES` allows for.
NODES_AT_NO_GAP, GAP_UNIT, FEWEST_NODES = 8, 6.0, 120


def step_work(size: int, width: int) -> float:
    """One step, with its share of projections and certificates."""
    order = size * min(width, size - 1)
    return 1e5 + 3.0 * size**4 + 14.0 * order**2 + 0.05 * order**3


def root_work(size: int, width: int) -> float:
    """A root, from a cold start."""
    return node_work(size, width, ROOT_STEPS)


def node_work(size: int, width: int, steps: int = NODE_STEPS) -> float:
    """A node, with its set-up."""
    return 1e6 + (steps + 3) * step_work(size, width)


def tree_work(size: int, width: int, gap: float) -> float:
    """The tree below a root that leaves this gap, in spreads of the cost."""
    if gap <= 0:
        return 0.0
    nodes = FEWEST_NODES + NODES_AT_NO_GAP * math.exp(min(size * gap / GAP_UNIT, 50))
    # Most nodes lie a few levels down.
    return nodes * node_work(size - size // 8, width)
