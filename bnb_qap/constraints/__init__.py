"""The kinds of constraint, one in each module. `plain.constraint` states their duties."""

from bnb_qap.constraints.capacities import Capacities
from bnb_qap.constraints.load_limits import LoadLimits
from bnb_qap.constraints.pair_rules import PairRules
from bnb_qap.plain.constraint import Constraint
from bnb_qap.problem import Problem, further_constraints, model_of


def constraints_of(problem: Problem) -> tuple[Constraint, ...]:
    """All that must hold, the count of seats first. Soft ones depend on the search's scale."""
    model = model_of(problem)
    found: list[Constraint] = [Capacities(model.loads.seats)]
    if len((rules := PairRules.of(model)).tables):
        found.append(rules)
    if not model.loads.counts_heads or model.loads.least.any():
        found.append(LoadLimits(model.loads))
    return *found, *further_constraints(problem)
