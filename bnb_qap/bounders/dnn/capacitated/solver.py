"""The splitting at one node. It begins again whenever it has ruled out enough pairs."""

import math

import numpy as np

from bnb_qap.bounders.dnn.capacitated import start
from bnb_qap.bounders.dnn.capacitated.certificate import Multipliers, pair_bounds
from bnb_qap.bounders.dnn.capacitated.relaxation import ONE, Node, Relaxation
from bnb_qap.bounders.dnn.capacitated.start import State
from bnb_qap.bounders.dnn.capacitated.step import Space, price_cuts, take_steps
from bnb_qap.bounders.dnn.cuts import CutSum, add_up
from bnb_qap.bounders.dnn.solver import LARGEST_ORDER_AT_ONCE, ROUND
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels import large_cone
from bnb_qap.kernels.pinned import pinned
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Mask

f32 = np.float32
# Each step goes this far past its point.
RELAXATION = 1.6
# It begins again once this share of the pairs is left, and after this many steps if there may be
# better slacks.
SHRUNK, SEPARATION_STEPS = 0.85, 30
# A slack is of use while its multipliers, weighted by the marginals, add up to this.
USEFUL = 1e-3


class Solver:
    """An iterate, which can be stepped and certified.

    Attributes
    ----------
    bounds
        For each pair of the model, a bound on the solutions that hold it and are below the cutoff.
    spans
        The order of Y at each step so far.
    """

    def __init__(self, node: Node, penalty: float, parent: State | None, cutoff: float) -> None:
        self.penalty, self.steps, self._cutoff = penalty, 1, cutoff
        self.bounds = np.where(node.allowed, -math.inf, math.inf)
        self.spans: list[int] = []
        self._begin(node, parent)

    def _begin(self, node: Node, earlier: State | None) -> None:
        primal = start.guessed_primal(node, earlier)
        self.relaxation = relaxation = Relaxation(node, start.chosen_slacks(node, primal, earlier))
        if not len(relaxation.face):
            raise np.linalg.LinAlgError("the equations leave no face")
        watch.check()
        self._space, self._begun_at = pinned(Space.make(relaxation)), self.steps
        space, span, primal = self._space, relaxation.span, start.with_slacks(relaxation, primal)
        space.primal[:, :span], space.priced[:, :span] = primal, relaxation.costs / self.penalty
        space.target[:, :span] = primal + start.first_multiplier(relaxation, earlier) / self.penalty
        if earlier and space.cuts.region_count:
            kept = earlier.cuts.among(np.isin(earlier.free, node.free))
            space.cuts.take_on(kept.scaled(1 / self.penalty))
            cut_sum = CutSum.make(node.model.members.mean(axis=1), len(node.free))
            add_up(space.cuts.active, cut_sum)
            cut_sum.write_weights(space.cuts.change)
            price_cuts(space)
        self._take_steps(1, 1.0)

    @property
    def marginals(self) -> Floats:
        """How much Y uses each pair of the model."""
        node = self.relaxation.node
        marginals = node.taken.astype(float)
        marginals.ravel()[node.pairs] = self._space.primal[0, 1 : 1 + len(node.pairs)] / ONE
        return marginals

    @property
    def allowed(self) -> Mask:
        """The pairs that are not ruled out."""
        return self.bounds < self._cutoff

    def state(self, value: float) -> State:
        """What the children start from, if the node has this bound."""
        space, relaxation, node = self._space, self.relaxation, self.relaxation.node
        span, count = relaxation.span, len(node.pairs) + 1
        multiplier = space.target[:, :span] - space.primal[:, :span]
        pressure = np.maximum(multiplier[count:], 0) @ np.maximum(space.primal[0, :span], 0)
        return State(
            value=value,
            penalty=self.penalty,
            allowed=node.allowed,
            pairs=node.pairs,
            free=node.free,
            slacks=relaxation.slacks,
            forms=relaxation.forms.astype(f32),
            useful=relaxation.slacks[pressure > USEFUL],
            factor=space.cone.factor[: space.cone.rank[0], :count].copy(),
            multiplier=multiplier * f32(self.penalty),
            cuts=space.cuts.active.scaled(self.penalty),
        )

    def take_round(self) -> None:
        """Take `ROUND` steps."""
        node, allowed = self.relaxation.node, self.allowed
        has_shrunk = allowed.ravel()[node.pairs].mean() < SHRUNK
        has_choice = (node.may_bind & ~node.model.is_load[:, None]).any()
        if has_shrunk or (has_choice and self.steps >= self._begun_at + SEPARATION_STEPS):
            smaller = Node.of(node.model, allowed)
            if smaller and len(smaller.pairs):
                self._begin(smaller, self.state(math.nan))
        self._take_steps(ROUND, RELAXATION)
        self.steps += ROUND

    def _take_steps(self, count: int, relaxation: float) -> None:
        space = self._space
        if space.span <= LARGEST_ORDER_AT_ONCE:
            take_steps(space, count, relaxation)
        else:
            for onto_cone in [large_cone.follow] * (count - 1) + [large_cone.project]:
                take_steps(space, 0, relaxation)
                onto_cone(space.cone, space.target, space.primal)
        self.spans += [space.span] * count
        watch.check()

    def multipliers(self) -> Multipliers:
        """Those of the last exact projection."""
        space, span, cone = self._space, self.relaxation.span, self._space.cone
        below = cone.order - cone.rank[0]
        roots = np.sqrt(np.maximum(-cone.eigen.values[:below, None], 0))
        factor = cone.vectors[:below, :span] * roots
        face = space.primal[:, :span] - space.target[:, :span]
        return Multipliers(self.penalty, factor, space.cuts.active, face)

    def certify(self) -> Bound:
        """The bound that the multipliers prove. Raises `LinAlgError` if they are not finite."""
        node, flat = self.relaxation.node, self.bounds.ravel()
        found = np.maximum(flat[node.pairs], pair_bounds(self.relaxation, self.multipliers()))
        flat[node.pairs], self.bounds[~node.allowed] = found, math.inf
        value = float(np.minimum.reduceat(found, node.starts).max())
        if value < self._cutoff and found.max() >= self._cutoff:
            smaller = Node.of(node.model, self.allowed)
            self.bounds[~smaller.allowed if smaller else ...] = math.inf
            if smaller is None or not len(smaller.pairs):
                value = smaller.constant() if smaller else math.inf
        # Pairs that were ruled out may have solutions as low as the cutoff.
        return Bound(min(value, self._cutoff))

    def sharpen(self, last: Bound, cutoff: float) -> Bound:
        """The same bound: this certificate has no assignment problems, whose duals could help."""
        return last

    def rounded_cost(self) -> float:
        """The cost of the solution that is nearest to Y, or infinity if that is not feasible."""
        node, marginals = self.relaxation.node, self.marginals
        chosen = np.arange(marginals.shape[1]) == marginals.argmax(axis=1)[:, None]
        leaf = Node.of(node.model, chosen)
        return leaf.constant() if leaf else math.inf

    def scale_penalty(self, ratio: float) -> None:
        """Change the penalty, and keep Y and the multipliers as they are."""
        space, shrink = self._space, f32(1 / ratio)
        space.target[...] = space.primal + (space.target - space.primal) * shrink
        space.priced[...] *= shrink
        space.cuts.active.multipliers[...] *= shrink
        self.penalty *= ratio
