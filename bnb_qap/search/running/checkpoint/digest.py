"""What identifies a problem: its numbers and constraints, but not its names."""

import hashlib
import pickle

import numpy as np

from bnb_qap.arrays import Numbers
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.problem import (
    Problem,
    allowed_pairs,
    finite_distance,
    further_constraints,
    is_classic,
    is_integer,
)


def digest_of(problem: Problem, version: int) -> str:
    """The digest, as that version of the format has it. Before 3, all numbers went in as floats."""
    digest = hashlib.sha256()
    pinned = np.array(sorted(problem.fixed.items())).ravel()
    facts = [*problem.linear.shape, problem.maximize, *pinned]
    parts = [facts, problem.flow, problem.distance, problem.linear, allowed_pairs(problem)]
    if not is_classic(problem):
        parts.append(problem.capacity)
        parts += [
            x
            for r in problem.rules
            for x in ([r.first, r.second], np.packbits(np.asarray(r.allowed)))
        ]
    for part in parts:
        digest.update((np.asarray(part, "<f8") + 0.0).astype("<f8").tobytes())
    for constraint in further_constraints(problem):
        digest.update(pickle.dumps(constraint))
    if version >= 3 and has_large_integers(problem):
        for table in _tables(problem):
            digest.update(table.astype("<i8").tobytes())
    return digest.hexdigest()


def has_large_integers(problem: Problem) -> bool:
    """Whether the problem holds integers that floats may not tell apart."""
    sizes = (np.abs(table, dtype=float).max() for table in _tables(problem))
    return is_integer(problem) and max(sizes) >= EXACT_LIMIT


def _tables(problem: Problem) -> tuple[Numbers, ...]:
    return problem.flow, finite_distance(problem), problem.linear
