"""Turn multipliers into bounds at one node, by the kernels of `certificate.py`."""

from functools import partial

import numpy as np

from bnb_qap.bounders.dnn.certificate import (
    Certificate,
    Multipliers,
    add_partners,
    begin_costs,
    write_next_duals,
)
from bnb_qap.bounders.dnn.relaxation import Relaxation, even_shares
from bnb_qap.bounders.linear import bound_by_pair_costs
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.pinned import pinned
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats

f32 = np.float32
# A pair shares no more than this many gaps of its reduced cost. A penalty would drown float32.
MOST_SPARED = 10.0


class Certifier:
    """The certificates of one node. They use any help that the thread has."""

    # Those of the last bound.
    found: Multipliers

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, whole = relaxation, Certificate.make(relaxation)
        shares = even_shares(relaxation.size, watch.current().team.pieces)
        self.arrays = pinned(whole)
        self._pieces = [pinned(whole.piece(share)) for share in shares] or [self.arrays]

    def costs(self, found: Multipliers, has_gram: bool = False) -> Floats:
        """Pair costs whose sum over any allowed permutation is at most its quadratic term.

        Raises `LinAlgError` unless the multipliers are finite.
        """
        assert len(found.factor) <= len(self.arrays.by_direction), "the kernels check no bounds"
        common, size = begin_costs(self.arrays, found), self.arrays.size
        if not np.isfinite(common):
            raise np.linalg.LinAlgError("the multipliers are not finite")
        watch.share(partial(add_partners, each, found, has_gram) for each in self._pieces)
        watch.check()
        costs = (self.arrays.costs[:, :size] - common) * found.penalty
        return costs + self.relaxation.constant / size

    def bound(self, found: Multipliers) -> Bound:
        """The bound that they prove."""
        self.found = found
        return bound_by_pair_costs(self.relaxation.node, self.costs(found))

    def sharpen(self, last: Bound, cutoff: float) -> Bound:
        """The bound of the multipliers of the `last` one, with better duals between pairs."""
        node, most = self.relaxation.node, MOST_SPARED * (cutoff - last.value)
        spare = np.minimum(np.asarray(last.reduced_costs), most) * node.allowed
        face = padded(*self.arrays.used.shape, dtype=f32)
        write_next_duals(self.arrays, spare / self.found.penalty, face)
        self.found = self.found._replace(face=face, spreads=False)
        return bound_by_pair_costs(node, self.costs(self.found, has_gram=True))

    def duals(self) -> Floats:
        """A copy of the duals between pairs, as the last bound set them."""
        return padded_copy(self.arrays.duals, f32)
