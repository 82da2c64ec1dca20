"""The native first-order solver: its set-up, warm starts and multipliers."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.bounders.sdrms.model import (
    Multipliers,
    Relaxation,
    nearest_sum_matrix,
    row_norms,
    row_range,
)
from bnb_qap.bounders.sdrms.steps import Point, Scratch, Terms, run_steps
from bnb_qap.kernels.lapack import EigenSpace
from bnb_qap.kernels.memory import padded, padded_copy

# The weights of the cones in the fit, beside 1 for a semidefinite block: of X per unit of the
# problem's size, of all boxes together, and of all norms together. They affect only the speed.
X_WEIGHT, BOX_WEIGHT, NORM_WEIGHT = 1 / 3, 0.3, 1.2
# The identity in a semidefinite block is scaled to this, times the root of the problem's size.
CORNER = 0.4
# The first penalty; the share of the observed ratio that it moves towards; and how eagerly.
FIRST_PENALTY, BALANCE, EAGERNESS = 2.0, 1 / 3, 0.25


class Start(NamedTuple):
    """A solver's state, from which another can go on."""

    point: Point
    ranks: Ints
    penalty: float

    def cut(self, rows: Ints, columns: Ints) -> "Start":
        """The state for a child, in which only these rows and columns are left."""
        old, n = self.point, len(rows)
        blocks = np.zeros((2, *[self.ranks.max() + n] * 2))
        for k, rank in enumerate(self.ranks):
            kept = np.concatenate([np.arange(rank), rank + rows])
            block = blocks[k, : rank + n, : rank + n]
            block[:] = old.blocks[k][kept][:, kept]
            block[rank:] -= block[rank:].mean(axis=0)
            block[:, rank:] -= block[:, rank:].mean(axis=1, keepdims=True)
        parts = (
            old.x[rows][:, columns],
            blocks,
            old.boxes[:, rows][:, :, rows],
            old.norms[:, rows][:, :, np.append(rows, -1)],
        )
        return self._replace(point=Point(*map(np.ascontiguousarray, parts)))


class NativeSolver:
    """ADMM on one relaxation, which can be stopped and asked for multipliers at any step."""

    def __init__(self, relaxation: Relaxation, root_size: int, start: Start | None = None) -> None:
        self._terms = terms = _terms(relaxation, root_size)
        n = len(terms.a)
        side = int(terms.ranks.max()) + n
        shapes = (n, n), (2, side, side), (2 * len(terms.boxes), n, n), (len(terms.norms), n, n + 1)
        self._z = Point(*map(np.zeros, shapes))
        self._scratch = Scratch(
            x=padded(n, n),
            y=np.zeros((2, n, n)),
            on_x=np.zeros((n, n)),
            on_y=np.zeros((2, n, n)),
            on_limits=np.zeros((len(terms.limits), n)),
            vectors=np.zeros((1, n)),
            product=padded(side, side),
            eigen=EigenSpace.make(side),
        )
        self._w = start.point if start else Point(*map(np.zeros, shapes))
        self._penalty = start.penalty if start else FIRST_PENALTY
        self._last: Floats | None = None

    @property
    def state(self) -> Start:
        """What a child can start from."""
        return Start(self._w, self._terms.ranks, self._penalty)

    def run(self, steps: int) -> None:
        """Take some steps."""
        run_steps(self._terms, self._w, self._z, self._scratch, self._penalty, steps)

    def rebalance(self) -> None:
        """Move the penalty towards the ratio of the multipliers' movement to the variables'."""
        terms, pairs = self._terms, list(zip(self._w, self._z, strict=True))
        scales = np.sqrt([terms.x_weight, 1.0, terms.boxes[0, 2], terms.norms[0, 2]])
        parts = [
            s * np.array([z, self._penalty * (z - w)])
            for s, (w, z) in zip(scales, pairs, strict=True)
        ]
        now = np.hstack([part.reshape(2, -1) for part in parts])
        before, self._last = self._last, now
        if before is None:
            return
        primal, dual = np.linalg.norm(now - before, axis=1)
        if 1e-12 < primal < np.inf and 1e-12 < dual < np.inf:
            factor = np.clip((BALANCE * dual / primal / self._penalty) ** EAGERNESS, 0.2, 5)
            self._penalty *= float(factor)
            for w, z in pairs:
                w[:] = z + (w - z) / factor

    def objective(self) -> float:
        """The objective at the fitted point: no bound, but what the bound is heading for."""
        terms, x, y = self._terms, self._scratch.x, self._scratch.y
        return float(np.vdot(terms.a, y[0] - y[1]) + (terms.linear * x[:, : len(x)]).sum())

    def multipliers(self) -> Multipliers:
        """The multipliers of the constraints as `conic.py` states them."""
        terms, n = self._terms, len(self._terms.a)
        _, blocks, boxes, norms = (
            self._penalty * (z - w) for z, w in zip(self._z, self._w, strict=True)
        )
        scaled: list[Floats | None] = []
        for k, rank in enumerate(terms.ranks):
            scaling = np.concatenate([np.full(rank, np.sqrt(terms.corner)), np.ones(n)])
            block = blocks[k, : rank + n, : rank + n]
            scaled.append(block * scaling * scaling[:, None] if rank else None)
        return Multipliers(
            blocks=scaled,
            boxes=(boxes[1::2] - boxes[::2]) * terms.boxes[:, 2, None, None],
            norms=-norms[:, :, :n] * terms.norms[:, 2, None, None],
        )


