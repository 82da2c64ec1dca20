"""SDRMS-ONE, -SUM and -SVD as prepared bounders, with the native solver or a conic one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bnb_qap.bounders.glb.bounder import GilmoreLawler, textbook_bound
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.bounders.protocol import Bound, PreparedBounder
from bnb_qap.bounders.sdrms.formulations import MODELS
from bnb_qap.bounders.sdrms.native import NativeSdrms
from bnb_qap.bounders.sdrms.node import Side, SplitNode, twin_diagonal
from bnb_qap.bounders.sdrms.root import heats, race
from bnb_qap.bounders.sdrms.space import Data
from bnb_qap.presolve.matrices import symmetric_part
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch

# The nominal nanoseconds that Python takes for a turn at the root.
TURN_WORK = 3e5


def prepare(
    root: Subproblem, model: str, solver: str, split: str, resplit: bool
) -> PreparedBounder:
    """Settle the splitting, and the matrix to split, at the root."""
    if not is_feasible(root):
        return GilmoreLawler().prepare(root)
    sides = sides_of(root, model, split)
    if solver != "native":
        return ConicSdrms(root, sides, solver, resplit)
    winner = race(root, sides)
    return Resplit(winner.side, winner.bounder()) if resplit else winner.bounder()


def sides_of(root: Subproblem, model: str, split: str) -> list[Side]:
    """The splittings that are worth a try."""
    choices = {"best": (False, True), "distance": (False,), "flow": (True,)}[split]
    sides = [Side(root, MODELS[model], split_flow) for split_flow in choices]
    if model == "svd":
        # The other two splittings choose their own diagonal.
        sides += [
            Side(root, MODELS["svd"], split_flow, fill=True)
            for split_flow in choices
            if twin_diagonal(symmetric_part(root.flow if split_flow else root.distance)).any()
        ]
    return sides


def rising_bounds(root: Subproblem, to_beat: Callable[[], float]) -> Iterator[tuple[float, float]]:
    """The best root bound of all models after each turn, and the work of that turn.

    A model has turns for as long as it may pass the bound `to_beat`.
    """
    # SVD is quick to set up, and SUM tends to be the best in the end.
    sides = (side for model in ("svd", "sum", "one") for side in sides_of(root, model, "best"))
    for leader, work in heats(root, sides, to_beat):
        yield leader.best, work + TURN_WORK


class Resplit:
    """The native solver on a fresh splitting at each node, which is computed in Python."""

    thread_safe = True

    def __init__(self, side: Side, native: NativeSdrms) -> None:
        self._side, self._native = side, native

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The solver starts from the root's point."""
        side, root = self._side, self._native.root
        matrix, free = (
            (node.flow, node.facilities) if side.split_flow else (node.distance, node.locations)
        )
        data = Data.make(root, side, side.split_afresh(symmetric_part(matrix), free), free)
        return NativeSdrms(root, data, self._native.start).bound(node, cutoff)


class ConicSdrms:
    """The models in CVXPY. Where the solver fails, the Gilmore-Lawler bound stands in."""

    def __init__(self, root: Subproblem, sides: list[Side], solver: str, resplit: bool) -> None:
        self._root, self._solver, self._resplit = root, solver, resplit
        found = [(s, self._solve(s, root, False)) for s in sides if not watch.current().stopped]
        solved = [(side, bound) for side, bound in found if bound]
        self._side, self._root_bound = (
            max(solved, key=lambda pair: pair[1].value) if solved else (sides[0], _fallback(root))
        )

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The certified bound."""
        if np.array_equal(node.allowed, self._root.allowed):
            return self._root_bound
        if not is_feasible(node):
            return Bound(math.inf)
        return self._solve(self._side, node, self._resplit) or _fallback(node)

    def _solve(self, side: Side, node: Subproblem, resplit: bool) -> Bound | None:
        from bnb_qap.bounders.sdrms.conic import solve_conic

        split = SplitNode(side, node, resplit)
        return split.certify(solve_conic(split.relaxation, self._solver))


def _fallback(node: Subproblem) -> Bound:
    """A solve that ended because the search was stopped has not failed, and is not counted."""
    return replace(textbook_bound(node), fallback=not watch.current().stopped)
