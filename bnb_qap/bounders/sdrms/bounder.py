"""SDRMS-ONE, -SUM and -SVD as prepared bounders, with the native solver or a conic one."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol, cast

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.bounders.ascent import Ascent, race
from bnb_qap.bounders.glb import textbook_bound
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.bounders.protocol import Bound
from bnb_qap.bounders.sdrms.model import MODELS
from bnb_qap.bounders.sdrms.native import NativeSolver, Start
from bnb_qap.bounders.sdrms.node import Side, SplitNode, twin_diagonal
from bnb_qap.plain.matrices import symmetric_part
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch

# The native solver's relative accuracy, and its limits on steps, at the root and at other nodes.
ROOT_TOLERANCE, ROOT_STEPS = 1.5e-4, 12_000
FAIR_START = 200
NODE_TOLERANCE, NODE_STEPS = 1e-3, 160
# A node that will not be pruned is left once its bound is known to this share of its gap.
PATIENCE = 0.2
# Steps between checks, times the size cubed: a few tenths of a second.
WORK_BETWEEN_CHECKS = 10**8


class Options(Protocol):
    """The user's choices, as `options.Sdrms` holds and explains them."""

    @property
    def model(self) -> str: ...
    @property
    def solver(self) -> str: ...
    @property
    def split(self) -> str: ...
    @property
    def resplit(self) -> bool: ...


class Hint(NamedTuple):
    """A parent's solver state, and the rows and columns that it refers to."""

    start: Start
    facilities: Ints
    locations: Ints


class NativeAscent(Ascent):
    """The native solver on one node."""

    def __init__(self, side: Side, node: Subproblem, resplit: bool = False) -> None:
        self.side, self._split = side, SplitNode(side, node, resplit)
        super().__init__(self._split.unit * node.size**2, WORK_BETWEEN_CHECKS // node.size**3)
        turned, start = self._split.node, None
        # A fresh splitting has other factors, to which the parent's state does not apply.
        if node.hint and not resplit:
            rows = np.searchsorted(node.hint.facilities, turned.facilities)
            start = node.hint.start.cut(
                rows, np.searchsorted(node.hint.locations, turned.locations)
            )
        self._cold = start is None
        self._solver = NativeSolver(self._split.relaxation, side.root_size, start)

    def run(self, steps: int) -> tuple[Bound | None, float]:
        """Take some steps, and certify them."""
        if self._cold and self.steps:
            self._solver.rebalance()
        self._solver.run(steps)
        bound = self._split.certify(self._solver.multipliers())
        return bound, self._split.in_cost_units(self._solver.objective())

    def outcome(self) -> Bound | None:
        """The best bound, with a hint for the children. None if the solver broke down."""
        turned = self._split.node
        hint = Hint(self._solver.state, turned.facilities, turned.locations)
        return replace(self.best, hint=hint) if self.best.value > -math.inf else None


class PreparedSdrms:
    """One model on one problem. The splitting, and the matrix to split, are settled at the root."""

    def __init__(self, root: Subproblem, options: Options) -> None:
        self._root, self._options = root, options
        self.thread_safe = options.solver == "native"
        choices = {"best": (False, True), "distance": (False,), "flow": (True,)}[options.split]
        sides = [Side(root, MODELS[options.model], split_flow) for split_flow in choices]
        if options.model == "svd":
            # The other two splittings choose their own diagonal.
            sides += [
                Side(root, MODELS["svd"], split_flow, fill=True)
                for split_flow in choices
                if twin_diagonal(symmetric_part(root.flow if split_flow else root.distance)).any()
            ]
        self._side, found = sides[0], None
        if is_feasible(root):
            self._side, found = self._best_at_the_root(sides)
        self._root_bound = found or _fallback(root)

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The certified bound, or the Gilmore-Lawler bound if the solver fails."""
        if np.array_equal(node.allowed, self._root.allowed):
            return self._root_bound
        if not is_feasible(node):
            return Bound(math.inf)
        if self._options.solver != "native":
            return self._conic_bound(self._side, node, self._options.resplit) or _fallback(node)
        ascent = NativeAscent(self._side, node, self._options.resplit)
        ascent.settle(cutoff, NODE_TOLERANCE, NODE_STEPS, PATIENCE)
        return ascent.outcome() or _fallback(node)

    def _best_at_the_root(self, sides: list[Side]) -> tuple[Side, Bound | None]:
        if self._options.solver == "native":
            ascents: list[Ascent] = [NativeAscent(side, self._root) for side in sides]
            # Steps are cheap on a small problem, and one unit of cost is a larger share of it.
            small = min(self._root.size / 40, 1.0)
            tolerance, fair_start = (
                ROOT_TOLERANCE * max(small**3, 0.03),
                int(FAIR_START / small**1.5),
            )
            winner = cast(NativeAscent, race(ascents, tolerance, fair_start, ROOT_STEPS))
            return winner.side, winner.outcome()
        found = [
            (s, self._conic_bound(s, self._root)) for s in sides if not watch.current().stopped
        ]
        solved = [(side, bound) for side, bound in found if bound]
        return max(solved, key=lambda pair: pair[1].value) if solved else (sides[0], None)

    def _conic_bound(self, side: Side, node: Subproblem, resplit: bool = False) -> Bound | None:
        from bnb_qap.bounders.sdrms.conic import solve_conic

        split = SplitNode(side, node, resplit)
        return split.certify(solve_conic(split.relaxation, self._options.solver))


def _fallback(node: Subproblem) -> Bound:
    """A solve that ended because the search was stopped has not failed, and is not counted."""
    return replace(textbook_bound(node), fallback=not watch.current().stopped)
