"""The bounder ``dnn``."""

import math
import threading
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.bounders.ascent import race
from bnb_qap.bounders.dnn.lifted import Lifted
from bnb_qap.bounders.dnn.splitting import Splitting, Start, step_work
from bnb_qap.bounders.glb import textbook_bound
from bnb_qap.bounders.protocol import Bound
from bnb_qap.subproblem import Subproblem

# The matrix has a row for each allowed pair. Past this many a step takes seconds, and memory
# gigabytes, so the Gilmore-Lawler bound stands in.
MOST_PAIRS = 2500
# The relative accuracy and the most steps: for the root bound alone, and with a cutoff.
ROOT_TOLERANCE, ROOT_STEPS = 3e-4, 2000
NODE_TOLERANCE, NODE_STEPS = 1e-5, 600
# A node that will not be pruned is left once its bound is known to this share of its gap.
PATIENCE = 0.3
# The room for iterates from which descendants can start.
REMEMBERED_BYTES = 60e6


class Dnn:
    """The doubly nonnegative bound."""

    name = "dnn"

    def prepare(self, root: Subproblem) -> "PreparedDnn":
        """Nodes share only their iterates."""
        return PreparedDnn(root.size)


class PreparedDnn:
    """The bound for one problem.

    Iterates are too large to travel with the open nodes, so the latest are remembered here. A node
    starts from the smallest one that has all its pairs, which is its parent's while that is kept.
    """

    thread_safe = True
    step_work = staticmethod(step_work)

    def __init__(self, root_size: int) -> None:
        self._root_size = root_size
        self._starts: list[Start] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return PreparedDnn, (self._root_size,)

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        """The certified bound."""
        return self.bound_within(node, cutoff, math.inf)[0]

    def bound_within(
        self, node: Subproblem, cutoff: float, work: float, patience: float = PATIENCE
    ) -> tuple[Bound, float]:
        """The certified bound after about that much work at most, and the work done."""
        stand_in = textbook_bound(node)
        if stand_in.value == math.inf or node.allowed.sum() > MOST_PAIRS:
            return replace(stand_in, fallback=stand_in.value < math.inf), 0.0
        lifted = Lifted(node)
        pairs = lifted.pair_numbers(self._root_size)
        ascent = Splitting(lifted, pairs, self._recall(pairs))
        try:
            if cutoff == math.inf and node.size == self._root_size:
                race([ascent], ROOT_TOLERANCE, 20, ROOT_STEPS)
            else:
                steps = int(min(NODE_STEPS, work / step_work(len(pairs))))
                ascent.settle(cutoff, NODE_TOLERANCE, steps, patience)
        except np.linalg.LinAlgError:
            return replace(stand_in, fallback=True), 0.0
        if ascent.best.value < cutoff:
            self._remember(ascent.state)
        best = ascent.best if ascent.best.value > -math.inf else replace(stand_in, fallback=True)
        return best, ascent.steps * step_work(len(pairs))

    def _recall(self, pairs: Ints) -> Start | None:
        with self._lock:
            covering = [
                k for k, start in enumerate(self._starts) if np.isin(pairs, start.pairs).all()
            ]
            if not covering:
                return None
            self._starts.append(
                self._starts.pop(min(covering, key=lambda k: len(self._starts[k].pairs)))
            )
            return self._starts[-1]

    def _remember(self, start: Start) -> None:
        with self._lock:
            self._starts = [*self._starts[-63:], start]
            while sum(2 * kept.y.nbytes for kept in self._starts) > REMEMBERED_BYTES:
                del self._starts[0]
