"""SDRMS-ONE, -SUM and -SVD as bounders."""

import math
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Floats
from bnb_qap.bounders.glb import least_products, textbook_bound
from bnb_qap.bounders.linear import assignment_bound
from bnb_qap.bounders.protocol import Bound
from bnb_qap.bounders.sdrms.certificate import certified_costs
from bnb_qap.bounders.sdrms.model import MODELS, Multipliers, Relaxation
from bnb_qap.bounders.sdrms.options import Sdrms
from bnb_qap.subproblem import Subproblem, symmetric_part, transposed


class PreparedSdrms:
    """One model, with the splitting of the flow or of the distance."""

    def __init__(self, root: Subproblem, options: Sdrms, split_flow: bool) -> None:
        self._options, self._model, self._split_flow = options, MODELS[options.model], split_flow
        matrix = symmetric_part(root.flow if split_flow else root.distance)
        self._unit = _unit_of(matrix)
        self._splitting = self._model.split(matrix / self._unit)
        self._root = root
        self._root_bound: Bound | None = None

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The certified bound, or the Gilmore-Lawler bound if the conic solver fails."""
        at_root = np.array_equal(node.allowed, self._root.allowed)
        if at_root and self._root_bound:
            return self._root_bound
        bound = self._bound(transposed(node) if self._split_flow else node)
        if self._split_flow and bound.reduced_costs is not None:
            bound = replace(bound, reduced_costs=bound.reduced_costs.T)
        if at_root:
            self._root_bound = bound
        return bound

    def _bound(self, node: Subproblem) -> Bound:
        from bnb_qap.bounders.sdrms.conic import solve_conic

        stand_in = textbook_bound(node)
        if stand_in.value == math.inf:
            return stand_in
        a, b = symmetric_part(node.flow), symmetric_part(node.distance)
        if self._options.resplit and node.size < self._root.size:
            splitting = self._model.split(b / self._unit)
        else:
            splitting = self._splitting.cut(node.locations)
        # What the model leaves out: the skew parts, and the rounding of the splitting.
        outside = least_products(node.flow - a, node.distance - b)
        outside += least_products(a, b - self._unit * (splitting.b1 - splitting.b2))
        unit = _unit_of(a) * self._unit
        linear = _centred(np.where(node.allowed, node.linear + outside, np.nan)) / unit
        relaxation = Relaxation(self._model, a / _unit_of(a), splitting, linear, node.allowed)
        multipliers = solve_conic(relaxation, self._options.solver)
        if multipliers is None or not _is_finite(multipliers):
            return replace(stand_in, fallback=True)
        return assignment_bound(node, outside + unit * certified_costs(relaxation, multipliers))


def prepare(root: Subproblem, options: Sdrms) -> PreparedSdrms:
    """Split once at the root. By default, the matrix that gives the better root bound."""
    from bnb_qap.bounders.sdrms.conic import check_solver

    check_solver(options.solver)
    if options.split != "best":
        return PreparedSdrms(root, options, options.split == "flow")
    both = [PreparedSdrms(root, options, split_flow) for split_flow in (False, True)]
    return max(both, key=lambda prepared: prepared.bound(root, math.inf).value)


def _unit_of(matrix: Floats) -> float:
    return float(np.abs(matrix).max()) or 1.0


def _centred(linear: Floats) -> Floats:
    """The allowed costs less their row and column minima, which do not move the multipliers."""
    linear = linear - np.nanmin(linear, axis=1, keepdims=True)
    return np.nan_to_num(linear - np.nanmin(linear, axis=0))


def _is_finite(multipliers: Multipliers) -> bool:
    parts = [*multipliers.blocks, multipliers.boxes, multipliers.norms]
    return all(part is None or np.abs(part).max() < 1e100 for part in parts)
