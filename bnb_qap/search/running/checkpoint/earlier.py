"""Where the tree in a checkpoint of version 1 or 2 cannot be trusted, and what is still of use."""

import copy
from typing import Any

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.bounders.linear import nearest_allowed
from bnb_qap.plain.normalise import Normalised, normalise
from bnb_qap.problem import Problem, finite_distance, is_whole
from bnb_qap.search.running.checkpoint import decoding
from bnb_qap.search.running.checkpoint.digest import has_large_integers
from bnb_qap.search.state.search_state import SearchState


def is_sound(header: dict[str, Any], state: SearchState) -> bool:
    """Whether the tree lost no solution. The state must have the file's scale and solutions."""
    normalised, incumbent = state.normalised, state.incumbent
    precision, wanted = normalised.precision, header.get("solutions", 1)
    if normalised.compression and has_large_integers(normalised.problem):
        # The tree rests on digits that the digest did not cover.
        return _fits_floats(normalised.problem)
    if precision.step:
        return True
    if header["version"] == 1 and not precision.is_lost_in_leeway(incumbent.cost):
        return False  # It pruned by its margin, where that passed the tolerance.
    if wanted > 1 and is_whole(normalised.problem):
        return False  # It merged whole costs that were within a relative 1e-9.
    pruned_from = header["pruned_from"]
    if not precision.rewards or header["gap"] or pruned_from is None:
        return True
    # With negative terms about, its tolerance was wider, and a cost of zero could count twice.
    if incumbent.to_beat == np.inf:
        return bool(pruned_from >= incumbent.cutoff)
    return precision.proves(pruned_from, incumbent.to_beat)


def _fits_floats(problem: Problem) -> bool:
    tables = problem.flow, finite_distance(problem), problem.linear
    return all(int(float(x)) == x for table in tables for x in np.unique(table).tolist())


def solutions_beside_rounded_rows(header: dict[str, Any], normalised: Normalised) -> list[Ints]:
    """The solutions of a file that set rows aside because their costs were equal as floats."""
    decoding.require(header["version"] == 2 and has_large_integers(normalised.problem))
    rounded = copy.copy(normalised.problem)
    rounded.linear = rounded.linear.astype(float)
    stored = normalise(rounded, may_drop_idle=True)
    decoding.require(stored.is_capacitated and stored.facilities.tolist() == header["seated"])
    assignments = map(stored.assignment, decoding.solutions(header, stored))
    wishes = (normalised.wishes(list(enumerate(each))) for each in assignments)
    found = (nearest_allowed(normalised.root, each) for each in wishes)
    return [permutation for permutation in found if permutation is not None]
