"""What a piece of work that is written as a generator yields."""

import math
from typing import NamedTuple

from bnb_qap.system.arrays import Ints


class Step(NamedTuple):
    """Some work, and any bound on the root or solution that has come of it."""

    work: float
    bound: float = -math.inf
    solution: Ints | None = None
