"""The bounder ``dnn``."""

import logging
import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bnb_qap.bounders.dnn.capacitated.bounder import CapacitatedDnn
from bnb_qap.bounders.dnn.climb import (
    ALONE,
    CAPACITATED,
    CLUSTERED,
    COLD,
    LARGE,
    WARM,
    Pace,
    Paces,
    climb,
)
from bnb_qap.bounders.dnn.cost_model import CapacitatedCosts, CostModel, MemoryModel
from bnb_qap.bounders.dnn.guidance import best_split, subtree_weights
from bnb_qap.bounders.dnn.inheritance import can_inherit, inherited_bound
from bnb_qap.bounders.dnn.lifting import (
    AIM_SHARE,
    Standing,
    Turn,
    is_in_sight,
    latest_gain,
    next_width,
    tell_the_next_limit,
)
from bnb_qap.bounders.dnn.regions import find_regions
from bnb_qap.bounders.dnn.relaxation import Geometry, Relaxation
from bnb_qap.bounders.dnn.rounding import widest_written
from bnb_qap.bounders.dnn.solver import Solver, rounded
from bnb_qap.bounders.dnn.start import State
from bnb_qap.bounders.dnn.stored import Stored
from bnb_qap.bounders.dnn.writing import KeepingSolver, without_penalties, written_bound
from bnb_qap.bounders.glb.bounder import textbook_bound
from bnb_qap.bounders.guided import GuidedBound, Split, StoredHint, StrongBounder, no_weaker_than
from bnb_qap.bounders.protocol import Bound
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.matrices import transposed
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch

log = logging.getLogger("bnb_qap")

# The narrow cone has a direction for each region, up to this many. It is not worth having with
# more than this share of all directions.
NARROW, WIDEST = 12, 0.65
# Where few pairs are allowed, the cone's order is held to this many times their number.
ORDER_PER_PAIR = 5
# A certificate costs as much as a step for each ten facilities, so a large node takes fewer.
SIZE_PER_STRIDE = 20


