"""A problem's rules as arrays, so that a million of them are quick to work on."""

import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.errors import InputError, quoted
from bnb_qap.objects.bits import packed
from bnb_qap.objects.crowds import crowds_among
from bnb_qap.objects.groups import shared_pairs
from bnb_qap.objects.limits import MAX_SIZE
from bnb_qap.objects.names import Axis
from bnb_qap.objects.number_types import all_as_typed
from bnb_qap.objects.tables import as_table, real_numbers
from bnb_qap.rules import Rule, _Between, _Earlier, _Group, _Kind, members_of

# The search holds each distinct matrix of a soft rule as floats. This limits their entries in all.
MOST_SOFT_ENTRIES = 2e7


class RuledPairs(NamedTuple):
    """Pairs of facilities under rules: the number of each one's matrix, and its penalty."""

    first: Ints
    second: Ints
    numbers: Ints
    penalties: Numbers


@dataclass(frozen=True, eq=False)
class RuleSet:
    """One entry for each rule as it was stated.

    Attributes
    ----------
    stated
        The user's own objects, but with a matrix in place of a function.
    ends, groups
        The positions of each rule's first two facilities. By the rule's index, those of all its
        facilities, if it has more.
    numbers, matrices
        The number of each rule's matrix. Each distinct one is held once.
    penalties
        0 for a rule that `is_hard`.
    """

    stated: tuple[Rule, ...]
    ends: Ints
    groups: dict[int, Ints]
    numbers: Ints
    matrices: tuple[Mask, ...]
    is_hard: Mask
    penalties: Numbers

    @classmethod
    def of(cls, rules: list[Rule], both: tuple[Axis, Axis], distance: Numbers) -> "RuleSet":
        """Look up the names, and make the matrices."""
        if not rules:
            return NO_RULES
        matrices, index = _Matrices(both[1], distance), both[0].index
        stated, ends, numbers, groups = list(rules), [], [], {}
        for k, rule in enumerate(rules):
            positions = [index(facility, "a rule") for facility in members_of(rule)]
            if len(set(positions)) < len(positions):
                twice = both[0].describe(max(positions, key=positions.count))
                raise InputError(f"a rule names {twice} twice; it needs two facilities")
            if len(positions) > 2:
                groups[k] = np.array(positions)
            ends += positions[:2]
            numbers.append(matrices.number(rule, positions, both[0]))
            if callable(rule.allowed):
                stated[k] = replace(rule, allowed=matrices.distinct[numbers[-1]])
        is_hard, kinds = np.array([rule.penalty is None for rule in rules]), np.array(numbers)
        if (count := len(np.unique(kinds[~is_hard]))) * distance.size > MOST_SOFT_ENTRIES:
            limit = int(MOST_SOFT_ENTRIES / distance.size)
            raise InputError(
                f"the soft rules have {count:,} distinct matrices; the limit is {limit:,}"
            )
        penalties = real_numbers([rule.penalty or 0 for rule in rules], "the penalties")
        pairs = np.array(ends).reshape(-1, 2)
        return cls(
            tuple(stated), pairs, groups, kinds, tuple(matrices.distinct), is_hard, penalties
        )

    def members(self, rule: int) -> Ints:
        """The positions of a rule's facilities."""
        return self.groups.get(rule, self.ends[rule])

    def is_exclusive(self, rule: int) -> bool:
        """Whether no two of its facilities may ever share a location."""
        return bool(self.is_hard[rule]) and not self.matrices[self.numbers[rule]].diagonal().any()

    def in_pairs(self) -> Iterator[Rule]:
        """A rule for each two facilities of each rule, with positions and a matrix."""
        for k, rule in enumerate(self.stated):
            for i, other in itertools.combinations(self.members(k).tolist(), 2):
                yield Rule(i, other, self.matrices[self.numbers[k]], rule.penalty)

    def pairs(self, hard: bool, size: int) -> RuledPairs:
        """The pairs of the hard rules, or of the soft ones but for the `soft_crowds`.

        Overlapping groups list a pair once.
        """
        chosen, in_groups = self.is_hard == hard, np.array([*self.groups], int)
        in_groups = in_groups[chosen[in_groups]]
        chosen[in_groups] = False
        parts = [(*self.ends[chosen].T, self.numbers[chosen], self.penalties[chosen])]
        in_groups = in_groups if hard else np.setdiff1d(in_groups, self.soft_crowds())
        for number in np.unique(self.numbers[in_groups]).tolist():
            own = in_groups[self.numbers[in_groups] == number]
            groups, matrix = [self.groups[k] for k in own.tolist()], self.matrices[number]
            if hard and size > MAX_SIZE:
                first, second = _fewest_pairs(groups, matrix, size)
                sums = np.ones(len(first))
            else:
                weights = np.ones(len(own)) if hard else self.penalties[own].astype(float)
                first, second, sums = shared_pairs(groups, weights, size)
            parts.append((first, second, np.full(len(sums), number), sums))
        return RuledPairs(*map(np.concatenate, zip(*parts, strict=True)))

    def soft_crowds(self) -> list[int]:
        """The indices of the soft rules whose groups are too large to be listed in pairs."""
        soft = [k for k in self.groups if not self.is_hard[k]]
        return [soft[k] for k in crowds_among([self.groups[k] for k in soft])]

    def breaks(self, assignment: Ints) -> Ints:
        """For each rule, how many pairs of its facilities break it."""
        counts, places = np.zeros(len(self.stated), int), assignment[self.ends]
        order = np.argsort(self.numbers, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(self.numbers[order])) + 1):
            if len(own):
                counts[own] = ~self.matrices[self.numbers[own[0]]][places[own, 0], places[own, 1]]
        if self.groups:
            rules, sharing, every = self._pairs_in_groups(assignment)
            is_together = np.array([matrix[0, 0] for matrix in self.matrices])[self.numbers[rules]]
            counts[rules] = np.where(is_together, every - sharing, sharing)
        return counts

    def _pairs_in_groups(self, assignment: Ints) -> tuple[Ints, Ints, Ints]:
        """For each group: its rule, the number of its pairs that share a location, and of all."""
        lengths, width = np.array([*map(len, self.groups.values())]), len(self.matrices[0])
        places = assignment[np.concatenate([*self.groups.values()])]
        owners = np.repeat(np.arange(len(lengths)), lengths)
        keys, there = np.unique(owners * width + places, return_counts=True)
        sharing = np.bincount(keys // width, there * (there - 1) // 2).astype(int)
        return np.array([*self.groups]), sharing, lengths * (lengths - 1) // 2

    def portable(self) -> list[Rule]:
        """The rules, with our own copy of any matrix, which the user may since have changed."""
        return [
            rule
            if isinstance(rule.allowed, _Kind)
            else replace(rule, allowed=self.matrices[number])
            for rule, number in zip(self.stated, self.numbers.tolist(), strict=True)
        ]


def _fewest_pairs(groups: list[Ints], matrix: Mask, size: int) -> tuple[Ints, Ints]:
    """Pairs that allow the same plans as these hard groups, which all have this matrix."""
    if matrix[0, 0]:  # Together: each member is tied to the first.
        first = np.repeat([members[0] for members in groups], [len(each) - 1 for each in groups])
        return first, np.concatenate([members[1:] for members in groups])
    # Different: one member more than there are locations already rules out every plan.
    groups = [members[: len(matrix) + 1] for members in groups]
    return shared_pairs(groups, np.ones(len(groups)), size)[:2]


_NONE = np.zeros(0, int)
NO_RULES = RuleSet((), _NONE.reshape(0, 2), {}, _NONE, (), _NONE.astype(bool), _NONE)


class _Matrices:
    """Numbers the distinct matrices. Many rules tend to share one."""

    def __init__(self, locations: Axis, distance: Numbers) -> None:
        self._locations, self._distance = locations, distance
        self.distinct: list[Mask] = []
        self._known: dict[Hashable, int] = {}

    def number(self, rule: Rule, positions: list[int], facilities: Axis) -> int:
        kind = rule.allowed
        key: Hashable = kind if isinstance(kind, _Earlier | _Between) else id(kind)
        if isinstance(kind, _Group):
            key = "together" if kind.is_together else "different"
        if key not in self._known:
            matrix = self._made(kind, describe(positions[0], positions[1], facilities))
            number = self._known.setdefault(packed(matrix).tobytes(), len(self.distinct))
            if number == len(self.distinct):
                matrix.flags.writeable = False
                self.distinct.append(matrix)
            self._known[key] = number
        return self._known[key]

    @cached_property
    def _typed(self) -> Numbers:
        return all_as_typed(self._distance)

    def _made(self, allowed: Any, name: str) -> Mask:
        m, labels, names = self._locations.size, self._locations.labels, self._locations.names
        if isinstance(allowed, _Earlier):
            return np.less.outer(np.arange(m), np.arange(m))
        if isinstance(allowed, _Group):
            return np.eye(m, dtype=bool) == allowed.is_together
        if isinstance(allowed, _Between):
            within = (allowed.least <= self._typed) & (self._typed <= allowed.most)
            return within & within.T
        if callable(allowed):
            allowed = [[allowed(one, other) for other in labels] for one in labels]
        values = as_table(allowed, name).aligned(names, names, name, ("distance", "distance"))
        if values.shape != (m, m):
            raise InputError(
                f"{name} has shape {values.shape}; it needs {(m, m)}, one for each pair"
            )
        if not ((values == 0) | (values == 1)).all():
            raise InputError(f"{name} must say True or False for each pair of locations")
        return values.astype(bool)


def describe(first: int, second: int, facilities: Axis) -> str:
    """How a message refers to a rule between these positions."""
    one, other = (quoted(facilities.labels[i]) for i in (first, second))
    return f"the rule between {one} and {other}"
