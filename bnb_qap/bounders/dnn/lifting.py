"""What lifts the bound most with no proof in sight: more steps, a wider cone, or branching.

The root is then bounded in *turns*, each of which starts from the last. None of this bears on
validity.
"""

import logging
import math
from typing import NamedTuple

from bnb_qap.bounders.dnn.climb import Pace
from bnb_qap.bounders.dnn.cost_model import CostModel, MemoryModel

log = logging.getLogger("bnb_qap")

# The steps of a turn. Each has this share of the last one's penalty, which reads the bound off more
# closely, down to a share of the first's.
TURN_STEPS, COOLING, COOLEST = 100, 0.75, 0.15
# A turn gains about this share of the last one's gain. Below a share of the standard deviation,
# the root has settled.
FADING, SETTLED = 0.6, 1e-3
# A wider cone has this many times the directions.
WIDER = 1.5
# A wider cone takes this many turns to close its share of the gap.
WIDENING_TURNS = 2
# That share is this over the square root of the old width, where the root would branch on a line.
WIDENING_GAIN = 0.2
# The same where it would be halved, or has no tree.
WIDENING_GAIN_IF_HALVED = 0.4
# The share itself on clustered sites that would branch on a line. Their regions span far more
# directions than those of a grid, so it does not fall with the width.
WIDENING_GAIN_IF_CLUSTERED = 0.13
# The share of the gap that one level of the tree closes: by halving, and over the size, by a line.
HALVING_GAIN, LINE_GAIN = 0.04, 9.0
# No proof is in sight if its tree takes this many times the work that is left, or this much work.
OUT_OF_SIGHT, HOPELESS = 20.0, 1e15
# Below the root, the lowest node is lifted by this share of its gap at a time. A near aim gives it
# a low penalty and many steps, and spares the nodes that are well above the least bound.
AIM_SHARE = 0.08
# With no deadline, the work that is left is taken to be this many turns.
OPEN_END = 50
# With no cutoff the gap is that to a rounding of Y, which is poor. It is taken to be at most this.
LARGEST_GAP = 3.0


class Turn(NamedTuple):
    """The cone's width and the penalty for one turn, and the first turn's penalty."""

    width: int
    penalty: float
    first_penalty: float

    def pace(self, deviation: float) -> Pace:
        """A fixed number of steps, at a fixed penalty."""
        return Pace(0, TURN_STEPS, TURN_STEPS, 0, self.penalty / deviation, 0.0, math.inf)

    def next(self, width: int) -> "Turn":
        """The turn after this one. A new cone has its multipliers to find, and is not cooled."""
        cooled = max(COOLING * self.penalty, COOLEST * self.first_penalty)
        return Turn(width, cooled if width == self.width else self.penalty, self.first_penalty)


class Standing(NamedTuple):
    """Where the root stands. The gap and the gain are in standard deviations of the cost.

    Attributes
    ----------
    width, full
        The number of the cone's directions, and of all that there are.
    gain
        What a turn adds to the bound, at the latest rate.
    children
        Those of a branching: 2, the size, or 0 if there is no tree.
    clusters
        The number of regions that lie far from all other locations.
    """

    size: int
    width: int
    full: int
    gap: float
    gain: float
    children: int
    clusters: int = 0


def latest_gain(values: dict[int, float]) -> float:
    """From the bounds by step: what a turn would add, at the rate of the last half of one."""
    now = max(values)
    then = max((steps for steps in values if steps <= now - TURN_STEPS // 2), default=min(values))
    return (values[now] - values[then]) * TURN_STEPS / max(now - then, 1)


def is_in_sight(tree_work: float, work_left: float) -> bool:
    """Whether a tree of this work might end."""
    return tree_work < min(OUT_OF_SIGHT * work_left, HOPELESS)


def next_width(root: Standing, memory: MemoryModel, work_left: float) -> int | None:
    """The width of the root's next turn, or None if it should have no more."""
    costs, size, width = memory.costs, root.size, root.width
    gap = root.gap if root.children else min(root.gap, LARGEST_GAP)
    if root.children and is_in_sight(costs.tree_work(size, width, gap), work_left):
        return None
    # For each width that is worth a try, its gain and its work.
    options = {}
    if root.gain > SETTLED:
        options[width] = FADING * root.gain, costs.node_work(size, width, TURN_STEPS)
    wider, turn_work = _wider_turn(root, memory)
    # The first turn of a wider cone already lifts the bound, so only that one has to fit.
    if wider > width and turn_work < work_left:
        options[wider] = gap * _closed_by_widening(root), WIDENING_TURNS * turn_work
    if not options:
        return None
    best = max(options, key=lambda each: options[each][0] / options[each][1])
    gain, work = options[best]
    work_left = OPEN_END * work if work_left == math.inf else work_left
    afterwards = _closed_at_best(root._replace(width=best), memory, work_left - work)
    if not gain + (gap - gain) * afterwards > gap * _closed_by_a_tree(root, costs, work_left):
        return None
    if best > width:
        log.info("dnn widens its cone to %d directions", best)
        tell_the_next_limit(memory, size, best, root.full)
    return best


def tell_the_next_limit(memory: MemoryModel, size: int, width: int, full: int) -> None:
    """If it is the memory that holds the cone to this width, say what a wider one would need."""
    if width < full and memory.widest(size, width, full) == width:
        wider = widened(width, full)
        log.info("a cone of %d directions would need %s", wider, memory.limit_for(size, wider))


def widened(width: int, widest: int) -> int:
    """The next width. It leaves no last, small step to be taken."""
    return math.ceil(WIDER * width) if WIDER**1.5 * width < widest else widest


def _wider_turn(root: Standing, memory: MemoryModel) -> tuple[int, float]:
    """The next width that the memory allows, and the work of one turn with it."""
    wider = widened(root.width, memory.widest(root.size, root.width, root.full))
    return wider, memory.costs.node_work(root.size, wider, TURN_STEPS)


def _closed_at_best(root: Standing, memory: MemoryModel, work: float) -> float:
    """The share of the gap that this work closes, by any number of wider cones and then a tree."""
    by_a_tree = _closed_by_a_tree(root, memory.costs, work)
    wider, turn_work = _wider_turn(root, memory)
    work -= WIDENING_TURNS * turn_work
    if wider == root.width or work < 0:
        return by_a_tree
    first = _closed_by_widening(root)
    rest = _closed_at_best(root._replace(width=wider), memory, work)
    return max(by_a_tree, first + (1 - first) * rest)


def _closed_by_widening(root: Standing) -> float:
    """The share of the gap that the next wider cone closes."""
    if root.children <= 2:
        return WIDENING_GAIN_IF_HALVED / math.sqrt(root.width)
    return WIDENING_GAIN_IF_CLUSTERED if root.clusters else WIDENING_GAIN / math.sqrt(root.width)


def _closed_by_a_tree(root: Standing, costs: CostModel, work: float) -> float:
    """The share of the gap that this work closes. The bound rises only with each whole level."""
    nodes = work / costs.node_work(root.size, root.width, costs.lifting_steps)
    if not 0 < root.children <= nodes:
        return 0.0
    each = HALVING_GAIN if root.children == 2 else min(LINE_GAIN / root.size, 1.0)
    return 1 - (1 - each) ** math.log(nodes, root.children)
