"""The basic bound, on which the search falls back: it is quick, and takes any form of the root."""

from bnb_qap.bounders.glb.bounder import GilmoreLawler, textbook_bound, textbook_costs
from bnb_qap.bounders.glb.capacitated import CapacitatedGlb

BasicBounder, BasicWithDolls = GilmoreLawler, CapacitatedGlb
basic_bound, basic_costs = textbook_bound, textbook_costs
