"""A root, and the way back from it to the model."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bnb_qap.model.mask import Pair
from bnb_qap.model.model import Model
from bnb_qap.presolve.capacitated import Capacitated, Sparse
from bnb_qap.presolve.penalties import Compression
from bnb_qap.presolve.precision import Precision
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Ints, Mask
from bnb_qap.system.floats import EXACT_LIMIT


@dataclass(frozen=True, eq=False)
class Normalised:
    """A problem as a minimisation with its diagonals folded in: square, or a `Capacitated`.

    Attributes
    ----------
    real_rows
        The root's rows from this one on are idle facilities, which fill the spare locations.
    facilities, locations
        The problem's index of each row and column of the root. If it is `turned`, the rows are
        the problem's locations, and the columns its facilities.
    scaled_to, compression, basic_only
        Set by `presolve.scaling.scaled_to`: the permutation by whose cost penalties were brought
        down, how costs then differ from the problem's, and whether the margin holds only for the
        basic bound.
    """

    model: Model
    root: Subproblem
    precision: Precision
    real_rows: int
    facilities: Ints
    locations: Ints
    turned: bool = False
    scaled_to: Ints | None = None
    compression: Compression | None = None
    basic_only: bool = False

    @property
    def is_capacitated(self) -> bool:
        """Whether the root has the capacitated form."""
        return isinstance(self.root, Capacitated)

    @property
    def is_sparse(self) -> bool:
        """Whether the root has too many rows for a tree."""
        return isinstance(self.root, Sparse)

    @property
    def span(self) -> int:
        """The number of the root's rows or columns, whichever is larger."""
        return max(self.root.linear.shape)

    def assignment(self, permutation: Ints) -> Ints:
        """The problem's assignment for a permutation of the root."""
        model, real = self.model, slice(self.real_rows)
        placed = np.full(len(model.linear), -1)
        if not self.is_capacitated:
            placed[list(model.mask.fixed)] = list(model.mask.fixed.values())
        placed[self.facilities[real]] = self.locations[permutation[real]]
        if (aside := placed < 0).any():
            left = model.seats - np.bincount(placed[~aside], minlength=len(self.locations))
            placed[aside] = np.searchsorted(np.cumsum(left), np.arange(aside.sum()), side="right")
        return np.argsort(placed) if self.turned else placed

    def wishes(self, pairs: list[Pair]) -> Mask:
        """These pairs of the problem, as a mask on the root."""
        n, m = self.model.linear.shape
        wanted = np.zeros((max(n, m), m), bool)
        for pair in pairs:
            wanted[pair] = True
        return (wanted.T if self.turned else wanted)[np.ix_(self.facilities, self.locations)]

    def is_too_coarse(self, cost: float) -> bool:
        """Whether an answer of this cost has to be exact, though sums at this scale are not."""
        precision = self.precision
        if precision.step or precision.is_unbeatable(cost):
            return False
        return self.model.is_integer or abs(cost) < precision.exact_within

    def user_bound(self, bound: float) -> float:
        """A computed bound in the problem's own sense, rounded for integer data."""
        return self.signed(self.true_value(bound - self.precision.margin))

    def true_value(self, value: float) -> float:
        """A trusted bound of the root in the problem's own units and number type."""
        value = max(value, self.precision.least)
        if not math.isfinite(value):
            return value
        exact = self.compression.true_bound(value) if self.compression else Fraction(value)
        if self.model.is_integer or (self.precision.step and abs(exact) < EXACT_LIMIT):
            return math.ceil(exact)
        return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)

    def signed(self, value: float) -> float:
        """A value of the minimisation in the problem's own sense, or the other way round."""
        return -value if self.model.maximize else value
