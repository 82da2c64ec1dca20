"""The Gilmore-Lawler bound in the capacitated form, with sizes, and with prices on packings."""

from typing import NamedTuple

from bnb_qap.bounders.compiled import BoundNode, CompiledBounder
from bnb_qap.bounders.glb.capacitated import (
    CapacitatedGlb,
    CapacitatedState,
    finish,
    write_costs,
    write_products,
)
from bnb_qap.bounders.glb.prices import Prices, add_prices
from bnb_qap.bounders.glb.sized_products import SizedPulls, raise_products
from bnb_qap.bounders.glb.sorted_rows import signed_parts
from bnb_qap.kernels.jit import entry
from bnb_qap.model.forms.packings import Packings
from bnb_qap.presolve.capacitated import Capacitated, unequal_loads
from bnb_qap.presolve.reduction import Path

# Only this many packings, those with the most members, get prices.
MOST_PACKINGS = 64


class PricedState(NamedTuple):
    """One worker's arrays."""

    plain: CapacitatedState
    positive: SizedPulls
    negative: SizedPulls
    prices: Prices


class PricedGlb(CompiledBounder):
    """The bound for one problem."""

    root: Capacitated
    strong_branching_gap, strong_branching_lines = 0.5, 4

    def __init__(self, root: Capacitated, prices_cliques: bool) -> None:
        """The loads always get prices, and the packings of other parts if that is asked."""
        super().__init__(root)
        of_loads = [root.seat_packings(), *(limits.packings() for limits in root.forms().loads)]
        packings = root.packings() if prices_cliques else Packings.joined(of_loads)
        self._packings = packings.binding().largest(MOST_PACKINGS)

    @property
    def bound_node(self) -> BoundNode:
        """The kernel."""
        return _bound

    def make_state(self) -> PricedState:
        """One worker's arrays."""
        root, loads = self.root, unequal_loads(self.root)
        positive, negative = (SizedPulls.make(*part, loads) for part in signed_parts(root))
        prices = Prices.make(self._packings, root.size)
        return PricedState(CapacitatedGlb(root).make_state(), positive, negative, prices)


@entry
def _bound(state: PricedState, path: Path, depth: int, cutoff: float) -> float:
    plain, constant = state.plain, path.steps[depth].constant
    write_products(plain.positive, path, depth)
    write_products(plain.negative, path, depth)
    raise_products(state.positive, path, depth, plain.positive.products)
    raise_products(state.negative, path, depth, plain.negative.products)
    write_costs(plain, path, depth, True)
    constant += add_prices(state.prices, path, depth, cutoff - constant)
    return finish(plain, path, depth, constant, cutoff)
