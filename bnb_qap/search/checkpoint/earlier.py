"""Where the tree in a checkpoint of version 1 or 2 cannot be trusted, and what is still of use."""

from dataclasses import replace
from typing import Any

import numpy as np

from bnb_qap.bounders.linear import nearest_allowed
from bnb_qap.presolve.cost_tables import signed_matrices
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.search.checkpoint import decoding
from bnb_qap.search.checkpoint.digest import has_large_integers
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.arrays import Ints


def is_sound(header: dict[str, Any], state: SearchState) -> bool:
    """Whether the tree lost no solution. The state must have the file's scale and solutions."""
    normalised, incumbent = state.normalised, state.incumbent
    matrices = signed_matrices(normalised.model)
    precision, wanted = normalised.precision, header.get("solutions", 1)
    if normalised.compression and any(map(has_large_integers, matrices)):
        # The tree rests on digits that the digest did not cover.
        return all(int(float(x)) == x for matrix in matrices for x in np.unique(matrix).tolist())
    if precision.step:
        return True
    if header["version"] == 1 and not precision.is_lost_in_leeway(incumbent.cost):
        return False  # It pruned by its margin, where that passed the tolerance.
    if wanted > 1 and normalised.model.is_whole:
        return False  # It merged whole costs that were within a relative 1e-9.
    pruned_from = header["pruned_from"]
    if not precision.rewards or header["gap"] or pruned_from is None:
        return True
    # With negative terms about, its tolerance was wider, and a cost of zero could count twice.
    if incumbent.to_beat == np.inf:
        return bool(pruned_from >= incumbent.cutoff)
    return precision.proves(pruned_from, incumbent.to_beat)


def solutions_beside_rounded_rows(header: dict[str, Any], normalised: Normalised) -> list[Ints]:
    """The solutions of a file that set rows aside because their costs were equal as floats."""
    model = normalised.model
    decoding.require(header["version"] == 2 and has_large_integers(model.linear))
    rounded = replace(model, linear=model.linear.astype(float))
    stored = normalise(rounded, may_drop_idle=True)
    decoding.require(stored.is_capacitated and stored.facilities.tolist() == header["seated"])
    assignments = map(stored.assignment, decoding.solutions(header, stored))
    wishes = (normalised.wishes(list(enumerate(each))) for each in assignments)
    found = (nearest_allowed(normalised.root, each) for each in wishes)
    return [permutation for permutation in found if permutation is not None]
