"""A sparse flow whose largest groups are not written out as pairs."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bnb_qap.system.arrays import Ints

_ARRAYS = ("data", "indices", "indptr")


class CrowdedFlow(csr_array):
    """The `listed` entries, and 1 from each member of each of the `crowds` to each later member.

    The solver reads only those two attributes. To anyone else it is a CSR array: the first look at
    its entries writes them all out, and it then has no crowds.
    """

    crowds: tuple[Ints, ...] = ()

    @classmethod
    def of(cls, listed: Any, crowds: tuple[Ints, ...]) -> "CrowdedFlow":
        """`listed` is a CSR array."""
        flow = cls(listed)
        for name in _ARRAYS:
            delattr(flow, name)
        flow.listed, flow.crowds = listed, crowds
        return flow

    @property
    def dtype(self) -> Any:
        """The number type of the entries."""
        return self.listed.dtype if self.crowds else self.data.dtype

    def __getattr__(self, name: str) -> Any:
        if name not in _ARRAYS or not self.crowds:
            raise AttributeError(name)
        whole = self.written_out()
        for each in _ARRAYS:
            setattr(self, each, getattr(whole, each))
        self.crowds = ()
        return getattr(whole, name)

    def written_out(self) -> Any:
        """The same flow as a plain CSR array."""
        whole = self.listed
        for members in self.crowds:
            first, second = (members.astype(np.int32)[k] for k in np.triu_indices(len(members), 1))
            ones = np.ones(len(first), whole.dtype)
            whole = whole + csr_array((ones, (first, second)), shape=whole.shape)
        return whole
