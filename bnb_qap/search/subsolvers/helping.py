"""Lend a thread to a large node of the strong bound, while there is no other node for it."""

from collections.abc import Callable
from functools import partial

from bnb_qap.bounders.registry import LARGEST_SMALL
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import Budget, Subsolver
from bnb_qap.system.stopwatch import Stopwatch
from bnb_qap.system.team import Team

# A helper stays for at least this many seconds, as the pieces come in bursts.
SHORTEST_STAY = 0.1


class Helping(Subsolver[float]):
    """Its tasks take the pieces that a node shares with the `Team`."""

    name = "helping"
    has_arrays = False

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._team, self._helpers = self.state.watch.team, 0
        self._team.size = engine.settings.thread_count

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """A small node asks for no help."""
        is_large = engine.state.normalised.span > LARGEST_SMALL
        return is_large and engine.settings.thread_count > 1 and not engine.settings.even

    def claim(self) -> float:
        """As much as the tree has under such a bound, and more where the others have more."""
        state, engine = self.state, self.engine
        job = state.tree.job
        has_a_node = job and job.strong and state.nodes_to_lend
        if not self._team.is_wanted or (has_a_node and len(state.units_lent) < engine.threads):
            return 0.0
        return engine.parameters.effort.large_nodes * max(engine.pressure / 2, 1.0)

    def next_task(self, budget: Budget) -> Callable[[], float] | None:
        """One more helper, if the pieces are enough for it."""
        if self._helpers + 1 >= self._team.pieces:
            return None
        self._helpers += 1
        return partial(_help, self._team, max(budget.work / 1e9, SHORTEST_STAY))

    def take_result(self, result: float) -> float:
        """Its work is the time that it stayed."""
        self._helpers -= 1
        return 1e9 * result


def _help(team: Team, seconds: float) -> float:
    stopwatch = Stopwatch()
    team.help(seconds)
    return stopwatch.seconds
