"""The number type in which a problem is held, and its costs are added."""

import math
import operator

import numpy as np

from bnb_qap.arrays import Floats, Numbers
from bnb_qap.errors import InputError
from bnb_qap.objects.limits import EXACT_LIMIT, REAL_LIMIT

INT64_LIMIT = 2.0**63
# Whole numbers may pass the exact limit as penalties: beside terms that are this much smaller.
PENALTY_RATIO = 1e9


def held(flow: Numbers, distance: Numbers, linear: Numbers, shared: bool) -> list[Numbers]:
    """Read-only copies: int64 for integers, and for whole floats of moderate size; else float64.

    `shared` says whether some location holds several facilities.
    """
    data = flow, distance, linear
    sizes = [np.abs(table, dtype=float) for table in data]
    entry = max(table.max() for table in sizes)
    with np.errstate(over="ignore"):
        quadratic = largest_product(sizes[0], sizes[1], shared)
        largest = max(quadratic + sizes[2].max(axis=1).sum(), entry)
    if not largest < REAL_LIMIT:
        raise _overflow(largest, REAL_LIMIT)
    if largest < EXACT_LIMIT:
        integer = holds_whole_numbers(*data)
    else:
        integer = all(table.dtype.kind != "f" for table in data) and entry < INT64_LIMIT
        if integer and not shared and _is_large_throughout(*sizes):
            raise _overflow(largest, EXACT_LIMIT)
    copies = [np.array(table, np.int64 if integer else np.float64, order="C") for table in data]
    for table in copies:
        table.flags.writeable = False
    return copies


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
    if shared:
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
