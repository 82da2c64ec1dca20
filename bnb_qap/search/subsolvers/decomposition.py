"""Decomposition: the bounds of components that share no flow and no part add up to a bound.

Each component is solved as if it had all locations to itself. Where there is room to spare, they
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

from bnb_qap.model.model import Model
from bnb_qap.model.parts.loads import Loads
from bnb_qap.presolve.capacitated import Capacitated, links_of
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.precision import FINE_PRUNED_SHARE
from bnb_qap.search.scheduler.engine import Engine, Request
from bnb_qap.search.scheduler.loop import Budget, Scheduler, Subsolver
from bnb_qap.search.scheduler.pool import Pool
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.subsolvers.structure import may_use_structure, structure_claim
from bnb_qap.system import watch
from bnb_qap.system.arrays import Ints
from bnb_qap.system.stopwatch import Stopwatch

log = logging.getLogger("bnb_qap")

# A component with more facilities than this may itself be out of reach.
LARGEST_COMPONENT = 20
# A set-up in a component's race cannot be cut into tasks, so it is held to this work.
LONGEST_SETUP = 1e9


class Component:
    """The search of one component, which goes on in runs on one thread.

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
        parts = Loads.of_seats(root.size, root.seats), *root.parts
        model = Model.of_tables(root.flow, root.distance, root.linear, root.allowed, parts)
        normalised = normalise(model, may_drop_idle=True)
        # What the components leave of their tolerances adds up, and must fit in that of the whole.
        precision = normalised.precision._replace(pruned_share=FINE_PRUNED_SHARE)
        normalised = replace(normalised, precision=precision)
        state = SearchState(normalised, self._request.settings, self._stopwatch)
        engine = Engine(state, self._request, Pool(state.watch, inline=True), watch.check)
        return engine, Scheduler(engine)

    def run(self, work: float) -> "Component":
        """Search for that much longer."""
        (engine, scheduler), outer = self._search, watch.current()
        state, until = engine.state, engine.work + work
        # The component's root bounds must not reach the watch of the whole problem.
        with outer.on_stop(state.watch.stop), watch.attached(state.watch):
            scheduler.run(lambda: engine.work >= until or outer.stopped)
        self.bound, self.is_solved = state.trusted_bound(), state.finished
        self.work, self.bounds_computed = engine.work, state.counts.bounds
        if self.is_solved:
            with closing(engine):
                del self._search
        return self


class Decomposition(Subsolver[Component | list[Ints]]):
    """Its first task finds the components. Each later one goes to the least searched."""

    name = "the decomposition"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._has_looked = False
        # Each component's bound, work and count of bounds, as they were last taken in.
        self._components: dict[Component, tuple[float, float, int]] = {}
        self._waiting: list[Component] = []

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """See `may_use_structure`."""
        return may_use_structure(engine)

    def claim(self) -> float:
        """See `structure_claim`."""
        if self._has_looked and all(component.is_solved for component in self._components):
            return 0.0
        return structure_claim(self.engine, sum(work for _, work, _ in self._components.values()))

    def next_task(self, budget: Budget) -> Callable[[], Component | list[Ints]] | None:
        """The search for components, or a run of one."""
        if not self._has_looked:
            self._has_looked = True
            return partial(components_of, self._root)
        if not self._waiting:
            return None
        self._waiting.remove(component := min(self._waiting, key=lambda component: component.work))
        return partial(component.run, budget.work)

    def take_result(self, result: Component | list[Ints]) -> float:
        """Raise the bound to the sum over the components."""
        if isinstance(result, list):
            self._take_components(result)
            return 0.0
        _, work, count = self._components[result]
        self._components[result] = result.bound, result.work, result.bounds_computed
        self.state.count_trial_bounds(result.bounds_computed - count)
        if not result.is_solved:
            self._waiting.append(result)
        total = self._root.constant + sum(bound for bound, _, _ in self._components.values())
        if math.isfinite(total):
            self.state.raise_bound(self.name, total)
        return result.work - work

    @property
    def _root(self) -> Capacitated:
        root = self.state.normalised.root
        assert isinstance(root, Capacitated)
        return root

    def _take_components(self, components: list[Ints]) -> None:
        if (
            len(components) < 2
            or len(components[-2]) < 2
            or len(components[-1]) > LARGEST_COMPONENT
        ):
            return
        log.info(
            "the flow falls into %d components, which are bounded on their own", len(components)
        )
        engine, outer = self.engine, self.engine.request
        engine.limit_blas()
        memory = engine.settings.threads_bytes / len(components)
        racing = replace(engine.parameters.racing, longest_setup=LONGEST_SETUP)
        request = Request(
            settings=replace(engine.settings, threads=1, memory_limit=memory),
            bounder=None,
            subsolvers=outer.subsolvers,
            parameters=replace(engine.parameters, racing=racing),
        )
        self._waiting = [
            Component(self._root.among(p), request, self.state.stopwatch) for p in components
        ]
        self._components = dict.fromkeys(self._waiting, (-math.inf, 0.0, 0))


def components_of(root: Capacitated) -> list[Ints]:
    """The groups of rows that flows and parts connect, smallest first."""
    from scipy.sparse.csgraph import connected_components

    linked = (root.flow != 0) | links_of(root.parts, root.size)
    count, labels = connected_components(linked, directed=False)
    return sorted((np.flatnonzero(labels == label) for label in range(count)), key=len)
