"""The splitting at one node."""

from dataclasses import replace
from functools import partial

import numpy as np

from bnb_qap.bounders.dnn.certificate import Multipliers
from bnb_qap.bounders.dnn.certifier import Certifier
from bnb_qap.bounders.dnn.cuts import add_up, digits_of
from bnb_qap.bounders.dnn.entrywise import add_pressure, scale_multipliers
from bnb_qap.bounders.dnn.lifting import Turn
from bnb_qap.bounders.dnn.relaxation import Relaxation, even_shares
from bnb_qap.bounders.dnn.space import Space
from bnb_qap.bounders.dnn.start import State, start_cold, start_stored, start_warm
from bnb_qap.bounders.dnn.step import BLOCKS, CLOSING, OPENING, SEPARATION, WHOLE, take_steps
from bnb_qap.bounders.dnn.stored import Stored
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels import large_cone
from bnb_qap.kernels.assignment import solve_assignment
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.pinned import pinned
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints

f32 = np.float32
# The over-relaxation. At 2 this is Peaceman-Rachford, which need not converge.
RELAXATION = 1.75
# The steps from one exact projection onto the cone to the next.
ROUND = 5
# A larger cone is projected in pieces, so that the search can stop between them.
LARGEST_ORDER_AT_ONCE = 1000


class Solver:
    """An iterate, which can be stepped and certified. `values` are its bounds so far, by step."""

    def __init__(
        self, relaxation: Relaxation, penalty: float, start: State | Stored | None
    ) -> None:
        self.relaxation, self.penalty, self.steps = relaxation, penalty, 1
        self.values: dict[int, float] = {}
        parent = start if isinstance(start, State) else None
        self._linear = parent.linear_of(relaxation.node) if parent else relaxation.filled_linear()
        space = Space.make(relaxation, self._linear, penalty)
        if isinstance(start, Stored):
            factor = start_stored(space, relaxation, start, penalty)
        else:
            factor = start_warm(space, relaxation, start, penalty) if start else start_cold(space)
        large_cone.multiply(factor.T, factor, space.dual[:, : len(space.dual)])
        self._space, self._certifier = pinned(space), Certifier(relaxation)
        add_up(space.cuts.active, self._certifier.arrays.cuts)
        self._certifier.arrays.cuts.write_weights(space.weights)
        shares = even_shares(space.size, watch.current().team.pieces)
        self._pieces = [pinned(space.piece(share)) for share in shares]
        # A cold start has its multipliers to find, and a warm one only the duals that match them.
        self._take_steps(1, float(parent is None))

    @property
    def factor(self) -> Floats:
        """The cone's multiplier is ``factor.T @ factor``."""
        return self._space.cone.factor[: self._space.cone.rank[0]]

    @property
    def marginals(self) -> Floats:
        """How much Y uses each pair."""
        return self._space.marginals

    @property
    def strain(self) -> Floats:
        """For each pair, the size of its own term in the cone's multiplier."""
        factor, relaxation = self.factor, self.relaxation
        each = factor[:, :-1].reshape(len(factor), relaxation.size, relaxation.width)
        return ((each @ relaxation.basis.T.astype(f32)) ** 2).sum(axis=0)

    @property
    def stakes(self) -> Floats:
        """For each facility and cluster, the multipliers of the cone and the cuts on its side."""
        factor, relaxation = self.factor, self.relaxation
        each = factor[:, :-1].reshape(len(factor), relaxation.size, relaxation.width)
        z, cuts = relaxation.z[: relaxation.clusters], self._space.cuts.active
        seen = (z @ relaxation.basis).T / np.maximum((z**2).sum(axis=1), 1e-9)
        stakes = ((each @ seen.astype(f32)) ** 2).sum(axis=0)
        *corners, region, _ = digits_of(cuts.keys)
        counts = region < len(z)
        for facility in corners:
            np.add.at(stakes, (facility[counts], region[counts]), cuts.multipliers[counts])
        return self.penalty * stakes

    @property
    def pressure(self) -> Floats:
        """For each pair, the multipliers of Y's signs in its row, weighted by the marginals."""
        m = self.relaxation.size
        add_pressure(self._space, padded_copy(self.marginals, f32), out := padded(m, m, dtype=f32))
        return out[:, :m]

    def state(self, value: float, width: int = 0, turn: Turn | None = None) -> State:
        """What the children start from, if the node has this bound."""
        space, relaxation = self._space, self.relaxation
        return State(
            node=replace(relaxation.node, linear=self._linear, hint=None),
            value=value,
            penalty=self.penalty,
            iterate=space.iterate,
            marginals=space.marginals,
            members=relaxation.members,
            basis=relaxation.basis,
            factor=self.factor.copy(),
            cuts=space.cuts.active.scaled(1),
            duals=self._certifier.duals(),
            width=width,
            turn=turn,
            face=space.face[..., : space.size].copy() if turn else None,
        )

    def take_round(self) -> None:
        """Take `ROUND` steps."""
        self._take_steps(ROUND, RELAXATION)
        self.steps += ROUND

    def _take_steps(self, count: int, relaxation: float) -> None:
        space = self._space
        if space.cone.order <= LARGEST_ORDER_AT_ONCE and not self._pieces:
            take_steps(space, count, relaxation, WHOLE)
        else:
            for step in range(count):
                take_steps(space, 1, relaxation, OPENING)
                self._move_blocks(relaxation)
                take_steps(space, 1, relaxation, CLOSING | SEPARATION * (step == 0))
                onto_cone = large_cone.follow if step < count - 1 else large_cone.project
                onto_cone(space.cone, space.target, space.dual)
        watch.check()

    def _move_blocks(self, relaxation: float) -> None:
        space, pieces = self._space, self._pieces
        watch.share(partial(take_steps, each, 1, relaxation, BLOCKS) for each in pieces or [space])
        for piece in pieces:
            space.crossed_sums[...] += piece.crossed_sums
            space.shares[...] += piece.shares
            piece.crossed_sums[...] = piece.shares[...] = 0

    def certify(self) -> Bound:
        """The bound that the multipliers prove. Raises `LinAlgError` if they are not finite."""
        space = self._space
        found = Multipliers(self.penalty, self.factor, space.cuts.active, space.face, space.linear)
        bound = self._certifier.bound(found)
        self.values[self.steps] = bound.value
        return bound

    def sharpen(self, last: Bound, cutoff: float) -> Bound:
        """Another bound from the multipliers of the `last`, with better duals between pairs."""
        return self._certifier.sharpen(last, cutoff)

    def rounded_cost(self) -> float:
        """The cost of the permutation that is nearest to Y."""
        return self.relaxation.node.cost(rounded(self.relaxation.node, self.marginals))

    def scale_penalty(self, ratio: float) -> None:
        """Change the penalty, and keep Y and the multipliers as they are."""
        space, shrink = self._space, f32(1 / ratio)
        scale_multipliers(space, float(shrink))
        for array in (
            space.flow,
            space.linear,
            space.face,
            space.dual,
            space.weights,
            space.cuts.active.multipliers,
        ):
            array *= shrink
        self.factor[...] *= np.sqrt(shrink)
        self.penalty *= ratio


def rounded(node: Subproblem, marginals: Floats) -> Ints:
    """The allowed permutation that is nearest to the marginals."""
    return solve_assignment(np.where(node.allowed, -marginals.astype(float), np.inf))[2]
