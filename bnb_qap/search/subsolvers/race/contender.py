"""An entrant in the race for the tree: its set-up, and the estimate of its tree."""

import math
from dataclasses import dataclass, replace
from typing import Any

from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.bounders.registry import Entrant
from bnb_qap.search.state.incumbent import Incumbent
from bnb_qap.search.subsolvers.race.dolls import with_dolls
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.estimates import whole_work
from bnb_qap.search.tree.executor import make_worker
from bnb_qap.search.tree.job import Job, make_job
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.system.arrays import Records
from bnb_qap.system.settings import Settings


@dataclass(eq=False)
class Contender:
    """An entrant, or one form of a strong one.

    Attributes
    ----------
    job
        None until it has been prepared.
    is_narrow
        It is the cheaper of two forms of a strong bound.
    dives, spent, weighted_work
        Over its samples: the dives, their work, and the sum of the estimates weighted by dives.
    root
        The report on its root, if it is strong. Its tree would go on from there.
    at_least
        What its tree is known to take, from a time when it had it.
    """

    entrant: Entrant
    job: Job | None = None
    is_narrow: bool = False
    dives: float = 0.0
    spent: float = 0.0
    weighted_work: float = 0.0
    root_bound: float = math.nan
    root: Report | None = None
    at_least: float = 0.0

    @property
    def strong(self) -> StrongBounder | None:
        """Its bounder, if that guesses its tree from the gap at the root."""
        bounder = self.job and self.job.bounder
        return bounder if isinstance(bounder, StrongBounder) else None

    def tree_work(self, cutoff: float) -> float | None:
        """The estimated work of its whole tree, once there is an estimate."""
        if self.strong:
            gap = cutoff - self.root_bound
            return None if math.isnan(self.root_bound) else self.strong.tree_work(gap)
        return max(self.weighted_work / self.dives, self.at_least) if self.dives else None

    def take_report(self, dives: float, report: Report) -> None:
        """Take in a sample of this many dives, or with none, the report on its root."""
        self.root_bound = report.root_bound
        if dives:
            self.dives += dives
            self.spent += max(report.counts.work, 1.0)
            self.weighted_work += dives * whole_work(report)
        else:
            self.root = report

    def forms(self, job: Job) -> list["Contender"]:
        """What it becomes once it has its job: itself, after any narrow form of it."""
        self.job = job
        narrow = self.strong.narrowed() if self.strong and job.policy.guided else None
        if not narrow:
            return [self]
        return [Contender(self.entrant, replace(job, bounder=narrow), True), self]


def prepare(
    entrant: Entrant,
    incumbent: Incumbent,
    symmetry: Symmetry | bool,
    settings: Settings,
    dolls: tuple[Records, float] | None,
) -> tuple[Job, float]:
    """The entrant's job, and the work that was counted in making it.

    If the `symmetry` is not known yet, it is found: True asks for all of it, and False for twins.
    `dolls` are the signals and the budget for solving those.
    """
    if isinstance(symmetry, bool):
        symmetry = find_symmetry(incumbent.normalised.root, automorphisms=symmetry)
    job, work = make_job(incumbent.normalised, entrant.make(), symmetry, settings), 0.0
    if dolls:
        job, work = with_dolls(job, incumbent, *dolls)
    if entrant.strong_branching:
        gap, lines = entrant.strong_branching
        policy = job.policy._replace(strong_branching_gap=gap, strong_branching_lines=lines)
        job = replace(job, policy=policy)
    return replace(job, name=entrant.name or job.name), work


def from_the_root(job: Job, signals: Records, cutoff: float, **budgets: Any) -> Report:
    """Run a unit that is no part of the tree."""
    return make_worker(job, signals).run(Unit((job.root_node,), cutoff, **budgets))
