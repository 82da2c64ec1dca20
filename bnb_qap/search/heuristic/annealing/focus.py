"""Which rows to try. At any temperature some are frozen, and others move too freely to matter.

Each row is picked by what its tries have lately yielded for their work: moves that were taken, and
that changed the cost by about the temperature or more. Long Kempe chains get their share of the
work in the same way. While it is cold they are hardly ever taken, and each costs a hundred short
tries.
"""

import math
from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_index, inline, kernel
from bnb_qap.kernels.memory import private
from bnb_qap.system.arrays import Floats, Ints

# The lots that the rows share, for each row; and the share of them that goes to all alike.
LOTS, EVEN_SHARE = 8, 0.25
# What is left of a row's record each time the lots are dealt.
MEMORY = 0.8
# Long tries get this many times the share of the work that their yield would earn, within limits.
LONG_BIAS, LONG_SHARES = 3.0, (0.03, 0.7)


class Focus(NamedTuple):
    """Fading sums of yield and work: for each row's short tries, and last for all long ones.

    `lots` says which row holds each. `long` holds the share of the work for long tries, and the
    work that they are owed.
    """

    yields: Floats
    spent: Floats
    lots: Ints
    long: Floats

    @classmethod
    def make(cls, size: int) -> "Focus":
        """All rows start with as many lots."""
        lots = private(LOTS * size, np.int16)
        lots[:] = np.arange(len(lots)) // LOTS
        long = private(2)
        long[0] = LONG_SHARES[1] / 2
        return cls(private(size + 1), private(size + 1), lots, long)


@inline
def is_long_due(focus: Focus) -> bool:
    """Whether the next try may gather a chain of any length."""
    return focus.long[1] > 0


@inline
def book(focus: Focus, row: int, is_long: bool, found: float, work: float) -> None:
    """Take in a try."""
    account = as_index(len(focus.yields) - 1 if is_long else row)
    focus.yields[account] += found
    focus.spent[account] += work
    focus.long[1] += work * (focus.long[0] - is_long)


@kernel
def deal_lots(focus: Focus) -> None:
    """Share the lots out again, by the square root of each row's yield for its work."""
    size, total, found, spent = len(focus.yields) - 1, 1e-300, 1e-9, 1.0
    for row in range(size):
        found, spent = found + focus.yields[row], spent + focus.spent[row]
        total += math.sqrt(focus.yields[row] / (focus.spent[row] + 1))
    long_rate = LONG_BIAS * focus.yields[size] / (focus.spent[size] + 1)
    share = long_rate / (long_rate + found / spent)
    focus.long[0] = min(max(share, LONG_SHARES[0]), LONG_SHARES[1])
    dealt, owed = 0, 0.5
    for row in range(size):
        rate = math.sqrt(focus.yields[row] / (focus.spent[row] + 1)) + 1e-300 / size
        owed += LOTS * (EVEN_SHARE + (1 - EVEN_SHARE) * size * rate / total)
        while dealt < min(int(owed), len(focus.lots)):
            focus.lots[dealt] = row
            dealt += 1
    for account in range(size + 1):
        focus.yields[account] *= MEMORY
        focus.spent[account] *= MEMORY
