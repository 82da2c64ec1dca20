"""Packings that follow from the sizes being indivisible.

Round each size to a whole number of some unit. The most units that fit in a column is then a small
knapsack problem, and a valid limit. It is often well below the column's room in those units.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.system.arrays import Floats, Ints, Mask

# The largest room holds this many of the smallest unit. Each unit is this many times the last.
MOST_UNITS, UNIT_RATIO = 24, 1.04
# What is added to a size, in units, before it is rounded down.
OFFSETS = 0.0, 0.5


class Roundings(NamedTuple):
    """The rows' sizes, and a line of rounded `weights` for each unit."""

    sizes: Floats
    room: Floats
    weights: Ints

    @classmethod
    def of(cls, sizes: Floats, room: Floats) -> "Roundings":
        """There are none if all sizes are equal, or all are small beside the room."""
        room = np.minimum(room, sizes.sum()).astype(float)
        units = room.max() / MOST_UNITS * UNIT_RATIO ** np.arange(100)
        units = units[(units > 0) & (units <= sizes.max()) & (np.ptp(sizes) > 0)]
        weights = np.vstack([np.floor(sizes / units[:, None] + offset) for offset in OFFSETS])
        return cls(sizes, room, np.unique(weights.astype(int), axis=0))

    def limits(self, taken: Mask) -> Floats:
        """The most units that the rows with no `taken` pair can add to each column."""
        count, ceiling = len(self.weights), 2 * MOST_UNITS
        # The least size of a set of rows that weighs this many units or more.
        least = np.where(np.arange(ceiling + 1) > 0, np.inf, np.zeros((count, 1)))
        for row in np.flatnonzero(~taken.any(axis=1)) if count else ():
            rest = np.maximum(np.arange(ceiling + 1) - self.weights[:, row, None], 0)
            least = np.minimum(least, np.take_along_axis(least, rest, 1) + self.sizes[row])
        most = (least[:, 1:, None] <= self.room - self.sizes @ taken).sum(axis=1)
        return np.where(most < ceiling, most, np.inf)
