"""What identifies a problem: its numbers and constraints, but not its names."""

import hashlib
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnb_qap.arrays import Numbers
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.objects.sparse import crowds_of, entries, is_sparse, stored
from bnb_qap.problem import (
    Problem,
    allowed_pairs,
    further_constraints,
    is_classic,
    is_extended,
    is_integer,
    is_large,
    model_of,
)


def digest_of(problem: Problem, version: int) -> str:
    """The digest, as that version of the format has it. Before 3, all numbers went in as floats."""
    digest = hashlib.sha256()
    for part in _parts(problem, version):
        digest.update((np.asarray(part, "<f8") + 0.0).astype("<f8").tobytes())
    for constraint in further_constraints(problem):
        digest.update(pickle.dumps(constraint))
    if version >= 3 and has_large_integers(problem):
        for table in _tables(problem):
            digest.update(table.astype("<i8").tobytes())
    return digest.hexdigest()


def _parts(problem: Problem, version: int) -> Iterator[Any]:
    pinned, rules = np.array(sorted(problem.fixed.items())).ravel(), model_of(problem).rules
    yield [*problem.linear.shape, problem.maximize, *pinned]
    yield from _flow_parts(problem.flow)
    yield from (problem.distance, problem.linear, allowed_pairs(problem))
    if is_classic(problem):
        return
    yield problem.capacity
    if version < 3 and not (is_large(problem) or is_extended(problem)):
        for rule in problem.rules:
            yield from ([rule.first, rule.second], np.packbits(np.asarray(rule.allowed)))
        return
    yield from (problem.sizes, problem.at_least, [len(problem.terms), len(rules.stated)])
    for flow, distance in problem.terms:
        yield from (*_flow_parts(flow), distance)
    yield from (rules.ends, rules.numbers, rules.is_hard, rules.penalties)
    yield from (np.packbits(matrix) for matrix in rules.matrices)
    yield from ([k, len(members), *members] for k, members in rules.groups.items())


def _flow_parts(flow: Any) -> tuple[Any, ...]:
    flow = flow.written_out() if crowds_of(flow) else flow
    return ([flow.nnz], *entries(flow)) if is_sparse(flow) else (flow,)


def has_large_integers(problem: Problem) -> bool:
    """Whether the problem holds integers that floats may not tell apart."""
    sizes = (np.abs(table, dtype=float).max(initial=0) for table in _tables(problem))
    return is_integer(problem) and max(sizes) >= EXACT_LIMIT


def _tables(problem: Problem) -> tuple[Numbers, ...]:
    model = model_of(problem)
    tables = (table for term in model.terms for table in (stored(term.flow), term.lengths))
    return *tables, model.linear, model.rules.penalties[~model.rules.is_hard]
