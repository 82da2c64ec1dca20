"""The SDRMS bounders as the user chooses them. Nothing heavy is imported until they are used."""

from dataclasses import dataclass, field

from bnb_qap.bounders.protocol import PreparedBounder
from bnb_qap.errors import InputError, unknown
from bnb_qap.subproblem import Subproblem

SOLVERS = ("native", "clarabel", "scs", "mosek")
_CHOICES = {
    "model": ("one", "sum", "svd"),
    "solver": SOLVERS,
    "split": ("best", "flow", "distance"),
}


@dataclass(frozen=True)
class Sdrms:
    """A matrix-splitting SDP bounder, for when its name alone does not say enough.

    Parameters
    ----------
    model
        ``"one"``, ``"sum"`` or ``"svd"``.
    solver
        ``"native"``, or through CVXPY ``"clarabel"``, ``"scs"`` or ``"mosek"``.
    split
        The matrix to split: ``"flow"``, ``"distance"``, or the one that is ``"best"`` at the root.
    resplit
        Split afresh at each node, in place of cutting the root's splitting down.
    """

    model: str = "sum"
    solver: str = field(default=SOLVERS[0], kw_only=True)
    split: str = field(default="best", kw_only=True)
    resplit: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise InputError(unknown(f"SDRMS {option}", getattr(self, option), choices))
        if self.solver != "native":
            from bnb_qap.bounders.sdrms.conic import check_solver

            check_solver(self.solver)

    @property
    def name(self) -> str:
        """The name in results and tables."""
        return f"sdrms-{self.model}"

    def prepare(self, root: Subproblem) -> PreparedBounder:
        """Compute the splitting that all nodes share."""
        from bnb_qap.bounders.sdrms.bounder import prepare

        return prepare(root, self.model, self.solver, self.split, self.resplit)
