"""The basic bound, on which the search falls back: it is quick, and takes any form of the root."""

from bnb_qap.bounders.capacitated_glb import CapacitatedGlb
from bnb_qap.bounders.glb import GilmoreLawler, textbook_bound, textbook_costs

BasicBounder, BasicWithDolls = GilmoreLawler, CapacitatedGlb
basic_bound, basic_costs = textbook_bound, textbook_costs
