"""The seam between the search and a bound."""

from dataclasses import dataclass
from typing import Protocol

from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Bound:
    """A lower bound on the permutations of a node that matter.

    Each allowed permutation ``p`` that costs less than the cutoff must cost at least
    ``value + sum(reduced_costs[i, p[i]])``. Nothing is promised of the others.

    Attributes
    ----------
    value
        The bound, the node's constant included. Infinity says that the node has no solution.
    reduced_costs
        A matrix with no negative entry, or None for zeros.
    hint
        Anything that may help with the node's children, which receive it as ``node.hint``.
    fallback
        Set if the usual method failed and a weaker one stood in. The result counts these.
    suggestion
        A promising permutation of the node, from which the heuristic will search.
    """

    value: float
    reduced_costs: Floats | None = None
    hint: object = None
    fallback: bool = False
    suggestion: Ints | None = None


class PreparedBounder(Protocol):
    """Bounds the nodes of one problem. `Bounder.prepare` returns it.

    Calls come one at a time, unless it has the attribute ``thread_safe = True``.
    """

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """Bound a `node` of size 2 or more. Effort past `cutoff` is wasted: the node is pruned."""
        ...


class Bounder(Protocol):
    """A kind of bound, which `solve` accepts in place of a name.

    An attribute ``name`` labels it in results. A bound that is too high gives a wrong "optimal".
    """

    def prepare(self, root: Subproblem) -> PreparedBounder:
        """Do the work that all nodes below this `root` share."""
        ...
