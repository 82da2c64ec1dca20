"""The number type in which a problem is held, and its costs are added."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from bnb_qap.arrays import Floats, Numbers
from bnb_qap.errors import InputError
from bnb_qap.objects.limits import EXACT_LIMIT, REAL_LIMIT
from bnb_qap.objects.sparse import (
    crowds_of,
    entries,
    from_entries,
    is_sparse,
    listed_part,
    with_crowds,
)

INT64_LIMIT = 2.0**63
# Any decimal with this many digits comes back whole from a float32.
FLOAT32_DIGITS = 6
# From here on, a float32 holds only whole numbers.
FLOAT32_WHOLE = 2.0**23
# Whole numbers may pass the exact limit as penalties: beside terms that are this much smaller.
PENALTY_RATIO = 1e9


def number_type(
    terms: Sequence[tuple[Numbers, Numbers]], linear: Numbers, shared: bool
) -> type[np.int64 | np.float64]:
    """int64 for integers, and for whole floats of moderate size; else float64.

    `terms` are the entries of each flow and its distance. `shared` says whether some location holds
    several facilities. It must be set unless there is one term, with a dense flow.
    """
    data = *(table for term in terms for table in term), linear
    sizes = [np.abs(table, dtype=float) for table in data]
    entry = max(table.max() for table in sizes)
    with np.errstate(over="ignore"):
        pairs = zip(sizes[:-1:2], sizes[1::2], strict=True)
        quadratic = sum(largest_product(flow, distance, shared) for flow, distance in pairs)
        largest = max(quadratic + sizes[-1].max(axis=1).sum(), entry)
    if not largest < REAL_LIMIT:
        raise _overflow(largest, REAL_LIMIT)
    if largest < EXACT_LIMIT:
        integer = holds_whole_numbers(*data)
    else:
        integer = all(table.dtype.kind != "f" for table in data) and entry < INT64_LIMIT
        if integer and not shared and _is_large_throughout(*sizes):
            raise _overflow(largest, EXACT_LIMIT)
    return np.int64 if integer else np.float64


def as_typed(value: Any) -> float:
    """The short decimal that a narrow float stands for. Any other number is itself.

    A float32 of 0.7 is 0.699999988, and stays that when pandas or Polars widens it.
    """
    if isinstance(value, np.float16 | np.float32):
        return float(str(value))
    wide = float(value)
    short = float(f"{wide:.{FLOAT32_DIGITS}g}")
    return short if abs(wide) < FLOAT32_WHOLE and float(np.float32(short)) == wide else wide


def all_as_typed(table: Numbers) -> Numbers:
    """The same for each entry."""
    if table.dtype.kind != "f":
        return table
    with np.errstate(over="ignore"):
        is_narrow = (table.astype(np.float32) == table) & (np.floor(table) != table)
    typed = table.astype(float)
    typed[is_narrow] = [as_typed(value) for value in table[is_narrow]]
    return typed


def held(table: Any, kind: type[np.int64 | np.float64]) -> Any:
    """A read-only copy, in that number type."""
    if is_sparse(table):
        copy = from_entries(table.shape[0], *entries(listed_part(table).astype(kind)))
        copy.data.flags.writeable = False
        return with_crowds(copy, crowds_of(table))
    copy = np.array(table, kind, order="C")
    copy.flags.writeable = False
    return copy


def holds_whole_numbers(*tables: Numbers) -> bool:
    """Whether no entry has a fraction."""
    return all(table.dtype.kind != "f" or not (table % 1).any() for table in tables)


def summed_cost(flow: Numbers, distance: Numbers, linear: Numbers, whole: bool) -> float:
    """``sum(flow * distance) + sum(linear)``, with no overflow and no loss to cancellation."""
    terms = np.concatenate([np.multiply(flow, distance, dtype=float).ravel(), linear])
    if np.abs(terms).sum() < EXACT_LIMIT and whole:
        return int(terms.sum())
    if not whole:
        return math.fsum(terms[terms != 0].tolist())
    exact = sum(map(operator.mul, map(int, flow.flat), map(int, distance.flat)))
    exact += sum(map(int, linear))
    return exact if flow.dtype.kind == "i" or abs(exact) < EXACT_LIMIT else float(exact)


def least_size(values: Floats) -> float:
    """The least absolute value but 0, or infinity if there is none."""
    return float(np.abs(values[values != 0]).min(initial=math.inf))


def largest_product(flow: Floats, distance: Floats, shared: bool) -> float:
    """The most that entries of 0 or more can cost: the largest meet the largest.

    Where locations are `shared`, all flows may meet the same distance.
    """
    if shared or flow.size > distance.size:
        return float(flow.sum() * distance.max())
    return float((np.sort(flow, axis=None) * np.sort(distance, axis=None)[-flow.size :]).sum())


def _is_large_throughout(flow: Floats, distance: Floats, linear: Floats) -> bool:
    """Whether every cost has terms past the exact limit, and not for a penalty among small ones."""
    flows, distances = (np.sort(x[~np.eye(len(x), dtype=bool)]) for x in (flow, distance))
    least = flows[::-1] @ distances[: len(flows)] + linear.min(axis=1).sum()
    smallest = min(least_size(flow) * least_size(distance), least_size(linear))
    return bool(EXACT_LIMIT <= least < PENALTY_RATIO * smallest)


def _overflow(largest: float, limit: float) -> InputError:
    return InputError(
        f"costs could reach {largest:.3g} and overflow: the limit is {limit:.3g}. "
        "Scale the data down"
    )
