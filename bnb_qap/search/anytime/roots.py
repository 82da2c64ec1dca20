"""The SDRMS bounds of the whole problem, in runs that take one thread."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from bnb_qap.objects.limits import MAX_SIZE
from bnb_qap.plain.seating import Seating, square_size
from bnb_qap.search.running.compiling import PARTS, compile_parts, missing
from bnb_qap.search.running.engine import Engine
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch

# SVD is quick to set up, and SUM tends to be the best in the end.
MODELS = ("svd", "sum", "one")
# The nominal nanoseconds that Python takes for a heat.
HEAT_WORK = 3e5
# Every splitting has had a turn after this work, times the size cubed. A rise counts if it closes
# this share of the gap.
FIRST_ROUND, GOOD_RISE = 200.0, 0.05


class Rise(NamedTuple):
    """A bound, and the work that it took."""

    bound: float
    work: float


@dataclass
class Bar:
    """The bound that a model must be able to beat, to stay in the race."""

    height: float = -math.inf


class RootBounds:
    """A race between all models, each for as long as it may beat the bound so far."""

    def __init__(self, engine: Engine, seconds: float) -> None:
        """It is not worth compiling for fewer `seconds` than that takes."""
        self._tasks, self._ledger = engine.tasks, engine.ledger
        size = square_size(engine.ledger.normalised.root)
        compiling = sum(PARTS[name].seconds for name in missing(["sdrms"]))
        self.is_busy, self.is_done = False, size > MAX_SIZE or compiling > seconds
        self.spent, self._bar = 0.0, Bar()
        self._bounds = _all_bounds(engine.ledger.normalised.root, self._bar)
        self._fruitful_until, self._last_good = FIRST_ROUND * size**3, -math.inf

    @property
    def is_fruitful(self) -> bool:
        """Whether the last good rise is recent enough to hope for another."""
        return self.spent < self._fruitful_until

    def start(self, work: float) -> None:
        """Go on for that long, and then to the next certificate."""
        self.is_busy, self._bar.height = True, self._ledger.bound()
        self._tasks.start(partial(self._run, work), self._book)

    def _run(self, work: float) -> Rise:
        best, spent, listener = -math.inf, 0.0, watch.current()
        for rise in self._bounds:
            best, spent = max(best, rise.bound), spent + rise.work
            listener.report(best)
            if spent >= work or listener.stopped:
                break
        return Rise(best, spent)

    def _book(self, rise: Rise) -> None:
        self.is_busy, self.is_done, self.spent = False, not rise.work, self.spent + rise.work
        self._ledger.note_floor(rise.bound)
        gap = self._ledger.incumbent.cutoff - rise.bound
        if rise.bound > self._bar.height and rise.bound - self._last_good > GOOD_RISE * gap:
            self._last_good = rise.bound
            self._fruitful_until = max(self._fruitful_until, 1.5 * self.spent)


def _all_bounds(root: Subproblem, bar: Bar) -> Iterator[Rise]:
    from bnb_qap.bounders.sdrms.bounder import sides_of
    from bnb_qap.bounders.sdrms.root import heats

    compile_parts(["sdrms"], 1)
    square = root.square() if isinstance(root, Seating) else root
    sides = (side for model in MODELS for side in sides_of(square, model, "best"))
    for leader, work in heats(square, sides, lambda: bar.height):
        yield Rise(leader.best, work + HEAT_WORK)
