"""From the user's problem to the plain QAP that the search solves, and back."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.precision import Precision
from bnb_qap.problem import Pair, Problem, allowed_pairs, is_integer, magnitude
from bnb_qap.subproblem import Subproblem, fix_pairs


@dataclass(frozen=True, eq=False)
class Normalised:
    """A problem as a square minimisation, with diagonals and fixed pairs folded in.

    Attributes
    ----------
    real_rows
        The root's rows from this one on are idle facilities, which fill the spare locations.
    facilities, locations
        The problem's index of each row and column of the root.
    """

    problem: Problem
    root: Subproblem
    precision: Precision
    real_rows: int
    facilities: Ints
    locations: Ints

    def assignment(self, permutation: Ints) -> Ints:
        """The problem's assignment for a permutation of the root."""
        assignment = np.empty(len(self.problem.flow), np.int64)
        assignment[list(self.problem.fixed)] = list(self.problem.fixed.values())
        real = slice(self.real_rows)
        assignment[self.facilities[real]] = self.locations[permutation[real]]
        return assignment

    def wishes(self, pairs: list[Pair]) -> Mask:
        """These pairs of the problem, as a mask on the root."""
        wanted = np.zeros(self.problem.distance.shape, bool)
        for pair in pairs:
            wanted[pair] = True
        return wanted[np.ix_(self.facilities, self.locations)]

    def user_bound(self, bound: float) -> float:
        """A computed bound in the problem's own sense, rounded for integer data."""
        return self.user_value(bound - self.precision.margin)

    def user_value(self, value: float) -> float:
        """A trusted bound in the problem's own sense and number type."""
        if self.precision.step and math.isfinite(value):
            value = math.ceil(value)
        return -value if self.problem.maximize else value


def normalise(problem: Problem) -> Normalised:
    """Negate to minimise, pad with idle facilities, and fold diagonals and fixed pairs in."""
    n, m = problem.linear.shape
    sign = -1 if problem.maximize else 1
    flow, linear, allowed = np.zeros((m, m)), np.zeros((m, m)), np.ones((m, m), bool)
    flow[:n, :n] = sign * problem.flow
    linear[:n] = sign * problem.linear
    allowed[:n] = allowed_pairs(problem)
    distance = problem.distance.astype(float)
    linear += np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    root = Subproblem(flow, distance, linear, 0.0, allowed, np.arange(m), np.arange(m))

    # One facility always stays, and so does a pair both fixed and forbidden: the mask binds them.
    settled = [pair for pair in sorted(problem.fixed.items()) if allowed[pair]][: n - 1]
    if settled:
        root = fix_pairs(root, *np.array(settled).T)
    size = magnitude(problem.flow, problem.distance, problem.linear)
    own = np.arange(root.size)
    return Normalised(
        problem=problem,
        root=replace(root, facilities=own, locations=own),
        precision=Precision.of(root, size, is_integer(problem)),
        real_rows=n - len(settled),
        facilities=root.facilities,
        locations=root.locations,
    )
