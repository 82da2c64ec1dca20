"""Rules between two facilities, as the user states them."""

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Mask, Numbers
from bnb_qap.errors import InputError, quoted
from bnb_qap.objects.names import Axis
from bnb_qap.objects.tables import as_table


@dataclass(frozen=True, eq=False)
class Rule:
    """Two facilities may stand only at certain pairs of locations.

    Parameters
    ----------
    first, second
        The facilities, by name or by position.
    allowed
        A boolean matrix, with a row for each location of `first` and a column for each of
        `second`. Or a function of the two locations, which gets their names if they have any.
    """

    first: Any
    second: Any
    allowed: Any


class _Earlier(NamedTuple):
    """Stands for the pairs whose first location is earlier in the list."""


class _Between(NamedTuple):
    """Stands for the pairs whose distance, both ways, is within these limits."""

    least: float
    most: float


def before(first: Hashable, second: Hashable) -> Rule:
    """The location of `first` comes earlier in the list of locations than that of `second`."""
    return Rule(first, second, _Earlier())


def apart(first: Hashable, second: Hashable, distance: float) -> Rule:
    """The two are at least this far from each other, both ways."""
    return Rule(first, second, _Between(_length("apart", distance), np.inf))


def near(first: Hashable, second: Hashable, distance: float) -> Rule:
    """The two are at most this far from each other, both ways."""
    return Rule(first, second, _Between(-np.inf, _length("near", distance)))


def _length(kind: str, distance: Any) -> float:
    if isinstance(distance, bool) or not isinstance(distance, numbers.Real) or distance != distance:
        raise InputError(f"{kind} has the distance {quoted(distance)}; it must be a number")
    return float(distance)


def resolved(rules: Any, both: tuple[Axis, Axis], distance: Numbers) -> tuple[Rule, ...]:
    """The rules with positions for their facilities, and a read-only matrix each."""
    if rules is None:
        return ()
    found, known = [], dict[Any, Mask]()
    for rule in list(rules) if isinstance(rules, Iterable) else [rules]:
        if not isinstance(rule, Rule):
            raise InputError(
                f"rules holds {quoted(rule)}; each must come from before, apart, near or Rule"
            )
        i, k = (both[0].index(facility, "a rule") for facility in (rule.first, rule.second))
        if i == k:
            raise InputError(f"a rule names {both[0].describe(i)} twice; it needs two facilities")
        # Many rules tend to share one matrix.
        key = rule.allowed if isinstance(rule.allowed, _Earlier | _Between) else id(rule.allowed)
        if key not in known:
            known[key] = _matrix(rule.allowed, both[1], distance, describe(i, k, both[0]))
            known[key].flags.writeable = False
        found.append(Rule(i, k, known[key]))
    return tuple(found)


def describe(first: Any, second: Any, facilities: Axis) -> str:
    """How a message refers to a rule between these positions."""
    one, other = (quoted(facilities.labels[i]) for i in (first, second))
    return f"the rule between {one} and {other}"


def _matrix(allowed: Any, locations: Axis, distance: Numbers, name: str) -> Mask:
    m, labels = locations.size, locations.labels
    if isinstance(allowed, _Earlier):
        return np.less.outer(np.arange(m), np.arange(m))
    if isinstance(allowed, _Between):
        within = (allowed.least <= distance) & (distance <= allowed.most)
        return within & within.T
    if callable(allowed):
        allowed = [[allowed(one, other) for other in labels] for one in labels]
    table = as_table(allowed, name)
    values = table.aligned(locations.names, locations.names, name, ("distance", "distance"))
    if values.shape != (m, m):
        raise InputError(f"{name} has shape {values.shape}; it needs {(m, m)}, one for each pair")
    if not ((values == 0) | (values == 1)).all():
        raise InputError(f"{name} must say True or False for each pair of locations")
    return values.astype(bool)
