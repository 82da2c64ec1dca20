"""The linear programme on cliques, loads and pairs of rows. It bounds a schedule of any size."""

from collections.abc import Iterator
from dataclasses import dataclass

from bnb_qap.bounders.lp.programme import may_tell_much
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.precision import Precision
from bnb_qap.presolve.step import Step
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT
from bnb_qap.search.subsolvers.stepwise import Stepwise

# HiGHS cannot be stopped, so each call gets this share of the time that is left, up to these
# seconds.
TIME_SHARE, LONGEST = 0.45, 10.0
# Where it can find the optimum too, its weight is this many times higher.
LINEAR_FACTOR = 6.0


@dataclass
class Cutoff:
    """That of the search, as the steps were last told it."""

    value: float


class LinearProgramme(Stepwise):
    """It waits until the problem has proved not to be easy."""

    name = "the linear programme"

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._cutoff, root = Cutoff(self.state.incumbent.cutoff), self.state.normalised.root
        assert isinstance(root, Capacitated)
        self._root, self._is_linear = root, not (root.flow.any() or root.has_further_costs)

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """It bounds only the best solution, by sums that widely differing entries would round."""
        normalised = engine.state.normalised
        root, is_wanted = normalised.root, engine.may_look_aside or not engine.has_tree
        is_suited = engine.settings.solutions == 1 and not normalised.precision.wide
        return is_wanted and is_suited and may_tell_much(root)

    def weight(self) -> float:
        """A first solution comes before it. A linear cost then gets a head start."""
        engine, effort = self.engine, self.engine.parameters.effort
        if not (engine.is_hard if engine.has_tree else engine.work > 0):
            return 0.0
        pressure = engine.pressure if engine.has_tree else 1.0
        if not self._is_linear:
            return effort.programme * pressure
        left = self.state.tree.work_left if engine.has_tree else engine.time_limit
        if self.spent < min(effort.structure_head_start, effort.structure_share * left):
            return URGENT
        return max(effort.programme * pressure * LINEAR_FACTOR, effort.structure_share)

    def steps(self, memory: float) -> Iterator[Step]:
        """See `findings`."""
        self._cutoff.value = self.state.incumbent.cutoff
        seconds, precision = seconds_for_highs(self.engine), self.state.normalised.precision
        return _steps(self._root, self._cutoff, seconds, memory / 2, precision)

    def take_result(self, result: list[Step]) -> float:
        """Also pass on the cutoff."""
        work = super().take_result(result)
        self._cutoff.value = self.state.incumbent.cutoff
        return work


def seconds_for_highs(engine: Engine) -> float:
    """What one call may take."""
    left = engine.time_limit / 1e9 - engine.state.stopwatch.seconds
    return min(max(TIME_SHARE * left, 0.01), LONGEST)


def _steps(
    root: Capacitated, cutoff: Cutoff, seconds: float, memory: float, precision: Precision
) -> Iterator[Step]:
    from bnb_qap.bounders.lp.findings import findings

    yield from findings(root, lambda: cutoff.value, seconds, memory, precision.as_computed)
