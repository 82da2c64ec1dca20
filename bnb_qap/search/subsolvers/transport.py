"""A transport problem that is too large for a tree is solved in one step."""

from collections.abc import Iterator

from bnb_qap.bounders.lp.transport import is_transport, solve_transport
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.presolve.step import Step
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT
from bnb_qap.search.subsolvers.stepwise import Stepwise

# Nominal nanoseconds, for each pair of a row and a column.
PAIR_WORK = 100.0


class Transport(Stepwise):
    """It takes seconds at worst, so annealing first gets a turn to find some plan."""

    name = "the transport problem"

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """In a tree, the basic bound is exact for such a problem."""
        return not engine.has_tree and is_transport(engine.state.normalised.root)

    def weight(self) -> float:
        """Nothing until that turn is over."""
        return URGENT if self.engine.work else 0.0

    def steps(self, memory: float) -> Iterator[Step]:
        """The one step."""
        return _steps(self.state.normalised)


def _steps(normalised: Normalised) -> Iterator[Step]:
    root = normalised.root
    assert isinstance(root, Capacitated)
    bound, solution = solve_transport(root)
    yield Step(PAIR_WORK * root.linear.size, normalised.precision.as_computed(bound), solution)
