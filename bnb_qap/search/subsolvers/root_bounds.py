"""Semidefinite bounds on the root alone, for a search whose proof is in doubt or out of reach."""

import math
import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass

from bnb_qap.bounders.registry import ROOT_BOUNDS
from bnb_qap.model.limits import MAX_SIZE
from bnb_qap.presolve.capacitated import Capacitated, square_size
from bnb_qap.presolve.step import Step
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.subsolvers.stepwise import Stepwise
from bnb_qap.subproblem import Subproblem

# Every model has had a turn after this work, times the size cubed. A rise counts if it closes this
# share of the gap.
FIRST_ROUND, GOOD_RISE = 200.0, 0.05


@dataclass
class Bar:
    """The bound that a model must be able to beat, to be given another turn."""

    height: float = -math.inf


class RootBounds(Stepwise):
    """All models take turns, each for as long as it may beat the bound so far."""

    name = "the root bounds"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._bar, self._last_good = Bar(), -math.inf
        self._rising_until = FIRST_ROUND * square_size(self.state.normalised.root) ** 3

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """They need the square form."""
        return engine.may_look_aside and square_size(engine.state.normalised.root) <= MAX_SIZE

    def weight(self) -> float:
        """They come to an end, so they get a good share even while the proof is only in doubt."""
        if not (pressure := self.engine.pressure):
            return 0.0
        job = self.state.tree.job
        if job and job.strong and isinstance(job.root, Capacitated) and not job.square:
            return 0.0  # Beside a bound that sees the constraints, they stand no chance.
        is_settling = self.spent >= self._rising_until
        return max(pressure, 2.0) * self.engine.parameters.effort.rising[is_settling]

    def steps(self, memory: float) -> Iterator[Step]:
        """One for each turn."""
        self.engine.limit_blas()
        self._bar.height = self.state.bound()
        return _turns(self.state.normalised.root, self._bar)

    def take_result(self, result: list[Step]) -> float:
        """Also note whether the bound still rises."""
        work, bound = super().take_result(result), max((s.bound for s in result), default=-math.inf)
        gap = self.state.incumbent.cutoff - bound
        if bound > self._bar.height and bound - self._last_good > GOOD_RISE * gap:
            self._last_good, self._rising_until = bound, max(self._rising_until, 1.5 * self.spent)
        self._bar.height = self.state.bound()
        return work


def _turns(root: Subproblem, bar: Bar) -> Iterator[Step]:
    square = root.square() if isinstance(root, Capacitated) else root
    for bound, work in pkgutil.resolve_name(ROOT_BOUNDS)(square, lambda: bar.height):
        yield Step(work, bound)
