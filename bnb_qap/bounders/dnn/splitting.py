"""Peaceman-Rachford splitting between the entrywise constraints and the semidefinite face."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.bounders.ascent import Ascent
from bnb_qap.bounders.dnn.lifted import Lifted, onto_face
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.eigenpairs import largest_eigenpairs
from bnb_qap.system import watch

f32 = np.float32

# The over-relaxation. At 2 this is Peaceman-Rachford, which need not converge.
RELAXATION = 1.9
# The first penalty, over the size times a typical cost; the share of the observed ratio that it
# moves towards; and how eagerly.
FIRST_PENALTY, BALANCE, EAGERNESS = 4.0, 0.3, 0.35

# Nominal nanoseconds of a step, by the order of the matrix: per entry, and per entry and row.
WORK_PER_ENTRY, WORK_PER_CUBE = 25.0, 0.07


class Start(NamedTuple):
    """An iterate, from which a descendant can go on. The multiplier is over the penalty."""

    pairs: Ints
    y: Floats
    multiplier: Floats
    penalty: float


def step_work(order: int) -> float:
    """The work of one step on a matrix of this order."""
    return 1e5 + order**2 * (WORK_PER_ENTRY + WORK_PER_CUBE * order)


class Splitting(Ascent):
    """The method on one node. Its one variable is ``w = Y - multiplier / penalty``."""

    trusted_from = 50

    def __init__(self, lifted: Lifted, pairs: Ints, start: Start | None) -> None:
        self._lifted, self._pairs, n = lifted, pairs, lifted.node.size
        self._normals, self._cap = lifted.normals.astype(f32), lifted.compatible.astype(f32)
        # Off the face the costs mean nothing, so they do not set the scale.
        centre = np.full((len(pairs), 1), len(pairs) ** -0.5)
        core = onto_face(onto_face(lifted.costs, lifted.normals), centre)
        typical = max(np.sqrt(np.mean(core**2)), 1e-6 * np.abs(lifted.costs).max()) or 1.0
        super().__init__(typical * n * n, max(int(3e8 / step_work(len(pairs))), 12))
        if start is None:
            self._penalty = float(FIRST_PENALTY * typical * n)
            y, multiplier = self._cap / n**2, core - lifted.costs
        else:
            kept = np.searchsorted(start.pairs, pairs)
            self._penalty = start.penalty
            y = start.y[kept][:, kept]
            multiplier = (
                start.multiplier[kept][:, kept].astype(float) * self._penalty - lifted.costs
            )
        self._w = (y - multiplier / self._penalty).astype(f32)
        self._pull = (lifted.costs / self._penalty).astype(f32)
        self._last: Floats | None = None

    @property
    def state(self) -> Start:
        """What a descendant can start from."""
        y = self._entrywise()
        return Start(self._pairs, y, y - self._w + self._pull, self._penalty)

    def run(self, steps: int) -> tuple[Bound | None, float]:
        """Take some steps, and certify them."""
        lifted, w = self._lifted, self._w
        self._rebalance()
        for _ in range(max(steps, 1)):
            y = self._entrywise()
            reflected = 2 * y - w
            semidefinite = self._semidefinite(reflected)
            w += RELAXATION * (semidefinite - y)
            if watch.current().stopped:
                break
        y = self._entrywise()
        bound = lifted.certify(self._penalty * (reflected - semidefinite).astype(float))
        return lifted.rounded(bound, y), lifted.constant + float(
            np.vdot(lifted.costs, semidefinite)
        )

    def _entrywise(self) -> Floats:
        return np.clip(self._w - self._pull, 0, self._cap)

    def _semidefinite(self, matrix: Floats) -> Floats:
        """The nearest matrix on the face that is semidefinite and has trace n."""
        n = self._lifted.node.size

        def support(values: Floats) -> int:
            falling = values[::-1].astype(float)
            return max(
                int((falling > (falling.cumsum() - n) / np.arange(1, len(values) + 1)).sum()), 1
            )

        far_below = -float(np.abs(matrix.diagonal()).max() + n)
        values, vectors = largest_eigenpairs(onto_face(matrix, self._normals, far_below), support)
        vectors *= np.sqrt(np.maximum(values - (values.sum() - n) / len(values), 0))[:, None]
        return vectors.T @ vectors

    def _rebalance(self) -> None:
        """Move the penalty towards the ratio of the multiplier's movement to Y's."""
        y = self._entrywise()
        before, self._last = self._last, np.array([y, y - self._w])
        if before is None or self.steps < 30:
            return
        primal, dual = np.linalg.norm(self._last - before, axis=(1, 2))
        if primal > 1e-9 and 0 < dual < np.inf:
            factor = float(np.clip((BALANCE * dual / primal) ** EAGERNESS, 0.5, 2))
            self._penalty *= factor
            self._w[:] = y + (self._w - y) / factor
            self._pull /= factor
            self._last[1] /= factor
