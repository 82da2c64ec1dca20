"""A set of constraints that cannot all hold, none of them spare.

It is found by halving (Junker's QuickXplain). Each test is a solve with some constraints and no
cost.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.model import Model
from bnb_qap.objects.loads import UNLIMITED, Loads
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
from bnb_qap.search.preparing import new_state
from bnb_qap.search.reasons import AFTER_SEARCH, totals_reason, why_infeasible, why_totals_fail
from bnb_qap.search.running.engine import Request
from bnb_qap.search.running.monitor import Stopped
from bnb_qap.search.running.waiting import wait_for
from bnb_qap.search.solving import solve
from bnb_qap.settings import Settings
from bnb_qap.system import watch
from bnb_qap.system.stopwatch import Stopwatch

# With no time limit it gets these seconds, or this many times those of the proof if that is more.
PATIENCE, PROOFS = 60.0, 20
# Where the sizes and the limits do not add up, that says enough, and a conflict gets these seconds.
BESIDE_TOTALS = 1.5


class Entry(NamedTuple):
    """A constraint by position: `rows` are its facilities.

    It has one of: the `columns` that its row may take; the `columns` whose loads it limits, if it
    has no rows; or the `matrix` that each two of its rows keep to.
    """

    stated: Requirement
    rows: tuple[int, ...] = ()
    columns: Mask | None = None
    matrix: Mask | None = None


def with_conflict(problem: Problem, result: Result, request: Request) -> Result:
    """The result of an infeasible problem, with a conflict if one is found in time."""
    limit = request.settings.time_limit
    seconds = max(PATIENCE, PROOFS * result.seconds) if limit is None else limit - result.seconds
    stopwatch, reason = Stopwatch(), result.reason
    conflict: tuple[Requirement, ...] = ()
    if simple := why_totals_fail(problem):
        reason, seconds = simple.words, min(seconds, BESIDE_TOTALS)
    with suppress(Stopped):
        simple = simple or wait_for(partial(why_infeasible, problem), stopwatch, seconds)
        reason = simple.words if simple else reason
        suspects = set(simple.facilities.tolist()) if simple else None
        finder = Finder(problem, request, stopwatch, seconds)
        conflict = wait_for(partial(finder.conflict, suspects), stopwatch, seconds)
    if conflict and reason == AFTER_SEARCH:
        reason = f"{AFTER_SEARCH}: {in_words(conflict)}"
    seconds = result.seconds + stopwatch.seconds
    return replace(result, conflict=conflict, reason=reason, seconds=seconds)


class Finder:
    """Tests sets of a problem's constraints, until its watch is stopped.

    Each test knows that there is only time until the `stopwatch` shows `seconds`.
    """

    def __init__(
        self, problem: Problem, request: Request, stopwatch: Stopwatch, seconds: float
    ) -> None:
        self._problem, self._model, self._request = problem, model_of(problem), request
        self._stopwatch, self._seconds = stopwatch, seconds

    def conflict(self, suspects: set[int] | None) -> tuple[Requirement, ...]:
        """The constraints among the `suspects` are tried alone first, as there are far fewer."""
        entries = [] if suspects is None else self._entries(suspects)
        if not entries or self._can_hold(entries):
            entries = self._entries(None)
        return tuple(entry.stated for entry in self._needed([], entries, False))

    def _entries(self, among: set[int] | None) -> list[Entry]:
        found = []
        for entry in entries_of(self._problem, self._model, among):
            watch.check()
            if among is None or len(among.intersection(entry.rows)) >= min(len(entry.rows), 2):
                found.append(entry)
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
        watch.check()
        if all(entry.rows for entry in entries) and _first_fit_holds(entries, self._model):
            return True
        if not any(entry.rows for entry in entries):
            loads = _loads_under(entries, self._model.loads)
            if totals_reason(loads, self._model.axes[1]):
                return False
            if not loads.least.any() and loads.most.max() >= loads.sizes.sum():
                return True
        problem = problem_under(entries, self._model)
        return problem is None or self._has_a_plan(problem)

    def _has_a_plan(self, problem: Problem) -> bool:
        own, left = self._request.settings, max(self._seconds - self._stopwatch.seconds, 0.0)
        settings = Settings(time_limit=left, threads=own.threads, seed=own.seed)
        request = Request(settings, None, self._request.subsolvers, self._request.parameters)
        interrupt = threading.Event()
        with watch.current().on_stop(interrupt.set):
            watch.check()
            result = solve(new_state(problem, request), request, interrupt=interrupt)
        if result.assignment is None and result.status is not Status.INFEASIBLE:
            raise Stopped(result.status)
        return result.assignment is not None


def _first_fit_holds(entries: list[Entry], model: Model) -> bool:
    """Give each facility its first location left. That settles most tests without a solve."""
    left = np.ones(model.linear.shape, bool)
    binding: dict[int, list[tuple[Ints, Mask]]] = {}
    for entry in entries:
        watch.check()
        if entry.matrix is None:
            left[entry.rows[0]] &= np.asarray(entry.columns)
            continue
        # Only the matrix of a rule between two facilities can be asymmetric.
        rows, is_turned = np.sort(entry.rows), entry.rows[0] > entry.rows[1]
        matrix = entry.matrix.T if is_turned else entry.matrix
        for k, row in enumerate(rows[:-1].tolist()):
            binding.setdefault(row, []).append((rows[k + 1 :], matrix))
    for row in sorted(binding):
        watch.check()
        column = left[row].argmax()
        for later, matrix in binding[row]:
            left[later] &= matrix[column]
    return bool(left.any(axis=1).all())


def entries_of(problem: Problem, model: Model, among: set[int] | None = None) -> Iterator[Entry]:
    """Each constraint, as it was stated. A limit that is the same everywhere is one.

    Rules between two facilities that are not both `among` these may be left out.
    """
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
    if among == set():
        return
    for i, j in problem.fixed.items():
        yield Entry(Fixed(facilities[i], locations[j]), (i,), columns == j)
    for i in np.flatnonzero(forbidden.any(axis=1)).tolist():
        places = tuple(locations[j] for j in np.flatnonzero(~forbidden[i]).tolist())
        yield Entry(Allowed(facilities[i], places), (i,), ~forbidden[i])
    rules = model.rules
    is_among = np.isin(rules.ends, [*(among or ())])
    is_near = (is_among[:, 0] & is_among[:, 1]) | (among is None)
    is_near[[*rules.groups]] = True
    for k in np.flatnonzero(rules.is_hard & is_near).tolist():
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


def _loads_under(entries: list[Entry], loads: Loads) -> Loads:
    """With only the limits that are among these entries."""
    most = np.full(len(loads.most), UNLIMITED if loads.counts_heads else int(loads.sizes.sum()))
    least = np.zeros(len(most), int)
    for entry in entries:
        if isinstance(entry.stated, Capacity):
            most[entry.columns] = loads.most[entry.columns]
        elif isinstance(entry.stated, AtLeast):
            least[entry.columns] = loads.least[entry.columns]
    return loads._replace(most=most, least=least)


def problem_under(entries: list[Entry], model: Model) -> Problem | None:
    """These constraints alone, with no cost. It is None if they bind no facility.

    Where facilities are only counted, those that no constraint names fit in whatever is left.
    """
    (n, m), loads = model.linear.shape, _loads_under(entries, model.loads)
    most, least = loads.most, loads.least
    needs_all = least.any() or not (loads.counts_heads or all(entry.rows for entry in entries))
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
