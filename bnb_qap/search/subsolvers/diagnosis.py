"""With no tree, only a simple reason can prove that there is no solution."""

import math
from collections.abc import Callable
from functools import partial

from bnb_qap.search.infeasibility.reasons import Reason, why_infeasible
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT, Budget, Subsolver

# The search for a first solution gets this much work before one is looked for.
HEAD_START = 3e8


class Diagnosis(Subsolver[Reason | None]):
    """It has one task."""

    name = "the constraints"
    _has_run = False

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """A search with a tree looks for a reason before it begins."""
        return not engine.has_tree

    def claim(self) -> float:
        """Only while no solution is known."""
        is_due = self.engine.work > HEAD_START and self.state.incumbent.permutation is None
        return URGENT if is_due and not self._has_run else 0.0

    def next_task(self, budget: Budget) -> Callable[[], Reason | None]:
        """Look for a reason."""
        self._has_run = True
        return partial(why_infeasible, self.state.normalised.model)

    def take_result(self, result: Reason | None) -> float:
        """A reason ends the search."""
        if result:
            self.state.raise_bound(self.name, math.inf)
        return 0.0
