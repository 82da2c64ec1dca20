"""How the tree is being searched, and how much of it is thought to be left."""

import math
from enum import Enum, auto
from typing import NamedTuple

from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.job import Job


class Stage(Enum):
    """How likely the tree is to keep its bounder."""

    # The fast bounds are still being compared.
    OPEN = auto()
    # One of them is chosen, and the root of a stronger bound is being tried.
    CONTESTED = auto()
    SETTLED = auto()


class Forecast(NamedTuple):
    """The work of the whole search, and the seconds for each unit of it.

    It `is_tentative` if another bounder may be about to take over.
    """

    work: float
    pace: float
    is_tentative: bool


class TreeStatus(NamedTuple):
    """All that is known of the tree beside its open nodes.

    Attributes
    ----------
    symmetry
        The masks of the open nodes rest on it, so it lasts as long as they do.
    choice, is_narrow
        What ``auto`` has chosen, and whether a strong bound has its cheaper form. A checkpoint
        keeps these in place of the job.
    root_bound
        NaN until the root has been bounded.
    pruned_from
        The least cutoff that has pruned a node. It may come from a solution that another thread
        has found and not yet reported.
    work, expected_work
        What this tree has had so far, and the estimate of it all, if there is one.
    """

    job: Job | None = None
    symmetry: Symmetry | None = None
    choice: str | None = None
    is_narrow: bool = False
    root_bound: float = math.nan
    pruned_from: float = math.inf
    work: float = 0.0
    expected_work: float | None = None
    stage: Stage = Stage.OPEN
    forecast: Forecast | None = None

    @property
    def work_left(self) -> float:
        """A guess. A tree that has overrun its estimate is taken to overrun by as much again."""
        return abs((self.expected_work or 0.0) - self.work)
