"""Fit the scale of the search to what a solution better than a known one could really pay."""

import math
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.plain.normalise import Normalised, normalise, signed_tables, terms_of
from bnb_qap.plain.penalties import capped, compressed
from bnb_qap.plain.precision import ROUNDING_PER_TERM
from bnb_qap.plain.terms import Terms

# A smaller scale is worth a new tree if it divides the margin by this much.
WORTHWHILE = 16.0
# A margin of more than this share of the cost keeps too many nodes from being pruned.
COARSE = 1e-5


def scaled_to(
    known: Normalised, permutation: Ints | None, gap: float, may_use_basic: bool
) -> Normalised:
    """The problem again, with its penalties brought down to the cost of this permutation.

    The root keeps its shape, and all permutations that cost no more keep their order. With no
    permutation all of them do, and only a stand-in for a penalty can make the scale finer.
    """
    problem = known.problem
    assignment = None if permutation is None else known.assignment(permutation)
    tables = signed_tables(problem)
    terms = terms_of(problem)
    terms, compression = capped(terms, _cost(terms, assignment)), None
    # A gap is a share of the true cost, which compression would distort.
    if not (gap or problem.terms or terms.further) and (
        found := compressed(tables, terms.allowed, terms.shared)
    ):
        smaller = capped(found[0], _cost(found[0], assignment))
        if WORTHWHILE * smaller.magnitude() <= terms.magnitude():
            terms, compression = smaller, found[1]
    cost = _cost(terms, assignment)
    scaled = replace(
        normalise(problem, terms, cost, known.is_capacitated),
        scaled_to=permutation,
        compression=compression,
    )
    return (
        _for_the_basic_bound(scaled, terms, cost) if may_use_basic and not terms.further else scaled
    )


def is_finer(new: Normalised, old: Normalised) -> bool:
    """Whether the new scale tells costs apart much better than the old."""
    finer, coarser = new.precision, old.precision
    return WORTHWHILE * finer.margin < coarser.margin or bool(finer.step and not coarser.step)


def _for_the_basic_bound(scaled: Normalised, terms: Terms, cost: float) -> Normalised:
    """Where large entries remain, rest the margin on the cost itself, which needs the basic bound.

    With no negative entry it only adds terms of 0 or more, and its duals are less than its
    value. So its rounding is a share of the bound, however large the entries that it passes over.
    """
    if scaled.precision.margin <= COARSE * cost or min(table.min() for table in terms[:3]) < 0:
        return scaled
    margin = 2 * ROUNDING_PER_TERM * scaled.root.size * cost
    return replace(scaled, precision=scaled.precision._replace(margin=margin), basic_only=True)


def _cost(terms: Terms, assignment: Ints | None) -> float:
    if assignment is None:
        return math.inf
    quadratic = (terms.flow * terms.distance[assignment][:, assignment]).sum()
    quadratic += sum(layer.cost(assignment) for layer in terms.further)
    return float(quadratic + terms.linear[:, np.arange(len(assignment)), assignment].sum())
