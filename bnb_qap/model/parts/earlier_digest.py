"""The digest in checkpoints of versions 1 to 3, which lists the kinds of part that they knew.

It is frozen: a new kind of part needs no change here.
"""

import hashlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnb_qap.model.model import Model
from bnb_qap.model.parts.loads import Loads
from bnb_qap.model.parts.rules import Rules
from bnb_qap.model.parts.terms import Term
from bnb_qap.model.sparse import crowds_of, entries, is_sparse, listed_part, stored
from bnb_qap.system.floats import EXACT_LIMIT


def earlier_digest(model: Model, version: int) -> str | None:
    """None if that version could not hold the model. Before 3, all numbers went in as floats."""
    loads, rules, terms = (
        [part for part in model.parts if type(part) is kind] for kind in (Loads, Rules, Term)
    )
    if len(loads) != 1 or len(rules) > 1 or 1 + len(rules) + len(terms) < len(model.parts):
        return None
    stated: Any = rules[0] if rules else Rules.of_pieces(model.linear.shape, [])
    digest = hashlib.sha256()
    for numbers in _numbers(model, loads[0], stated, terms[1:], version):
        digest.update((np.asarray(numbers, "<f8") + 0.0).astype("<f8").tobytes())
    tables = [table for term in terms for table in _tables(term)]
    tables += [model.linear, stated.penalties[~stated.is_hard]]
    largest = max(np.abs(table, dtype=float).max(initial=0) for table in tables)
    if version >= 3 and model.is_integer and largest >= EXACT_LIMIT:
        for table in tables:
            digest.update(table.astype("<i8").tobytes())
    return digest.hexdigest()


def _numbers(
    model: Model, loads: Any, rules: Rules, further: list[Any], version: int
) -> Iterator[Any]:
    fixed = np.array(sorted(model.mask.fixed.items())).ravel()
    yield [*model.linear.shape, model.maximize, *fixed]
    yield from (*_flow(model.term.flow), model.term.distance, model.linear, model.allowed)
    if model.is_classic:
        return
    yield loads.capacity
    is_extended = model.is_large or loads.extension() or further or not rules.is_hard.all()
    if version < 3 and not is_extended:
        for k, number in enumerate(rules.numbers):
            for pair in itertools.combinations(rules.members(k).tolist(), 2):
                yield from (pair, np.packbits(rules.matrices[number]))
        return
    yield from (loads.sizes, loads.at_least, [len(further), len(rules.stated)])
    for term in further:
        yield from (*_flow(term.flow), term.distance)
    yield from (rules.ends, rules.numbers, rules.is_hard, rules.penalties)
    yield from (np.packbits(matrix) for matrix in rules.matrices)
    yield from ([k, len(members), *members] for k, members in rules.groups.items())


def _flow(flow: Any) -> tuple[Any, ...]:
    flow = flow.written_out() if crowds_of(flow) else flow
    return ([flow.nnz], *entries(flow)) if is_sparse(flow) else (flow,)


def _tables(term: Any) -> tuple[Any, Any]:
    return stored(listed_part(term.flow)), term.lengths
