"""A problem by position: what it costs, and what it requires. `Problem` builds it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask, Numbers
from bnb_qap.objects.crowds import member_costs, pairs_by_location, pairs_within
from bnb_qap.objects.loads import Loads
from bnb_qap.objects.names import Axis
from bnb_qap.objects.number_types import holds_whole_numbers, summed_cost
from bnb_qap.objects.sparse import entries, off_diagonal_entries, stored
from bnb_qap.rule_set import RuleSet


class Term(NamedTuple):
    """A flow, dense or sparse, and its distance.

    `lengths` has 0 for infinity. `barred` marks those pairs of locations, if they could be taken.
    Each member of one of the `crowds` has a further flow of 1 to each later member. Where no two
    facilities with a flow can share a location, the term `separates`.
    """

    flow: Any
    lengths: Numbers
    barred: Mask
    crowds: tuple[Ints, ...]
    separates: bool

    def factors(self, assignment: Ints) -> tuple[Numbers, Numbers]:
        """Amounts of flow, and the length that each goes. The cost is the sum of their products."""
        rows, columns, amounts = entries(self.flow)
        lengths = self.lengths[assignment[rows], assignment[columns]]
        if self.crowds:
            width = len(self.lengths)
            counts = sum(pairs_by_location(assignment[members], width) for members in self.crowds)
            return np.append(amounts, counts), np.append(lengths, self.lengths)
        return amounts, lengths

    def shares(self, assignment: Ints) -> Floats:
        """The cost by facility, with each flow halved between its two ends."""
        rows, columns, amounts = entries(self.flow)
        lengths = self.lengths[assignment[rows], assignment[columns]]
        costs, shares = np.multiply(amounts, lengths, dtype=float), np.zeros(len(assignment))
        shares += np.bincount(rows, costs, len(shares)) + np.bincount(columns, costs, len(shares))
        for members in self.crowds:
            shares[members] += member_costs(assignment[members], self.lengths.astype(float))
        return shares / 2

    def barring(self) -> tuple[Ints, Ints]:
        """The pairs of facilities that an infinite distance can bar.

        If a crowd must be separated, one member more than there are locations rules out every plan.
        """
        if not self.barred.any():
            return np.zeros(0, int), np.zeros(0, int)
        enough = len(self.barred) + 1 if self.separates else None
        pairs = [pairs_within(members[:enough]) for members in self.crowds]
        first, second = zip(off_diagonal_entries(self.flow)[:2], *pairs, strict=True)
        return np.concatenate(first), np.concatenate(second)


class Model(NamedTuple):
    """The main term comes first in `terms`."""

    axes: tuple[Axis, Axis]
    terms: tuple[Term, ...]
    linear: Numbers
    loads: Loads
    rules: RuleSet
    maximize: bool

    @property
    def is_whole(self) -> bool:
        """Whether all data are whole numbers, however they are held."""
        if self.linear.dtype.kind == "i":
            return True
        tables = (table for term in self.terms for table in (stored(term.flow), term.lengths))
        return holds_whole_numbers(*tables, self.linear, self.rules.penalties)

    @property
    def has_further_costs(self) -> bool:
        """Whether there is more to the cost than one flow and the linear term."""
        return len(self.terms) > 1 or bool(self.rules.penalties.any())

    def cost(self, assignment: Ints) -> float:
        """It is infinite if a flow has no way. Nothing else is checked."""
        if any(self.unreachable(assignment)):
            return -math.inf if self.maximize else math.inf
        factors = [term.factors(assignment) for term in self.terms]
        if self.has_further_costs:
            factors.append(self.penalty_factors(assignment))
        own = self.linear[np.arange(len(assignment)), assignment]
        amounts, lengths = map(np.concatenate, zip(*factors, strict=True))
        return summed_cost(amounts, lengths, own, self.is_whole)

    def penalty_factors(self, assignment: Ints) -> tuple[Numbers, Numbers]:
        """Each rule's penalty, and how often it is added to the cost."""
        counts = self.rules.breaks(assignment) * (-1 if self.maximize else 1)
        return self.rules.penalties.astype(self.linear.dtype), counts

    def unreachable(self, assignment: Ints) -> Iterator[tuple[int, int]]:
        """The pairs of facilities whose flow would have to go an infinite distance."""
        for term in self.terms:
            rows, columns = term.barring()
            stuck = term.barred[assignment[rows], assignment[columns]]
            yield from zip(rows[stuck].tolist(), columns[stuck].tolist(), strict=True)