@dataclass(frozen=True)
class Dnn:
    """The doubly nonnegative bound, with cuts on regions."""

    name = "dnn"
    # Regions that explain less than this share of their matrix are not worth their cuts.
    useful_fit: float = 0.9
    cold: Pace = COLD
    warm: Pace = WARM
    large: Pace = LARGE
    clustered: Pace = CLUSTERED
    costs: CostModel = field(default_factory=CostModel)
    capacitated_paces: Paces = CAPACITATED
    capacitated_costs: CapacitatedCosts = field(default_factory=CapacitatedCosts)
    # Each bound in the square form comes with a step of a proof, and is no higher than that shows.
    writes: bool = False

    def prepare(self, root: Subproblem) -> "PreparedDnn | CapacitatedDnn":
        """In the square form, find the regions among the indices of the matrix they fit better."""
        if isinstance(root, Capacitated):
            return CapacitatedDnn(root, self.capacitated_paces, self.capacitated_costs)
        fits = [find_regions(matrix) for matrix in (root.distance, root.flow)]
        flipped = fits[1].explained > fits[0].explained
        regions = fits[flipped]
        if regions.explained < self.useful_fit:
            regions = regions._replace(members=regions.members[:0], rank=0, clusters=0)
        directions = regions.directions[:, : ORDER_PER_PAIR * int(root.allowed.sum()) // root.size]
        if self.writes:
            # The squares that a proof had to leave out would cost more than a wider cone gains.
            directions = directions[:, : widest_written(min(root.size, self.costs.largest))]
        model = Geometry.of(
            transposed(root) if flipped else root, regions.members, directions, regions.clusters
        )
        full, narrow = directions.shape[1], min(regions.rank, NARROW)
        narrow = narrow if 0 < narrow <= WIDEST * full else full
        width = narrow if root.size > self.costs.largest_small else full
        return PreparedDnn(self, root, model, flipped, width, narrow, MemoryModel(self.costs))


@dataclass(frozen=True, eq=False)
class PreparedDnn(StrongBounder):
    """The bound for one problem. If it is `flipped`, the model's locations are the facilities.

    Attributes
    ----------
    width, narrow
        The number of the cone's directions at a cold start, and in the narrow form.
    aim
        A node that gets this far is left for later, as if it had reached the cutoff.
    """

    tuning: Dnn
    root: Subproblem
    model: Geometry
    flipped: bool
    width: int
    narrow: int
    memory: MemoryModel
    aim: float = math.inf

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the cost."""
        return Relaxation(self.model.up_to(1), self._oriented(self.root)).deviation()

    def narrowed(self) -> "PreparedDnn | None":
        """A cheaper and weaker bound, whose cone holds only the directions of the regions."""
        return replace(self, width=self.narrow) if self.narrow < self.width else None

    def within(self, limit: float) -> "PreparedDnn":
        """Large nodes are bounded only as far as the limit allows. It says what more would need."""
        memory, size = replace(self.memory, limit=limit), self.root.size
        if not self.memory.fits(size, self.width):
            log.info("dnn bounds no node of more than %d facilities", memory.costs.largest)
        elif not memory.fits(size, self.width):
            log.info("the root of dnn would need %s", memory.limit_for(size, self.width))
        else:
            tell_the_next_limit(memory, size, self.width, self.model.width)
        return replace(self, memory=memory)

    def lifting(self, reached: float, cutoff: float) -> "PreparedDnn | None":
        """Only below a large root, and with no proof in sight."""
        work_left, gap = watch.current().work_left, cutoff - reached
        if self.root.size <= self.tuning.costs.largest_small or work_left is None:
            return None
        if gap == math.inf or is_in_sight(self.tree_work(gap), work_left):
            return None
        return replace(self, aim=reached + AIM_SHARE * gap)

    def root_work(self) -> float:
        """The work of the root's first turn."""
        fits = self.memory.fits(self.root.size, self.width)
        return self.tuning.costs.root_work(self.root.size, self.width) if fits else math.inf

    def node_work(self, size: int) -> float:
        """The work of a child that starts from its parent."""
        return self.tuning.costs.node_work(size, self.width)

    def tree_work(self, gap: float) -> float:
        """A guess at the work of the whole tree."""
        return self.tuning.costs.tree_work(self.root.size, self.width, gap / self.deviation)

    def thread_bytes(self) -> float:
        """As the memory model has it."""
        return self.memory.thread_bytes(self.root.size, self.width)

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The certified bound."""
        stand_in = textbook_bound(node)
        if stand_in.value >= cutoff:
            return stand_in
        if not self.memory.fits(node.size, self.width):
            return replace(stand_in, fallback=True)
        bound: Callable[[Subproblem, float], GuidedBound] = self._bound
        if self.tuning.writes:
            bound = partial(without_penalties, bound, stand_in)
        is_large = node.size > self.tuning.costs.largest_small
        with watch.current().team.wanted() if is_large else nullcontext():
            return no_weaker_than(stand_in, lambda: bound(node, cutoff))

    def _oriented(self, node: Subproblem) -> Subproblem:
        return transposed(node) if self.flipped else node

    def _bound(self, node: Subproblem, cutoff: float) -> GuidedBound:
        is_root = np.array_equal(node.allowed, self.root.allowed)
        start = self._start(node, is_root)
        turn = start.turn if start and is_root else None
        width = turn.width if turn else start.width if isinstance(start, State) else self.width
        relaxation = Relaxation(self.model.up_to(width), self._oriented(node))
        aim = min(self.aim, cutoff)
        if isinstance(start, State) and (inherited := self._inherited(relaxation, start, aim)):
            return _left(inherited, node, cutoff)
        pace = turn.pace(self.deviation) if turn else self._pace(node.size, bool(start), cutoff)
        stride = max(node.size // SIZE_PER_STRIDE, 1)
        # A bound that is only passed on the way is in no proof.
        begin, reports = (KeepingSolver, False) if self.tuning.writes else (Solver, is_root)
        (solver, best), step = climb(relaxation, start, pace, aim, reports, begin, stride), None
        if isinstance(solver, KeepingSolver):
            best, step = written_bound(relaxation, solver.best, best.value, aim, self.flipped)
        work = self.tuning.costs.node_work(node.size, relaxation.width, solver.steps)
        if best.value >= aim or best.reduced_costs is None:
            return _left(GuidedBound(best.value, work=work, step=step), node, cutoff)
        gap = cutoff - best.value
        split = best_split(solver, relaxation.node.allowed & (best.reduced_costs < gap), gap)
        if is_root and not pace.settles:
            last = turn or Turn(width, solver.penalty, solver.penalty)
            turn = self._next_turn(last, solver, best.value, cutoff, split)
        reduced, marginals, weights = (
            table.T if self.flipped else table
            for table in (best.reduced_costs, solver.marginals, subtree_weights(solver))
        )
        return GuidedBound(
            best.value,
            reduced,
            hint=solver.state(best.value, width, turn),
            suggestion=rounded(node, marginals),
            work=work,
            weights=weights if cutoff < math.inf else None,
            split=split and split._replace(by_column=self.flipped),
            again=turn is not None,
            step=step,
        )

    def _inherited(self, relaxation: Relaxation, parent: State, aim: float) -> GuidedBound | None:
        """The bound of the parent's multipliers, if that reaches the aim."""
        if aim == math.inf or not can_inherit(relaxation, parent):
            return None
        (bound, certifier), step = inherited_bound(relaxation, parent, aim), None
        if self.tuning.writes and bound.value >= aim:
            proved = certifier.relaxation, certifier.found, bound.value
            bound, step = written_bound(*proved, aim, self.flipped)
        work = self.tuning.costs.inherited_work(relaxation.size, relaxation.width)
        return GuidedBound(bound.value, work=work, step=step) if bound.value >= aim else None

    def _start(self, node: Subproblem, is_root: bool) -> State | Stored | None:
        """What the node's hint holds, if that suits it."""
        if isinstance(node.hint, StoredHint) and is_root:
            widest = self.memory.widest(node.size, self.width, self.model.width)
            return Stored.of(node.hint, self.model.members, widest)
        return node.hint if isinstance(node.hint, State) and node.hint.can_start(node) else None

    def _pace(self, size: int, is_warm: bool, cutoff: float) -> Pace:
        tuning = self.tuning
        takes_turns = cutoff < math.inf or watch.current().work_left is not None
        if not is_warm and takes_turns and size > tuning.costs.largest_small:
            return tuning.large
        cold = tuning.clustered if self.model.clusters else tuning.cold
        return Paces(cold, tuning.warm, ALONE).of(is_warm, cutoff)

    def _next_turn(
        self, last: Turn, solver: Solver, value: float, cutoff: float, split: Split | None
    ) -> Turn | None:
        """The root's next turn, if it is to have one. At a small root the two cones race."""
        work_left = watch.current().work_left
        if work_left is None or self.root.size <= self.tuning.costs.largest_small:
            return None
        log.debug("the root of dnn has %r with %d directions", value, last.width)
        standing = Standing(
            *(self.root.size, last.width, self.model.width),
            gap=(min(cutoff, solver.rounded_cost()) - value) / self.deviation,
            gain=latest_gain(solver.values) / self.deviation,
            children=0 if cutoff == math.inf else 2 if split else self.root.size,
            clusters=self.model.clusters,
        )
        width = next_width(standing, self.memory, work_left)
        return last.next(width) if width else None


def _left(bound: GuidedBound, node: Subproblem, cutoff: float) -> GuidedBound:
    """A node that has reached its aim is pruned, or else left for later.

    It then keeps its parent's state, which its siblings share: its own would fill the memory.
    """
    return bound if bound.value >= cutoff else replace(bound, hint=node.hint, again=True)
