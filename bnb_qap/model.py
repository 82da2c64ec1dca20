"""A problem by position: what it costs, and what it requires. `Problem` builds it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.objects.loads import Loads
from bnb_qap.objects.names import Axis
from bnb_qap.objects.number_types import holds_whole_numbers, summed_cost
from bnb_qap.objects.sparse import entries, off_diagonal_entries, stored
from bnb_qap.rule_set import RuleSet


class Term(NamedTuple):
    """A flow, dense or sparse, and its distance.

    `lengths` has 0 for infinity. `barred` marks those pairs of locations, if they could be taken.
    """

    flow: Any
    lengths: Numbers
    barred: Mask

    def products(self, assignment: Ints) -> tuple[Ints, Ints, Numbers, Numbers]:
        """For each flow: its two facilities, its amount, and the length that it goes."""
        rows, columns, amounts = entries(self.flow)
        return rows, columns, amounts, self.lengths[assignment[rows], assignment[columns]]

    def barring(self) -> tuple[Ints, Ints]:
        """The pairs of facilities that an infinite distance can bar."""
        none = np.zeros(0, int)
        return off_diagonal_entries(self.flow)[:2] if self.barred.any() else (none, none)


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
        factors = [term.products(assignment)[2:] for term in self.terms]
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
