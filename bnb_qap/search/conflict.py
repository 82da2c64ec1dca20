"""A set of constraints that cannot all hold, none of them spare.

It is found by halving (Junker's QuickXplain). Each test is a solve with some constraints and no
cost.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.model import Model
from bnb_qap.objects.loads import UNLIMITED
from bnb_qap.objects.tables import Table
from bnb_qap.problem import Problem, forbidden_pairs, model_of
from bnb_qap.requirements import (
    Allowed,
    AtLeast,
    Capacity,
    FiniteDistance,
    Fixed,
    Requirement,
    in_words,
)
from bnb_qap.result import Result, Status
from bnb_qap.rules import Rule, different, together
from bnb_qap.search.reasons import AFTER_SEARCH, why_infeasible
from bnb_qap.search.running.engine import Request
from bnb_qap.search.solving import new_state, solve
from bnb_qap.settings import Settings
from bnb_qap.system.stopwatch import Stopwatch

# With no time limit it gets these seconds, or this many times those of the proof if that is more.
PATIENCE, PROOFS = 60.0, 20


class Entry(NamedTuple):
    """A constraint by position: `rows` are its facilities.

    It has one of: the `columns` that its row may take; the `columns` whose loads it limits, if it
    has no rows; or the `matrix` that each two of its rows keep to.
    """

    stated: Requirement
    rows: tuple[int, ...] = ()
    columns: Mask | None = None
    matrix: Mask | None = None


class OutOfTime(Exception):
    """A test was stopped before it could tell."""


def with_conflict(problem: Problem, result: Result, request: Request) -> Result:
    """The result of an infeasible problem, with a conflict if one is found in time."""
    limit = request.settings.time_limit
    seconds = max(PATIENCE, PROOFS * result.seconds) if limit is None else limit - result.seconds
    finder, reason = Finder(problem, request, seconds), result.reason
    try:
        finder.check_time()
        simple = why_infeasible(problem)
        reason = simple.words if simple else reason
        conflict = finder.conflict(None if simple is None else set(simple.facilities.tolist()))
    except (OutOfTime, KeyboardInterrupt):
        conflict = ()
    if conflict and reason == AFTER_SEARCH:
        reason = f"{AFTER_SEARCH}: {in_words(conflict)}"
    seconds = result.seconds + finder.stopwatch.seconds
    return replace(result, conflict=conflict, reason=reason, seconds=seconds)


class Finder:
    """Tests sets of a problem's constraints, for some seconds in all."""

    def __init__(self, problem: Problem, request: Request, seconds: float) -> None:
        self._problem, self._model, self._request = problem, model_of(problem), request
        self.stopwatch, self._seconds = Stopwatch(), seconds

    def check_time(self) -> float:
        """The seconds that are left. Raises `OutOfTime` if there are none."""
        if (left := self._seconds - self.stopwatch.seconds) <= 0:
            raise OutOfTime
        return left

    def conflict(self, suspects: set[int] | None) -> tuple[Requirement, ...]:
        """The constraints among the `suspects` are tried alone first, as there are far fewer."""
        entries = [] if suspects is None else self._entries(suspects)
        if not entries or self._can_hold(entries):
            entries = self._entries(None)
        return tuple(entry.stated for entry in self._needed([], entries, False))

    def _entries(self, among: set[int] | None) -> list[Entry]:
        found = []
        for count, entry in enumerate(entries_of(self._problem, self._model)):
            if among is None or len(among.intersection(entry.rows)) >= min(len(entry.rows), 2):
                found.append(entry)
            if not count % 10_000:
                self.check_time()
        return found

    def _needed(self, kept: list[Entry], entries: list[Entry], is_new: bool) -> list[Entry]:
        """The fewest of the entries that cannot hold beside those `kept`. All of them cannot."""
        if is_new and not self._can_hold(kept):
            return []
        if len(entries) <= 1:
            return entries
        first, second = entries[: len(entries) // 2], entries[len(entries) // 2 :]
        later = self._needed(kept + first, second, True)
        return self._needed(kept + later, first, bool(later)) + later

    def _can_hold(self, entries: list[Entry]) -> bool:
        if all(entry.rows for entry in entries) and _first_fit_holds(entries, self._model):
            self.check_time()
            return True
        own = self._request.settings
        settings = Settings(time_limit=self.check_time(), threads=own.threads, seed=own.seed)
        request = Request(settings, None, self._request.subsolvers, self._request.parameters)
        if (problem := problem_under(entries, self._model)) is None:
            return True
        result = solve(new_state(problem, request), request)
        if result.assignment is None and result.status is not Status.INFEASIBLE:
            raise OutOfTime
        return result.assignment is not None


def _first_fit_holds(entries: list[Entry], model: Model) -> bool:
    """Give each facility its first location left. That settles most tests without a solve."""
    left = np.ones(model.linear.shape, bool)
    binding: dict[int, list[tuple[list[int], Mask]]] = {}
    for entry in entries:
        if entry.matrix is None:
            left[entry.rows[0]] &= np.asarray(entry.columns)
            continue
        for k, row in enumerate(entry.rows):
            later = [other for other in entry.rows if other > row]
            binding.setdefault(row, []).append((later, entry.matrix.T if k else entry.matrix))
    for row in sorted(binding):
        column = left[row].argmax()
        for later, matrix in binding[row]:
            left[later] &= matrix[column]
    return bool(left.any(axis=1).all())


def entries_of(problem: Problem, model: Model) -> Iterator[Entry]:
    """Each constraint, as it was stated. A limit that is the same everywhere is one."""
    (facilities, locations), loads = (axis.labels for axis in model.axes), model.loads
    columns, forbidden = np.arange(len(locations)), forbidden_pairs(problem)
    for kind, stated, binds in (
        (Capacity, problem.capacity, loads.most < loads.sizes.sum()),
        (AtLeast, problem.at_least, loads.least > 0),
    ):
        if binds.all() and (stated == stated[0]).all():
            yield Entry(kind(None, stated[0].item()), columns=binds)
            continue
        for j in np.flatnonzero(binds).tolist():
            yield Entry(kind(locations[j], stated[j].item()), columns=columns == j)
    for i, j in problem.fixed.items():
        yield Entry(Fixed(facilities[i], locations[j]), (i,), columns == j)
    for i in np.flatnonzero(forbidden.any(axis=1)).tolist():
        places = tuple(locations[j] for j in np.flatnonzero(~forbidden[i]).tolist())
        yield Entry(Allowed(facilities[i], places), (i,), ~forbidden[i])
    rules = model.rules
    for k in np.flatnonzero(rules.is_hard).tolist():
        rows = tuple(rules.members(k).tolist())
        yield Entry(rules.stated[k], rows, matrix=rules.matrices[rules.numbers[k]])
    for (i, k), matrix in _finite_distances(problem, model).items():
        yield Entry(FiniteDistance(facilities[i], facilities[k]), (i, k), matrix=matrix)


def _finite_distances(problem: Problem, model: Model) -> dict[tuple[int, int], Mask]:
    """Leaving out a capacity opens a location to two, so the whole diagonal counts here."""
    ways: list[Mask] = []
    of_pair: dict[tuple[int, int], tuple[int, ...]] = {}
    distances = problem.distance, *(distance for _, distance in problem.terms)
    for term, distance in zip(model.terms, distances, strict=True):
        ways += [distance < math.inf, math.inf > distance.T]
        rows, columns = term._replace(barred=~ways[-2]).barring()
        for i, k in zip(rows.tolist(), columns.tolist(), strict=True):
            pair = min(i, k), max(i, k)
            of_pair[pair] = (*of_pair.get(pair, ()), len(ways) - 2 + (i > k))
    joined = {own: np.all([ways[k] for k in own], axis=0) for own in set(of_pair.values())}
    return {pair: joined[own] for pair, own in of_pair.items()}


def problem_under(entries: list[Entry], model: Model) -> Problem | None:
    """These constraints alone, with no cost. It is None if they bind no facility.

    Where facilities are only counted, those that no constraint names fit in whatever is left.
    """
    (n, m), loads = model.linear.shape, model.loads
    most: Any = np.full(m, UNLIMITED if loads.counts_heads else int(loads.sizes.sum()))
    least, needs_all = np.zeros(m, int), False
    for entry in (entry for entry in entries if not entry.rows):
        is_upper = isinstance(entry.stated, Capacity)
        np.copyto(most if is_upper else least, loads[2 - is_upper], where=np.asarray(entry.columns))
        needs_all |= not (is_upper and loads.counts_heads)
    rows: Ints = np.arange(n) if needs_all else np.unique([i for e in entries for i in e.rows])
    if not len(rows):
        return None
    place, linear, rules = {i: k for k, i in enumerate(rows.tolist())}, np.zeros((len(rows), m)), []
    for entry in entries:
        own = [place[i] for i in entry.rows]
        if len(own) == 1:
            linear[own[0], ~np.asarray(entry.columns)] = np.inf
        elif entry.matrix is not None:
            group = together if entry.matrix[0, 0] else different
            rules.append(Rule(own[0], own[1], entry.matrix) if len(own) == 2 else group(*own))
    sizes = None if loads.counts_heads else loads.sizes[rows]
    if sizes is not None and (sizes == 1).all():
        # These would count as heads, too many of which are refused as bad input.
        sizes, most, least = 2 * sizes, 2 * most, 2 * least
    return Problem(
        None, None, Table(linear), capacity=most, at_least=least, sizes=sizes, rules=rules
    )
