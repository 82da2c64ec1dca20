"""Rules between facilities, as the user states them."""

import numbers
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.accepted import Matrix, Name
from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.requirements import Requirement
from bnb_qap.system.floats import REAL_LIMIT, as_typed


@dataclass(frozen=True, eq=False)
class Rule(Requirement):
    """Two facilities may stand only at certain pairs of locations.

    Parameters
    ----------
    first, second
        The facilities, by name or by position.
    allowed
        A boolean matrix, with a row for each location of `first` and a column for each of
        `second`. Or a function of the two locations, which gets their names if they have any.
    penalty
        If given, the rule is soft: breaking it costs this much. When maximising, it is taken off.
    """

    first: Name
    second: Name
    allowed: "Matrix | Callable[[Any, Any], bool] | _Kind"
    penalty: float | None = None

    def __post_init__(self) -> None:
        if self.penalty is not None:
            _penalty(self.penalty)

    def __str__(self) -> str:
        kind, one, other = self.allowed, quoted(self.first), quoted(self.second)
        if isinstance(kind, _Earlier):
            return f"{one} before {other}"
        if isinstance(kind, _Between):
            limit = f"least {kind.least:g}" if kind.most == np.inf else f"most {kind.most:g}"
            return f"{one} and {other} at {limit} apart"
        if isinstance(kind, _Group):
            how = "together" if kind.is_together else "at different locations"
            return f"{listing(kind.facilities, most=12)} {how}"
        return f"the rule between {one} and {other}"


class _Earlier(NamedTuple):
    """Stands for the pairs whose first location is earlier in the list."""


class _Between(NamedTuple):
    """Stands for the pairs whose distance, both ways, is within these limits."""

    least: float
    most: float


class _Group(NamedTuple):
    """Stands for the pairs of equal locations, or of unequal ones, between each two of a group."""

    facilities: tuple[Hashable, ...]
    is_together: bool


_Kind = _Earlier | _Between | _Group


def before(first: Name, second: Name, *, penalty: float | None = None) -> Rule:
    """The location of `first` comes earlier in the list of locations than that of `second`.

    Both are facilities, by name or by position. Pass the rule to `Problem` in ``rules``. With a
    `penalty`, it may be broken at that cost.
    """
    return Rule(first, second, _Earlier(), penalty)


def apart(first: Name, second: Name, distance: float, *, penalty: float | None = None) -> Rule:
    """The facilities `first` and `second` are at least `distance` apart, both ways.

    It goes by the problem's distances, their diagonal included. To keep two facilities out of one
    location whatever those are, use `different`. With a `penalty`, it may be broken at that cost.
    """
    return Rule(first, second, _Between(_length("apart", distance), np.inf), penalty)


def near(first: Name, second: Name, distance: float, *, penalty: float | None = None) -> Rule:
    """The facilities `first` and `second` are at most `distance` apart, both ways.

    It goes by the problem's distances, their diagonal included. With a `penalty`, it may be broken
    at that cost.
    """
    return Rule(first, second, _Between(-np.inf, _length("near", distance)), penalty)


def different(*facilities: Name, penalty: float | None = None) -> Rule:
    """No two of these `facilities` share a location, whatever the distances are.

    They are given by name or by position. With a `penalty`, each two that share one cost that much.
    """
    return _group_rule("different", facilities, penalty)


def together(*facilities: Name, penalty: float | None = None) -> Rule:
    """All of these `facilities` share one location.

    They are given by name or by position. With a `penalty`, each two that do not cost that much.
    """
    return _group_rule("together", facilities, penalty)


def _group_rule(kind: str, facilities: tuple[Name, ...], penalty: float | None) -> Rule:
    if len(facilities) < 2:
        raise InputError(f'{kind} needs two facilities or more, as in {kind}("Art", "Bio")')
    return Rule(facilities[0], facilities[1], _Group(facilities, kind == "together"), penalty)


def _length(kind: str, distance: Any) -> float:
    if isinstance(distance, bool) or not isinstance(distance, numbers.Real) or distance != distance:
        raise InputError(f"{kind} has the distance {quoted(distance)}; it must be a number")
    try:
        return as_typed(distance)
    except OverflowError:
        return -np.inf if distance < 0 else np.inf


def _penalty(penalty: Any) -> None:
    is_number = isinstance(penalty, numbers.Real) and not isinstance(penalty, bool)
    if not (is_number and 0 <= penalty < REAL_LIMIT):
        raise InputError(
            f"a rule has the penalty {quoted(penalty)}; it must be a finite number, 0 or more. "
            "Leave it out for a rule that must hold"
        )


def members_of(rule: Rule) -> tuple[Name, ...]:
    """The facilities that a rule names."""
    kind = rule.allowed
    return kind.facilities if isinstance(kind, _Group) else (rule.first, rule.second)
