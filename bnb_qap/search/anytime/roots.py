"""The SDRMS bounds of the whole problem, in runs that take one thread."""

import math
from collections.abc import Iterator

from bnb_qap.objects.limits import MAX_SIZE
from bnb_qap.plain.seating import Seating, square_size
from bnb_qap.search.running.compiling import PARTS, compile_parts, missing
from bnb_qap.search.running.engine import Engine

# In the order in which they tend to be the best.
MODELS = ("sum", "svd", "one")
# The nominal nanoseconds up to a certificate, times the size cubed, and the most that they come to.
HEAT_WORK, LONGEST_HEAT = 600.0, 3e8


class RootBounds:
    """Each model in turn, for as long as it may beat the bound so far."""

    def __init__(self, engine: Engine, seconds: float) -> None:
        """It is not worth compiling for fewer `seconds` than that takes."""
        self._tasks, self._ledger = engine.tasks, engine.ledger
        size = square_size(engine.ledger.normalised.root)
        compiling = sum(PARTS[name].seconds for name in missing(["sdrms"]))
        self.is_busy, self.is_done = False, size > MAX_SIZE or compiling > seconds
        self.spent, self._heat_work = 0.0, min(HEAT_WORK * size**3, LONGEST_HEAT)
        self._to_beat, self._bounds = -math.inf, self._all_bounds()

    def start(self, work: float) -> None:
        """Go on to the next certificate, however long that takes."""
        self.is_busy, self._to_beat = True, self._ledger.bound()
        self._tasks.start(lambda: next(self._bounds, None), self._book)

    def _all_bounds(self) -> Iterator[float]:
        from bnb_qap.bounders.sdrms.bounder import sides_of
        from bnb_qap.bounders.sdrms.root import heats

        compile_parts(["sdrms"], 1)
        root = self._ledger.normalised.root
        square = root.square() if isinstance(root, Seating) else root
        for model in MODELS:
            sides = sides_of(square, model, "best")
            yield from (leader.best for leader in heats(square, sides, self._to_beat))

    def _book(self, bound: float | None) -> None:
        self.is_busy, self.is_done, self.spent = False, bound is None, self.spent + self._heat_work
        if bound is not None:
            self._ledger.note_floor(bound)
