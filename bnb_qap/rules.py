"""Rules between two facilities, as the user states them."""

import itertools
import numbers
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.accepted import Matrix, Name
from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.errors import InputError, quoted
from bnb_qap.objects.bits import packed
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

    first: Name
    second: Name
    allowed: "Matrix | Callable[[Any, Any], bool] | _Kind"


class _Earlier(NamedTuple):
    """Stands for the pairs whose first location is earlier in the list."""


class _Between(NamedTuple):
    """Stands for the pairs whose distance, both ways, is within these limits."""

    least: float
    most: float


class _Different(NamedTuple):
    """Stands for the pairs of two different locations, between each two of these facilities."""

    facilities: tuple[Hashable, ...]


_Kind = _Earlier | _Between | _Different


def before(first: Hashable, second: Hashable) -> Rule:
    """The location of `first` comes earlier in the list of locations than that of `second`.

    Both are facilities, by name or by position. Pass the rule to `Problem` in ``rules``.
    """
    return Rule(first, second, _Earlier())


def apart(first: Hashable, second: Hashable, distance: float) -> Rule:
    """The facilities `first` and `second` are at least `distance` apart, both ways.

    It goes by the problem's distances, their diagonal included. To keep two facilities out of one
    location whatever those are, use `different`.
    """
    return Rule(first, second, _Between(_length("apart", distance), np.inf))


def near(first: Hashable, second: Hashable, distance: float) -> Rule:
    """The facilities `first` and `second` are at most `distance` apart, both ways.

    It goes by the problem's distances, their diagonal included.
    """
    return Rule(first, second, _Between(-np.inf, _length("near", distance)))


def different(*facilities: Hashable) -> Rule:
    """No two of these `facilities` share a location, whatever the distances are.

    They are given by name or by position. ``problem.rules`` has one entry for each two of them.
    """
    if len(facilities) < 2:
        raise InputError('different needs two facilities or more, as in different("Art", "Bio")')
    return Rule(facilities[0], facilities[1], _Different(facilities))


def _length(kind: str, distance: Any) -> float:
    if isinstance(distance, bool) or not isinstance(distance, numbers.Real) or distance != distance:
        raise InputError(f"{kind} has the distance {quoted(distance)}; it must be a number")
    try:
        return float(distance)
    except OverflowError:
        return -np.inf if distance < 0 else np.inf


def listed(rules: Any) -> list[Rule]:
    """The rules that were passed: none, one or several."""
    given = [] if rules is None else list(rules) if isinstance(rules, Iterable) else [rules]
    for rule in given:
        if not isinstance(rule, Rule):
            raise InputError(
                f"rules holds {quoted(rule)}; each must come from before, apart, near, different "
                "or Rule"
            )
    return given


def resolved(rules: list[Rule], both: tuple[Axis, Axis], distance: Numbers) -> tuple[Rule, ...]:
    """The rules between two facilities each, with positions and a read-only matrix."""
    found, known = [], dict[Any, Mask]()
    for rule in rules:
        members: tuple[Hashable, ...] = rule.first, rule.second
        # Many rules tend to share one matrix.
        key: Hashable = id(rule.allowed)
        if isinstance(rule.allowed, _Different):
            members, key = rule.allowed.facilities, _Different
        elif isinstance(rule.allowed, _Earlier | _Between):
            key = rule.allowed
        positions = [both[0].index(facility, "a rule") for facility in members]
        for i, k in itertools.combinations(positions, 2):
            if i == k:
                raise InputError(
                    f"a rule names {both[0].describe(i)} twice; it needs two facilities"
                )
            if key not in known:
                known[key] = _matrix(rule.allowed, both[1], distance, describe(i, k, both[0]))
                known[key].flags.writeable = False
            found.append(Rule(i, k, known[key]))
    return tuple(found)


class PackedRules(NamedTuple):
    """Resolved rules as arrays. Each distinct matrix is held once, in bits, with its transpose.

    Attributes
    ----------
    pairs, numbers
        For each rule: its two facilities, and the numbers of its table and of the transpose.
    """

    rules: tuple[Rule, ...]
    pairs: Ints
    numbers: Ints
    tables: list[Ints]

    @classmethod
    def of(cls, rules: tuple[Rule, ...]) -> "PackedRules":
        """This takes about as long as making the matrices, so a problem does it once."""
        tables, by_content, by_identity = list[Ints](), dict[bytes, int](), dict[int, list[int]]()

        def number(matrix: Mask) -> int:
            if (key := (table := packed(matrix)).tobytes()) not in by_content:
                by_content[key] = len(tables)
                tables.append(table)
            return by_content[key]

        for matrix in (np.asarray(rule.allowed) for rule in rules):
            if id(matrix) not in by_identity:
                by_identity[id(matrix)] = [number(matrix), number(matrix.T)]
        pairs = np.array([(rule.first, rule.second) for rule in rules], int).reshape(-1, 2)
        numbers = np.array([by_identity[id(rule.allowed)] for rule in rules], int).reshape(-1, 2)
        return cls(rules, pairs, numbers, tables)


def describe(first: Any, second: Any, facilities: Axis) -> str:
    """How a message refers to a rule between these positions."""
    one, other = (quoted(facilities.labels[i]) for i in (first, second))
    return f"the rule between {one} and {other}"


def _matrix(allowed: Any, locations: Axis, distance: Numbers, name: str) -> Mask:
    m, labels = locations.size, locations.labels
    if isinstance(allowed, _Earlier):
        return np.less.outer(np.arange(m), np.arange(m))
    if isinstance(allowed, _Different):
        return ~np.eye(m, dtype=bool)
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
