"""The problem as the user states it, validated."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.errors import InputError

MAX_SIZE = 256
# Below this, float64 holds every integer, so every sum of costs is exact.
EXACT_LIMIT = 2.0**53
# Leaves real data room to be squared and summed inside the bounds.
REAL_LIMIT = 1e150


class Problem:
    """Give each of n facilities its own location, out of m >= n.

    With ``p[i]`` the location of facility ``i``, an assignment costs
    ``sum(flow[i, k] * distance[p[i], p[k]]) + sum(linear[i, p[i]])``.

    Parameters
    ----------
    flow
        n by n, between facilities. It may be asymmetric, negative or have a diagonal.
    distance
        m by m, between locations, with the same freedom.
    linear
        n by m, the cost of each facility at each location.
    fixed
        ``{facility: location}`` pairs that must hold.
    forbidden
        ``(facility, location)`` pairs that must not.
    maximize
        Seek the highest cost.
    """

    def __init__(
        self,
        flow: ArrayLike,
        distance: ArrayLike,
        linear: ArrayLike | None = None,
        fixed: Mapping[int, int] | None = None,
        forbidden: Iterable[tuple[int, int]] | None = None,
        maximize: bool = False,
    ) -> None:
        self.flow = square_matrix(flow, "flow")
        self.distance = square_matrix(distance, "distance")
        shape = n, m = len(self.flow), len(self.distance)
        if n > m:
            raise InputError(f"{n} facilities do not fit in {m} locations; each needs its own")
        self.linear = _matrix(np.zeros(shape, int) if linear is None else linear, "linear")
        if self.linear.shape != shape:
            raise InputError(
                f"linear has shape {self.linear.shape}; it needs {shape}, facility by location"
            )
        self.maximize = bool(maximize)
        self.fixed = _fixed_pairs(fixed, shape)
        self.forbidden = frozenset(_pairs(forbidden, "forbidden", shape))
        self._settle_number_type()

    def __repr__(self) -> str:
        n, m = self.linear.shape
        return f"<Problem: {n} facilities, {m} locations{', maximize' * self.maximize}>"

    def cost(self, assignment: ArrayLike) -> float:
        """The cost of placing facility ``i`` at ``assignment[i]``: an int for integer data."""
        p = checked_assignment(self, assignment)
        quadratic = (self.flow * self.distance[np.ix_(p, p)]).sum()
        return (quadratic + self.linear[np.arange(len(p)), p].sum()).item()

    def _settle_number_type(self) -> None:
        """Hold whole numbers as int64 and the rest as float64, in read-only copies."""
        data = (self.flow, self.distance, self.linear)
        largest = max(magnitude(*data), *(np.abs(x, dtype=float).max() for x in data))
        integer_types = all(x.dtype.kind != "f" for x in data)
        limit = EXACT_LIMIT if integer_types else REAL_LIMIT
        if largest >= limit:
            raise InputError(
                f"costs could reach {largest:.3g} and overflow: the limit is {limit:.3g}. "
                "Scale the data down"
            )
        whole = integer_types or (largest < EXACT_LIMIT and all((x % 1 == 0).all() for x in data))
        held = [np.array(x, np.int64 if whole else np.float64, order="C") for x in data]
        for x in held:
            x.flags.writeable = False
        self.flow, self.distance, self.linear = held


def checked_assignment(problem: Problem, assignment: ArrayLike) -> Ints:
    """The assignment as an array, if it gives each facility a location of its own."""
    n, m = problem.linear.shape
    p = _numbers(assignment, "the assignment")
    if p.shape != (n,):
        raise InputError(f"the assignment has shape {p.shape}; it needs {n} locations")
    if not ((p >= 0) & (p < m) & (p == np.floor(p))).all():
        raise InputError(f"the assignment's locations must be whole numbers, 0 to {m - 1}")
    if len(set(p.tolist())) < n:
        raise InputError("the assignment uses a location twice")
    return p.astype(np.int64)


def is_integer(problem: Problem) -> bool:
    """Whether all data are whole numbers, so that the answer is exact."""
    return problem.flow.dtype.kind == "i"


def allowed_pairs(problem: Problem) -> Mask:
    """The pairs that break no constraint, facility by location."""
    allowed = np.ones(problem.linear.shape, bool)
    for facility, location in problem.fixed.items():
        allowed[facility, :] = allowed[:, location] = False
        allowed[facility, location] = True
    for pair in problem.forbidden:
        allowed[pair] = False
    return allowed


def magnitude(flow: Numbers, distance: Numbers, linear: Numbers) -> float:
    """A ceiling on the sum of the absolute terms in any assignment's cost."""
    flows = np.sort(np.abs(flow, dtype=float), axis=None)
    distances = np.sort(np.abs(distance, dtype=float), axis=None)[-flows.size :]
    with np.errstate(over="ignore"):
        return float((flows * distances).sum() + np.abs(linear, dtype=float).max(axis=1).sum())


def check_size(size: int, what: str) -> None:
    """Refuse a size past the limit."""
    if size > MAX_SIZE:
        raise InputError(f"{what} has size {size:,}; the limit is {MAX_SIZE}")


def _numbers(data: Any, name: str) -> Numbers:
    try:
        array = np.asarray(data)
        if array.dtype == object:
            array = np.array(array.tolist())
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with rows of equal length") from None
    if array.dtype == object and all(isinstance(x, int) for x in array.flat):
        raise InputError(f"{name} holds integers so large that costs would overflow")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers only")
    return array


def _matrix(data: Any, name: str) -> Numbers:
    if isinstance(data, list | tuple):
        check_size(len(data), name)
    array = _numbers(data, name)
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}; it must be a matrix, and not empty")
    check_size(max(array.shape), name)
    if not np.isfinite(array).all():
        i, k = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name}[{i}, {k}] is {array[i, k]}; every entry must be finite")
    return array


def square_matrix(data: Any, name: str) -> Numbers:
    """The data as a square array of finite numbers, within the size limit."""
    array = _matrix(data, name)
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} has shape {array.shape}; it must be square")
    return array


def _pairs(pairs: Any, name: str, shape: tuple[int, int]) -> list[tuple[int, int]]:
    if pairs is None:
        return []
    try:
        listed = pairs.items() if isinstance(pairs, Mapping) else pairs
        found = [(operator.index(i), operator.index(j)) for i, j in listed]
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold (facility, location) pairs of integers") from None
    for pair in found:
        for kind, index, count in zip(("facility", "location"), pair, shape, strict=True):
            if not 0 <= index < count:
                raise InputError(f"{name} names {kind} {index}; they run from 0 to {count - 1}")
    return found


def _fixed_pairs(pairs: Any, shape: tuple[int, int]) -> dict[int, int]:
    fixed: dict[int, int] = {}
    holder: dict[int, int] = {}
    for facility, location in _pairs(pairs, "fixed", shape):
        if fixed.setdefault(facility, location) != location:
            raise InputError(f"fixed pairs clash: facility {facility} has two locations")
        if holder.setdefault(location, facility) != facility:
            raise InputError(
                f"fixed pairs clash: facilities {holder[location]} and {facility} "
                f"are both at location {location}"
            )
    return fixed
