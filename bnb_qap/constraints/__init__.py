"""The kinds of constraint, one in each module. `plain.constraint` states their duties."""

from bnb_qap.constraints.capacities import Capacities
from bnb_qap.constraints.pair_rules import PairRules
from bnb_qap.plain.constraint import Constraint
from bnb_qap.problem import Problem, further_constraints


def constraints_of(problem: Problem) -> tuple[Constraint, ...]:
    """All that bind the problem's facilities, the capacities first."""
    rules = PairRules.of(problem)
    own = Capacities(problem.capacity), *[rules] * bool(len(rules.tables))
    return *own, *further_constraints(problem)
