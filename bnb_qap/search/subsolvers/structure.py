"""What the subsolvers that bound a problem by its structure have in common."""

from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.search.scheduler.engine import Engine
from bnb_qap.search.scheduler.loop import URGENT


def may_use_structure(engine: Engine) -> bool:
    """They bound only the best solution, by sums that widely differing entries would round."""
    normalised = engine.state.normalised
    is_plain = isinstance(root := normalised.root, Capacitated) and not root.has_further_costs
    is_suited = is_plain and not normalised.precision.wide
    return is_suited and engine.may_look_aside and engine.settings.solutions == 1


def structure_claim(engine: Engine, spent: float) -> float:
    """Nothing beside an easy tree. Else a head start, and then as much as the tree or more."""
    effort = engine.parameters.effort
    if not engine.is_hard:
        return 0.0
    if spent < min(effort.structure_head_start, effort.structure_share * engine.time_limit):
        return URGENT
    return max(engine.pressure * effort.rising[1], 1.0)