def _terms(relaxation: Relaxation, root_size: int) -> Terms:
    model, n = relaxation.model, len(relaxation.a)
    parts = relaxation.combined(np.eye(2))
    p, q = np.array([nearest_sum_matrix(b) for b in parts]), np.array([b.diagonal() for b in parts])
    ranges = np.array([row_range(matrix) for matrix in relaxation.combined(model.boxes)])
    limits = np.vstack([ranges.reshape(-1, n), row_norms(relaxation.combined(model.norms))])
    ranks = np.array([len(factor) for factor in relaxation.factors])
    factors, corner = np.zeros((2, ranks.max(), n)), CORNER * root_size**0.5
    for k, factor in enumerate(relaxation.factors):
        factors[k, : len(factor)] = corner**0.5 * (factor - factor.mean(axis=1, keepdims=True))
    x_weight = X_WEIGHT * root_size
    box_weight, norm_weight = BOX_WEIGHT / len(model.boxes), NORM_WEIGHT / len(model.norms)

    def off_diagonal_gram(by_row: Floats, by_column: Floats) -> Floats:
        """The form of ``|(X a) e' + e (X b)'|²`` off the diagonal, summed over rows a and b."""
        cross = by_row.T @ by_column
        return (n - 1) * (by_row.T @ by_row + by_column.T @ by_column) - cross - cross.T

    box_p, norm_p = np.repeat(model.boxes @ p, 2, axis=0), model.norms @ p
    ends = np.vstack([model.norms @ q, limits[len(box_p) :]])
    diagonals, stacked = (q - 2 * p)[ranks > 0], factors.reshape(-1, n)
    normal = x_weight * np.eye(n) + 2 * stacked.T @ stacked + (1 - 2 / n) * diagonals.T @ diagonals
    normal += box_weight * off_diagonal_gram(box_p - limits[: len(box_p)], box_p)
    normal += norm_weight * (off_diagonal_gram(norm_p, norm_p) + ends.T @ ends)
    inverse = np.linalg.inv(normal)
    sums = inverse.sum(axis=1)

    present = np.outer(ranks > 0, ranks > 0)
    cores = 2 * box_weight * model.boxes.T @ model.boxes + norm_weight * model.norms.T @ model.norms
    return Terms(
        a=np.ascontiguousarray(relaxation.a),
        linear=np.ascontiguousarray(relaxation.linear),
        allowed=np.array(relaxation.allowed, order="C"),
        boxes=np.column_stack([model.boxes, np.full(len(model.boxes), box_weight)]),
        norms=np.column_stack([model.norms, np.full(len(model.norms), norm_weight)]),
        limits=limits,
        p=p,
        q=q,
        ranks=ranks,
        factors=factors,
        corner=corner,
        x_weight=float(x_weight),
        fit_x=padded_copy(inverse - np.outer(sums, sums) / sums.sum()),
        fit_cores=np.linalg.inv(cores * present + np.eye(2)) * present,
    )
