"""What the members of crowds cost each other. Only a root with no tree has any."""

from dataclasses import dataclass

from bnb_qap.arrays import Ints
from bnb_qap.plain.constraint import Constraint, Kernel, Marks, Pricing
from bnb_qap.plain.layers import Crowd

_NO_TREE = "a crowd has more members than a tree has rows"


@dataclass(frozen=True, eq=False)
class CrowdCharges(Constraint):
    """Crowds with no negative cost."""

    crowds: tuple[Crowd, ...]

    def holds(self, placed: Ints) -> bool:
        """Always."""
        return True

    def surcharge(self, placed: Ints) -> float:
        """The sum over the crowds."""
        return sum(crowd.cost(placed) for crowd in self.crowds)

    def pricing(self) -> Pricing:
        """The crowds themselves."""
        return Pricing(crowds=self.crowds)

    def pruner(self) -> Kernel:
        """Only a tree asks for this."""
        raise AssertionError(_NO_TREE)

    def marks(self) -> tuple[Marks, Marks]:
        """Only a tree asks for this."""
        raise AssertionError(_NO_TREE)

    def among(self, rows: Ints) -> Constraint:
        """Only a tree asks for this."""
        raise AssertionError(_NO_TREE)
