"""The race for the tree. It asks one question: does this set-up repay the work that is left?

The first entrant has the tree at once. Every further step has a price: finding all symmetry,
preparing a rival, sampling a tree, bounding a strong root. The cheapest is taken if
it is small beside what is left. `standings` then decides who leads.

A bounder that the user has named races alone, or against its own wider form.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from bnb_qap.bounders.forms import shape_of
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT, Budget, Subsolver
from bnb_qap.search.state.tree_status import Stage
from bnb_qap.search.subsolvers.race.contender import Contender, from_the_root, prepare
from bnb_qap.search.subsolvers.race.standings import Standings
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.node import Report
from bnb_qap.search.tree.symmetry import find_symmetry

# A step waits for running ones that are this many times cheaper, as they may make it needless.
ALONGSIDE = 2.0
# No sample takes more than this share of the time limit, or of a minute, though any may take this
# much work.
LIMIT_SHARE, SHORTEST_CAP = 0.03, 3e7
# A further sample has up to this many times the dives so far.
GROWTH = 8
# What a node limit is taken to allow for each node.
NODE_WORK = 1e4
# Among the steps that are due, dolls are taken to cost this share of their budget.
DOLL_SHARE = 0.25


class Action(Enum):
    """What can be done for a contender."""

    PREPARE = auto()
    FIND_SYMMETRY = auto()
    SAMPLE = auto()
    REVISE = auto()
    BOUND_ROOT = auto()


class Move(NamedTuple):
    """A step of the race, and its price in work."""

    price: float
    contender: Contender
    action: Action
    dives: float = 0.0


class Race(Subsolver[tuple[Move, Any]]):
    """Decides which job has the tree, and keeps the estimate of that tree up to date."""

    name = "the race"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._tuning, normalised = engine.parameters.racing, self.state.normalised
        self._shape = shape_of(normalised.root, normalised.precision.wide)
        self._standings, self._symmetry = Standings(engine, self._shape), self.state.tree.symmetry
        # An easy tree ends before automorphisms would repay their search, so it gets only twins.
        self._has_all_symmetry = self._standings.keeps_the_tree or not engine.is_auto
        self._running: list[Move] = []
        self._due: Move | None = None

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """Even one bounder must be prepared."""
        return engine.has_tree

    def claim(self) -> float:
        """Each step is small beside the tree, and the sooner it is taken the less is wasted."""
        self._due = self._next_move()
        return URGENT if self._due else 0.0

    def next_task(self, budget: Budget) -> Callable[[], tuple[Move, Any]] | None:
        """The cheapest step that is due."""
        move = self._due
        if move is None or any(ALONGSIDE * each.price < move.price for each in self._running):
            return None
        self._running.append(move)
        return partial(_tagged, move, self._task(move))

    def take_result(self, result: tuple[Move, Any]) -> float:
        """Take in a step, and let the lead change."""
        (move, outcome), work = result, 0.0
        self._running.remove(move)
        if isinstance(outcome, Report):
            work = self._take_report(move, outcome)
        elif move.action is Action.PREPARE:
            job, work = outcome
            self._symmetry = self._symmetry or job.symmetry
            self._standings.take_job(move.contender, job)
        else:
            self._take_symmetry(move.contender, outcome)
        self._next_move()
        return work

    # What is due

    def _next_move(self) -> Move | None:
        standings, state = self._standings, self.state
        if standings.leader is None:
            waiting = next(c for c in standings.opening if c.job is None)
            return None if self._running else Move(0.0, waiting, Action.PREPARE)
        is_alone = len(standings.contenders) == 1 and not self.engine.is_auto
        is_over = is_alone and state.tree.stage is Stage.SETTLED
        if is_over or state.watch.stopped or state.is_changing_hands:
            return None
        if not (state.tree.work or self._has_all_symmetry):
            return None  # The tree's first unit may well be its last.
        # A strong bound cannot give the tree back, so dolls get their chance unless it is quicker.
        are_dolls_due = any(c.entrant.dolls and not c.dives for c in standings.contenders)
        standings.review(self._doll_budget() if are_dolls_due else math.inf)
        if state.is_changing_hands:
            return None
        standings.publish(state.tree.stage)
        busy = [move.contender for move in self._running]
        moves = [move for c in standings.contenders if c not in busy and (move := self._move(c))]
        racing = [m.contender for m in (*self._running, *moves) if m.action is not Action.REVISE]
        is_untried = standings.leader.entrant.dives and not standings.leader.dives
        if is_untried or any(contender.entrant.dives for contender in racing):
            standings.publish(Stage.OPEN)
        else:
            standings.publish(Stage.CONTESTED if racing else Stage.SETTLED)
        return min(moves, key=lambda move: move.price, default=None)

    def _move(self, c: Contender) -> Move | None:
        """The contender's next step, if it repays the work that is left."""
        is_leader = c is self._standings.leader
        if c.strong:
            if is_leader or not math.isnan(c.root_bound):
                return None
            return self._if_worth(Move(c.strong.root_work(), c, Action.BOUND_ROOT))
        if not self.engine.is_auto:
            return None
        if not self._has_all_symmetry:
            is_due = is_leader and self.state.tree.work > self._tuning.worth_symmetry
            return Move(0.0, c, Action.FIND_SYMMETRY) if is_due else None
        if c.job and not c.dives:
            return self._first_sample(c)
        if not self.engine.is_hard:
            return None
        if c.job is None:
            due = self._if_worth(Move(c.entrant.setup_work(self._shape), c, Action.PREPARE))
            further = DOLL_SHARE * self._doll_budget() if c.entrant.dolls else 0.0
            return due._replace(price=due.price + further) if due else None
        return self._another_sample(c) or (self._revision(c) if is_leader else None)

    def _first_sample(self, c: Contender) -> Move | None:
        """That of a new tree is small, and can wait. A rival's is part of its set-up."""
        tuning, standings = self._tuning, self._standings
        is_new = c is standings.leader and not standings.keeps_the_tree
        dives = tuning.first_dives if is_new else c.entrant.dives
        if self._shape.rows > tuning.largest_sampled:
            dives = tuning.few_dives
        move = Move(c.entrant.setup_work(self._shape), c, Action.SAMPLE, dives)
        return self._if_worth(move) if is_new else move

    def _if_worth(self, move: Move) -> Move | None:
        engine, tuning, left = self.engine, self._tuning, self.state.tree.work_left
        if move.contender.entrant.dives:
            is_repaid = tuning.worth * move.price < min(left, engine.time_limit)
        else:
            # A strong root is a gain in itself, even if there is no time for its tree.
            is_repaid = tuning.strong_worth * move.price < left
        if not is_repaid:
            return None
        waited = math.inf if left > tuning.hopeless else self.state.counts.work
        if move.price > min(max(tuning.at_once, waited), tuning.longest_setup):
            return None
        return move if move.price <= engine.time_limit else None

    def _another_sample(self, c: Contender) -> Move | None:
        """A tree close to the smallest is sampled again, as small samples tend to fall short."""
        tuning, works = self._tuning, self._standings.estimates()
        if c.dives < c.entrant.dives and works[c] < tuning.hopeless:
            growth = min(c.entrant.dives / c.dives - 1, GROWTH)
            return Move(growth * c.spent, c, Action.SAMPLE, math.ceil(growth * c.dives))
        least = min(works.values())
        stake = min(least, self.engine.time_limit)
        allowance = min(tuning.sample_share * stake, tuning.longest_sample)
        if works[c] > min(tuning.close * least, tuning.hopeless) or 2 * c.spent >= allowance:
            return None
        growth = min(allowance / c.spent - 1, GROWTH)
        return Move(growth * c.spent, c, Action.SAMPLE, growth * c.dives)

    def _revision(self, leader: Contender) -> Move | None:
        """The tree is sampled on if it has outrun its estimate, or a strong bound may take it."""
        tuning, tree = self._tuning, self.state.tree
        work = min(leader.spent, tuning.longest_sample)
        if tree.stage is Stage.OPEN or tuning.sample_share * tree.work < leader.spent + work:
            return None
        has_rival = any(c.strong for c in self._standings.contenders)
        if not (has_rival or tree.work > (tree.expected_work or 0.0)):
            return None
        return Move(work, leader, Action.REVISE, work / leader.spent * leader.dives)

    # The steps

    def _task(self, move: Move) -> Callable[[], Any]:
        engine, c, incumbent = self.engine, move.contender, self.state.incumbent
        if move.action is Action.FIND_SYMMETRY:
            return partial(find_symmetry, self.state.normalised.root)
        if c.job is None:
            if engine.is_auto and not c.entrant.dives:
                engine.limit_blas()
            dolls = (engine.new_signals(), self._doll_budget()) if c.entrant.dolls else None
            symmetry = self._symmetry or self._has_all_symmetry
            return partial(prepare, c.entrant, incumbent, symmetry, engine.settings, dolls)
        task = partial(from_the_root, c.job, engine.new_signals(), incumbent.cutoff)
        if move.action is Action.BOUND_ROOT:
            return partial(task, node_limit=1)
        cap = max(LIMIT_SHARE * min(engine.time_limit, 6e10), SHORTEST_CAP)
        return partial(task, work=cap, samples=move.dives, seed=int(c.dives))

    def _doll_budget(self) -> float:
        tuning, nodes = self._tuning, self.engine.settings.node_limit
        left = self.state.tree.work_left if self._standings.leader else math.inf
        stake = min(left, self.engine.time_limit, math.inf if nodes is None else NODE_WORK * nodes)
        return min(stake / max(tuning.worth, 1.0), tuning.at_once, tuning.longest_setup)

    def _take_symmetry(self, leader: Contender, symmetry: Symmetry) -> None:
        self._has_all_symmetry = True
        if leader.job and any(len(group.maps) for group in symmetry):
            self._symmetry, leader.job = symmetry, replace(leader.job, symmetry=symmetry)
            self.state.hand_over(leader.job, is_narrow=False, afresh=True, root=None)

    def _take_report(self, move: Move, report: Report) -> float:
        state = self.state
        state.keep_notes(report.notes)
        move.contender.take_report(move.dives, report)
        state.count_trial_bounds(report.counts.bounds)
        state.offer(self.name, *report.solutions)
        state.suggest(report.suggestion)
        if not math.isnan(report.root_bound):
            state.raise_bound(self.name, min(report.root_bound, report.cutoff))
        return report.counts.work


def _tagged(move: Move, task: Callable[[], Any]) -> tuple[Move, Any]:
    return move, task()
