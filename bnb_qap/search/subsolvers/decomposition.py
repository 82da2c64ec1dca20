"""Decomposition: the bounds of parts that share no flow and no constraint add up to a bound.

Each part is solved as if it had all locations to itself. Where there is room to spare, the parts
seldom get in each other's way, and the sum is the optimum. Fischetti, Monaci and Salvagnin (2012)
call it flow splitting.
"""

import logging
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.objects.tables import Table
from bnb_qap.plain.capacitated import Capacitated, links_of
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.normalise import normalise
from bnb_qap.plain.precision import FINE_PRUNED_SHARE
from bnb_qap.problem import Problem, with_constraints
from bnb_qap.search.running.engine import Engine, Request
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.running.scheduler import Budget, Scheduler, Subsolver
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.subsolvers.structure import may_use_structure, structure_claim
from bnb_qap.system import watch
from bnb_qap.system.stopwatch import Stopwatch

log = logging.getLogger("bnb_qap")

# A part with more facilities than this may itself be out of reach.
LARGEST_PART = 20
# A set-up in a part's race cannot be cut into tasks, so it is held to this work.
LONGEST_SETUP = 1e9


class Part:
    """The search of one part, which goes on in runs on one thread.

    Attributes
    ----------
    bound, work, bounds_computed
        As they stood after the last run.
    """

    def __init__(self, root: Capacitated, request: Request, stopwatch: Stopwatch) -> None:
        self._root, self._request, self._stopwatch = root, request, stopwatch
        self.bound, self.work, self.bounds_computed = -math.inf, 0.0, 0
        self.is_solved = False

    @cached_property
    def _search(self) -> tuple[Engine, Scheduler]:
        root = self._root
        flow, distance, linear = map(Table, (root.flow, root.distance, barred_linear(root)))
        problem = Problem(flow, distance, linear, capacity=root.seats)
        normalised = normalise(with_constraints(problem, *root.constraints[1:]), may_drop_idle=True)
        # What the parts leave of their tolerances adds up, and must fit in that of the whole.
        precision = normalised.precision._replace(pruned_share=FINE_PRUNED_SHARE)
        normalised = replace(normalised, precision=precision)
        state = SearchState(normalised, self._request.settings, self._stopwatch)
        engine = Engine(state, self._request, Pool(state.watch, inline=True), watch.check)
        return engine, Scheduler(engine)

    def run(self, work: float) -> "Part":
        """Search for that much longer."""
        (engine, scheduler), outer = self._search, watch.current()
        state, until = engine.state, engine.work + work
        # The part's root bounds must not reach the watch of the whole problem.
        with outer.on_stop(state.watch.stop), watch.attached(state.watch):
            scheduler.run(lambda: engine.work >= until or outer.stopped)
        self.bound, self.is_solved = state.trusted_bound(), state.finished
        self.work, self.bounds_computed = engine.work, state.counts.bounds
        if self.is_solved:
            with closing(engine):
                del self._search
        return self


class Decomposition(Subsolver[Part | list[Ints]]):
    """Its first task finds the parts. Each later one goes to the part that has had least."""

    name = "the decomposition"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._has_looked = False
        # Each part's bound, work and count of bounds, as they were last taken in.
        self._parts: dict[Part, tuple[float, float, int]] = {}
        self._waiting: list[Part] = []

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """See `may_use_structure`."""
        return may_use_structure(engine)

    def claim(self) -> float:
        """See `structure_claim`."""
        if self._has_looked and all(part.is_solved for part in self._parts):
            return 0.0
        return structure_claim(self.engine, sum(work for _, work, _ in self._parts.values()))

    def next_task(self, budget: Budget) -> Callable[[], Part | list[Ints]] | None:
        """The search for parts, or a run of one."""
        if not self._has_looked:
            self._has_looked = True
            return partial(parts_of, self._root)
        if not self._waiting:
            return None
        self._waiting.remove(part := min(self._waiting, key=lambda part: part.work))
        return partial(part.run, budget.work)

    def take_result(self, result: Part | list[Ints]) -> float:
        """Raise the bound to the sum over the parts."""
        if isinstance(result, list):
            self._take_parts(result)
            return 0.0
        _, work, count = self._parts[result]
        self._parts[result] = result.bound, result.work, result.bounds_computed
        self.state.count_trial_bounds(result.bounds_computed - count)
        if not result.is_solved:
            self._waiting.append(result)
        total = self._root.constant + sum(bound for bound, _, _ in self._parts.values())
        if math.isfinite(total):
            self.state.raise_bound(self.name, total)
        return result.work - work

    @property
    def _root(self) -> Capacitated:
        root = self.state.normalised.root
        assert isinstance(root, Capacitated)
        return root

    def _take_parts(self, parts: list[Ints]) -> None:
        if len(parts) < 2 or len(parts[-2]) < 2 or len(parts[-1]) > LARGEST_PART:
            return
        log.info("the flow falls into %d parts, which are bounded on their own", len(parts))
        engine, outer = self.engine, self.engine.request
        engine.limit_blas()
        memory = engine.settings.threads_bytes / len(parts)
        racing = replace(engine.parameters.racing, longest_setup=LONGEST_SETUP)
        request = Request(
            settings=replace(engine.settings, threads=1, memory_limit=memory),
            bounder=None,
            subsolvers=outer.subsolvers,
            parameters=replace(engine.parameters, racing=racing),
        )
        self._waiting = [Part(self._root.among(p), request, self.state.stopwatch) for p in parts]
        self._parts = dict.fromkeys(self._waiting, (-math.inf, 0.0, 0))


def parts_of(root: Capacitated) -> list[Ints]:
    """The groups of rows that flows and constraints connect, smallest first."""
    from scipy.sparse.csgraph import connected_components

    linked = (root.flow != 0) | links_of(root.constraints, root.size)
    count, labels = connected_components(linked, directed=False)
    return sorted((np.flatnonzero(labels == label) for label in range(count)), key=len)
