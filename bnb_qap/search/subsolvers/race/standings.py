"""Who is in the race, and which of them has the tree."""

import logging
import math
from dataclasses import replace

from bnb_qap.bounders.basic import BasicBounder
from bnb_qap.bounders.registry import Entrant, Shape
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.state.tree_status import Stage
from bnb_qap.search.subsolvers.race.contender import Contender
from bnb_qap.search.tree.job import Job

log = logging.getLogger("bnb_qap")


class Standings:
    """A rival takes over once its whole tree looks smaller than what is left of the leader's.

    Attributes
    ----------
    opening
        Those that the first job is made of: one, or a fast one and the strong one above it.
    contenders
        All that may yet have the tree.
    keeps_the_tree
        The tree is from a checkpoint, and too far on to be begun again for another fast bound.
    """

    def __init__(self, engine: Engine, shape: Shape) -> None:
        self._engine, self._state, self._tuning = engine, engine.state, engine.parameters.racing
        self.opening, rivals = _line_up(engine, shape)
        self.contenders = [*self.opening, *rivals]
        self.leader: Contender | None = None
        tree = engine.state.tree
        self.keeps_the_tree = bool(tree.choice) or tree.work >= self._tuning.worth_keeping
        # The last fast job to have had the tree. Under a strong one it ends the small subtrees.
        self._fast: Job | None = None

    def estimates(self) -> dict[Contender, float]:
        """The work of each whole tree that has been estimated."""
        cutoff = self._state.incumbent.cutoff
        return {c: work for c in self.contenders if (work := c.tree_work(cutoff)) is not None}

    def take_job(self, contender: Contender, job: Job) -> None:
        """Note that a contender is prepared. The opening's last gets the tree."""
        forms, tree = contender.forms(job), self._state.tree
        if contender in self.contenders:
            place = self.contenders.index(contender)
            self.contenders[place : place + 1] = forms
        if contender is self.opening[-1]:
            self._crown(forms[0 if math.isnan(tree.root_bound) or tree.is_narrow else -1])
        elif contender in self.opening:
            self._fast = job

    def review(self, most_if_strong: float) -> None:
        """Bring the estimate up to date, and hand the tree over if a rival has won it.

        A strong rival waits if its tree is to take more work than `most_if_strong`.
        """
        self.publish(self._state.tree.stage)
        if len(self.contenders) > 1 and (winner := self._winner(most_if_strong)):
            self._crown(winner)

    def publish(self, stage: Stage) -> None:
        """Tell the search state the leader's estimate, and the choice once it is made."""
        leader, tree, choice = self.leader, self._state.tree, None
        if leader is None or tree.job is None:
            return
        if leader.strong:
            leader.root_bound = tree.root_bound
            choice = tree.job.name if self._engine.is_auto else None
        elif stage is not Stage.OPEN and any(c.dives for c in self.contenders if c is not leader):
            choice = tree.job.name
        if choice and not (tree.choice or leader.strong):
            works = (f"{c.entrant.name} {work / 1e9:.2g} s" for c, work in self.estimates().items())
            log.info("auto chose %s; samples suggest %s on one core", choice, ", ".join(works))
        if choice:
            # Samples tend to fall short. If the leader's have, that is no reason to go back.
            self.contenders = [c for c in self.contenders if c is leader or not c.dives]
        self._state.expect(leader.tree_work(self._state.incumbent.cutoff), stage, choice)

    def _winner(self, most_if_strong: float) -> Contender | None:
        leader, tree, works = self.leader, self._state.tree, self.estimates()
        works = {
            c: w for c, w in works.items() if c is leader or not c.strong or w <= most_if_strong
        }
        if leader not in works or len(works) == 1:
            return None
        guess = works.pop(leader)
        if leader.strong and guess:
            # Where the guess for one form of a bound has fallen short, so has that for the other.
            works = {c: work * (tree.work + tree.work_left) / guess for c, work in works.items()}
        reach = self._engine.parameters.scheduling.out_of_reach * self._engine.work_to_deadline
        if min(tree.work_left, *works.values()) > min(reach, self._tuning.hopeless):
            # No tree will end, so it is the bound that counts.
            highest = max(works, key=lambda c: c.root_bound)
            if highest.root_bound > max(leader.root_bound, self._state.tree_bound()):
                return highest
            works = {c: work for c, work in works.items() if c.root_bound >= leader.root_bound}
        best = min(works, key=works.__getitem__, default=None)
        return best if best and works[best] < tree.work_left else None

    def _crown(self, winner: Contender) -> None:
        """There is no way back from a strong bound, nor from its full form to the narrow one."""
        last, self.leader, job = self.leader, winner, winner.job
        assert job
        if last and not last.strong:
            self._fast, last.at_least = last.job, 2 * self._state.tree.work
        if winner.strong:
            self.contenders = self.contenders[self.contenders.index(winner) :]
            if fast := self._fast:
                name, share = f"{fast.name}+{job.name}", self._tuning.try_share
                job = replace(job, name=name, fast=fast, try_share=share)
        if last and winner.strong:
            form = "narrow" if winner.is_narrow or job.has_large_nodes else "full"
            work = self.estimates()[winner]
            message = "%s takes over, in its %s form; its root suggests %.2g s on one core"
            log.info(message, job.name, form, work / 1e9)
        # Nodes can pass between fast jobs, but a new tree has the job's own branches.
        needs_its_own = bool(winner.strong) or job.policy.in_order
        afresh = last is not None and (needs_its_own or not self.keeps_the_tree)
        self._state.hand_over(job, winner.is_narrow, afresh, winner.root)
        winner.root = None


def _line_up(engine: Engine, shape: Shape) -> tuple[list[Contender], list[Contender]]:
    """The opening, and its rivals."""
    bounder, choice = engine.request.bounder, engine.state.tree.choice
    if not engine.is_auto:
        # A root of size 1 is a leaf, which no bounder is asked about.
        named = bounder if bounder and shape.rows > 1 else BasicBounder()
        return [Contender(Entrant("", lambda: named))], []
    field = [Contender(e) for e in engine.parameters.racing.entrants if e.suits(shape)]
    strong = [contender for contender in field if not contender.entrant.dives]
    # A checkpoint keeps to its choice among the fast bounds.
    for first in field if choice else ():
        if choice == first.entrant.name:
            return [first], [second for second in strong if second is not first]
        for second in strong:
            if choice == f"{first.entrant.name}+{second.entrant.name}":
                return [first, second], []
    return field[:1], field[1:]
