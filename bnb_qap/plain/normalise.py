"""From the user's problem to the plain QAP that the search solves, and back."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.plain.matrices import fix_pairs
from bnb_qap.plain.penalties import Compression, Tables
from bnb_qap.plain.precision import Precision, sums_are_exact
from bnb_qap.plain.terms import Terms
from bnb_qap.problem import Pair, Problem, allowed_pairs, is_integer, is_whole
from bnb_qap.subproblem import Subproblem


@dataclass(frozen=True, eq=False)
class Normalised:
    """A problem as a square minimisation, with diagonals and fixed pairs folded in.

    Attributes
    ----------
    real_rows
        The root's rows from this one on are idle facilities, which fill the spare locations.
    facilities, locations
        The problem's index of each row and column of the root.
    scaled_to, compression, glb_only
        Set by `plain.scaling.scaled_to`: the permutation by whose cost penalties were brought down,
        how costs then differ from the problem's, and whether the margin holds for GLB alone.
    """

    problem: Problem
    root: Subproblem
    precision: Precision
    real_rows: int
    facilities: Ints
    locations: Ints
    scaled_to: Ints | None = None
    compression: Compression | None = None
    glb_only: bool = False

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

    def is_too_coarse(self, cost: float) -> bool:
        """Whether an answer of this cost has to be exact, though sums at this scale are not."""
        precision = self.precision
        if precision.step or precision.is_unbeatable(cost):
            return False
        exact = sums_are_exact(cost, precision.rewards)
        return is_integer(self.problem) or (exact and is_whole(self.problem))

    def user_bound(self, bound: float) -> float:
        """A computed bound in the problem's own sense, rounded for integer data."""
        return self.signed(self.true_value(bound - self.precision.margin))

    def true_value(self, value: float) -> float:
        """A trusted bound of the root in the problem's own units and number type."""
        value = max(value, -self.precision.rewards - self.precision.noise)
        if not math.isfinite(value):
            return value
        exact = self.compression.true_bound(value) if self.compression else Fraction(value)
        if is_integer(self.problem) or (self.precision.step and abs(exact) < EXACT_LIMIT):
            return math.ceil(exact)
        return float(exact)

    def signed(self, value: float) -> float:
        """A value of the minimisation in the problem's own sense, or the other way round."""
        return -value if self.problem.maximize else value


def signed_tables(problem: Problem) -> Tables:
    """The flow, the distance and the linear term of the problem as a minimisation."""
    if problem.maximize:
        return -problem.flow, problem.distance, -problem.linear
    return problem.flow, problem.distance, problem.linear


def normalise(problem: Problem, terms: Terms | None = None, cost: float = math.inf) -> Normalised:
    """Pad with idle facilities, and fold diagonals and fixed pairs in.

    `terms` may stand in for the problem's own, in a search for solutions up to this `cost`.
    """
    terms = terms or Terms.of(*signed_tables(problem), allowed_pairs(problem))
    n, m = terms.allowed.shape
    flow, linear, allowed = np.zeros((m, m)), np.zeros((m, m)), np.ones((m, m), bool)
    flow[:n, :n], linear[:n], allowed[:n] = terms.flow, terms.linear.sum(axis=0), terms.allowed
    root = Subproblem(flow, terms.distance, linear, 0.0, allowed, np.arange(m), np.arange(m))

    # One facility always stays, and so does a pair both fixed and forbidden: the mask binds them.
    settled = [pair for pair in sorted(problem.fixed.items()) if allowed[pair]][: n - 1]
    if settled:
        root = fix_pairs(root, *np.array(settled).T)
    own = np.arange(root.size)
    return Normalised(
        problem=problem,
        root=replace(root, facilities=own, locations=own),
        precision=Precision.of(root, terms, is_whole(problem), cost),
        real_rows=n - len(settled),
        facilities=root.facilities,
        locations=root.locations,
    )
