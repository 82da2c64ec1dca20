"""A root's multipliers, as a checkpoint keeps them. Y is too large, and is soon found again."""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.dnn.cuts import KINDS, Active, digits_of
from bnb_qap.bounders.dnn.lifting import Turn
from bnb_qap.bounders.guided import StoredHint
from bnb_qap.system.arrays import Floats, Mask

f32 = np.float32


class Stored(NamedTuple):
    """The fields are those of `State`, and the multipliers are in units of its penalty."""

    value: float
    penalty: float
    turn: Turn
    marginals: Floats
    members: Mask
    basis: Floats
    factor: Floats
    face: Floats
    cuts: Active

    def as_hint(self) -> StoredHint:
        """The same, as named arrays."""
        arrays = {name: getattr(self, name) for name in self._fields[3:-1]} | self.cuts._asdict()
        return StoredHint(arrays | {"numbers": np.array([self.value, self.penalty, *self.turn])})

    @classmethod
    def of(cls, hint: StoredHint, members: Mask, widest: int) -> "Stored | None":
        """What a hint holds, unless it does not suit the root. Its cone is held to `widest`.

        Kernels check no bounds, so nothing malformed may reach them. Cuts on other regions than
        these are dropped.
        """
        arrays, size = hint.arrays, members.shape[1]
        try:
            value, penalty, width, *penalties = arrays["numbers"].astype(float).tolist()
            basis = arrays["basis"].astype(float).reshape(size, -1)
            keys, multipliers = arrays["keys"].astype(np.int64), arrays["multipliers"].astype(f32)
            is_same = np.array_equal(arrays["members"], members)
            found = cls(
                *(value, penalty, Turn(min(int(width), widest), *penalties)),
                marginals=arrays["marginals"].astype(f32).reshape(size, size),
                members=members,
                basis=basis,
                factor=arrays["factor"].astype(f32).reshape(-1, basis.size + 1),
                face=arrays["face"].astype(f32).reshape(size, size, 2, size),
                cuts=Active(keys.reshape(len(keys)), multipliers.reshape(len(keys))),
            )
        except (KeyError, ValueError, TypeError, OverflowError):
            return None
        found = found if is_same else found._replace(cuts=Active(keys[:0], multipliers[:0]))
        return found if found._is_sound(size) else None

    def _is_sound(self, size: int) -> bool:
        numbers = self.value, self.marginals, self.basis, self.factor, self.face, self.cuts[1]
        i, k, h, region, kind = digits_of(self.cuts.keys)
        are_triples = (i >= 0) & (i < k) & (k < h) & (h < size)
        return bool(
            all(np.isfinite(each).all() for each in numbers)
            and all(0 < each < np.inf for each in (self.penalty, *self.turn))
            and (are_triples & (region < len(self.members)) & (kind < KINDS)).all()
            and 0 < self.basis.shape[1] < size
            and len(self.factor) <= self.factor.shape[1]
            and (np.diff(self.cuts.keys) > 0).all()
        )
