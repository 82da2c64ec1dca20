"""The ADMM iteration of the native solver.

Each constraint says that a linear image of (X, Y1, Y2) lies in a cone. The solver keeps one point
w for each. A step projects w onto its cone, fits (X, Y1, Y2) to the reflections by least squares,
and moves w by the difference.

The equalities are built in. X is ``E / n`` plus a matrix with zero sums. Yk is a *core* with zero
diagonal and zero sums, plus the sum-matrix of ``X p``, with ``X q`` on the diagonal. Cores are
orthogonal to all that depends on X, so the fit splits into a projection for the cores, and one
product with an n by n matrix for X.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import entry, inline, kernel
from bnb_qap.kernels.lapack import EigenSpace, decompose
from bnb_qap.kernels.reference import by_reference

RELAXATION = 1.7


class Terms(NamedTuple):
    """A model on a node, as constant arrays.

    Attributes
    ----------
    boxes, norms
        For each constraint: the coefficients of Y1 and Y2, and its weight in the fit.
    limits
        The vectors that X multiplies: each box's low and high, then each norm's.
    p, q
        For B1 and B2: the nearest sum-matrix off the diagonal, and the diagonal.
    ranks, factors, corner
        Block k is ``[[corner I, G'], [G, Yk]]`` with ``G = X factors'``, both centred: the
        models have no interior along e, and leaving that direction out speeds convergence.
    fit_x, fit_cores
        The inverses of the two normal matrices.
    """

    a: Floats
    linear: Floats
    allowed: Mask
    boxes: Floats
    norms: Floats
    limits: Floats
    p: Floats
    q: Floats
    ranks: Ints
    factors: Floats
    corner: float
    x_weight: float
    fit_x: Floats
    fit_cores: Floats


class Point(NamedTuple):
    """One array for each kind of cone. A row of `norms` ends in its limit."""

    x: Floats
    blocks: Floats
    boxes: Floats
    norms: Floats


class Scratch(NamedTuple):
    """The fitted variables, and the right-hand sides that they are fitted to."""

    x: Floats
    y: Floats
    on_x: Floats
    on_y: Floats
    on_limits: Floats
    vectors: Floats
    product: Floats
    eigen: EigenSpace


@entry
def run_steps(
    terms: Terms, w: Point, z: Point, scratch: Scratch, penalty: float, steps: int
) -> None:
    """Take some steps. Afterwards z is the projection of w; the multipliers follow from both."""
    t, point, projected = by_reference(terms), by_reference(w), by_reference(z)
    space = by_reference(scratch)
    for step in range(steps + 1):
        _project(t, point, projected, space)
        if step < steps:
            _gather_targets(t, point, projected, space, penalty)
            _fit(t, space)
            _move(t, point, projected, space)


@kernel
def _project(t: Terms, w: Point, z: Point, space: Scratch) -> None:
    n = len(t.a)
    for i in range(n):
        for j in range(n):
            z.x[i, j] = max(w.x[i, j], 0.0) if t.allowed[i, j] else 0.0
    for side in range(len(w.boxes)):
        for i in range(n):
            source, target = w.boxes[side, i], z.boxes[side, i]
            for j in range(n):
                target[j] = max(source[j], 0.0)
    for c in range(len(t.norms)):
        for i in range(n):
            _project_row(w.norms[c, i], z.norms[c, i], n)
    for k in range(2):
        if t.ranks[k]:
            _project_block(w.blocks[k], z.blocks[k], t.ranks[k] + n, space)


@inline
def _project_row(source: Floats, target: Floats, n: int) -> None:
    """Onto the second-order cone, in which the last entry limits the norm of the others."""
    square = 0.0
    for j in range(n):
        square += source[j] * source[j]
    norm, limit = np.sqrt(square), source[n]
    target[n] = limit if norm <= limit else max((norm + limit) / 2, 0.0)
    shrink = 1.0 if norm <= limit else target[n] / max(norm, 1e-300)
    for j in range(n):
        target[j] = shrink * source[j]


@kernel
def _project_block(source: Floats, target: Floats, size: int, space: Scratch) -> None:
    """Onto the semidefinite cone."""
    vectors, values, product = space.eigen.matrix, space.eigen.values, space.product
    for i in range(size):
        for j in range(size):
            vectors[i, j] = source[i, j]
    decompose(space.eigen, size)
    first = size
    while first and values[first - 1] > 0:
        first -= 1
        root = np.sqrt(values[first])
        for j in range(size):
            vectors[first, j] *= root
    multiply(vectors[first:], vectors[first:], product, size, size - first, size)
    for i in range(size):
        for j in range(size):
            target[i, j] = product[i, j]


@kernel
def _gather_targets(t: Terms, w: Point, z: Point, space: Scratch, penalty: float) -> None:
    """Apply the adjoint of the constraints to the reflections ``2 z - w``, less the objective."""
    n, on_x, on_y, on_limits = len(t.a), space.on_x, space.on_y, space.on_limits
    for i in range(n):
        for j in range(n):
            on_x[i, j] = t.x_weight * (2 * z.x[i, j] - w.x[i, j]) - t.linear[i, j] / penalty
            on_y[0, i, j], on_y[1, i, j] = -t.a[i, j] / penalty, t.a[i, j] / penalty
    for side in range(len(w.boxes)):
        first, second = t.boxes[side // 2, 0], t.boxes[side // 2, 1]
        weight = t.boxes[side // 2, 2] * (-1 if side % 2 else 1)
        for i in range(n):
            on_limits[side, i] = -_add_row(
                w.boxes[side, i], z.boxes[side, i], weight, first, second, on_y, i
            )
    for c in range(len(t.norms)):
        weight = t.norms[c, 2]
        for i in range(n):
            _add_row(w.norms[c, i], z.norms[c, i], weight, t.norms[c, 0], t.norms[c, 1], on_y, i)
            on_limits[len(w.boxes) + c, i] = weight * (2 * z.norms[c, i, n] - w.norms[c, i, n])
    for c in range(len(t.limits)):
        for i in range(n):
            _add_multiple(on_x[i], on_limits[c, i], t.limits[c], n)
    for k in range(2):
        rank = t.ranks[k]
        for i in range(n if rank else 0):
            point, projected = w.blocks[k, rank + i], z.blocks[k, rank + i]
            for j in range(n):
                on_y[k, i, j] += 2 * projected[rank + j] - point[rank + j]
            for r in range(rank):
                _add_multiple(on_x[i], 2 * (2 * projected[r] - point[r]), t.factors[k, r], n)


@inline
def _add_row(
    w: Floats, z: Floats, weight: float, first: float, second: float, on_y: Floats, i: int
) -> float:
    """Add one weighted row of a reflection to the targets of Y1 and Y2, and return its sum."""
    summed = 0.0
    for j in range(on_y.shape[1]):
        target = weight * (2 * z[j] - w[j])
        on_y[0, i, j] += first * target
        on_y[1, i, j] += second * target
        summed += target
    return summed


@inline
def _add_multiple(target: Floats, multiple: float, source: Floats, n: int) -> None:
    for j in range(n):
        target[j] += multiple * source[j]


@inline
def _dot(left: Floats, right: Floats, n: int) -> float:
    value = 0.0
    for j in range(n):
        value += left[j] * right[j]
    return value


@kernel
def _fit(t: Terms, space: Scratch) -> None:
    """Solve the least-squares problem for X, Y1 and Y2."""
    n, x, y, on_x, on_y = len(t.a), space.x, space.y, space.on_x, space.on_y
    for k in range(2):
        _split_off_core(on_y[k], on_x, t.p[k], t.q[k], space.vectors[0])
    for i in range(n):
        for j in range(n):
            space.product[j, i] = on_x[i, j]
    multiply(space.product, t.fit_x, x, n, n, n)
    for j in range(n):
        surplus = -1.0
        for i in range(n):
            surplus += x[i, j]
        for i in range(n):
            x[i, j] -= surplus / n
    for k in range(2):
        xp = space.vectors[0]
        for i in range(n):
            xp[i] = _dot(x[i], t.p[k], n)
        for i in range(n):
            for j in range(n):
                core = t.fit_cores[k, 0] * on_y[0, i, j] + t.fit_cores[k, 1] * on_y[1, i, j]
                y[k, i, j] = core + xp[i] + xp[j]
            y[k, i, i] = _dot(x[i], t.q[k], n)


@kernel
def _split_off_core(target: Floats, on_x: Floats, p: Floats, q: Floats, sums: Floats) -> None:
    """Hand what a target of Y says about X over to X, and leave its core in place."""
    n, everything = len(target), 0.0
    for i in range(n):
        sums[i] = -2 * target[i, i]
        for j in range(n):
            sums[i] += target[i, j] + target[j, i]
        everything += sums[i]
        _add_multiple(on_x[i], sums[i], p, n)
        _add_multiple(on_x[i], target[i, i], q, n)
    for i in range(n):
        sums[i] = (sums[i] - everything / (2 * n - 2)) / (2 * n - 4) if n > 2 else sums[i] / 4
        for j in range(i):
            target[i, j] = target[j, i] = (target[i, j] + target[j, i]) / 2 - sums[i] - sums[j]


@kernel
def _move(t: Terms, w: Point, z: Point, space: Scratch) -> None:
    """Move each w by the difference between the fitted image and its projection."""
    n, x, y = len(t.a), space.x, space.y
    for i in range(n):
        for j in range(n):
            w.x[i, j] += RELAXATION * (x[i, j] - z.x[i, j])
        for side in range(len(w.boxes)):
            first, second = t.boxes[side // 2, 0], t.boxes[side // 2, 1]
            limit, sign = _dot(x[i], t.limits[side], n), -1.0 if side % 2 else 1.0
            point, projected = w.boxes[side, i], z.boxes[side, i]
            for j in range(n):
                image = sign * (first * y[0, i, j] + second * y[1, i, j] - limit)
                point[j] += RELAXATION * (image - projected[j])
            point[i] = 0.0
        for c in range(len(t.norms)):
            first, second = t.norms[c, 0], t.norms[c, 1]
            point, projected = w.norms[c, i], z.norms[c, i]
            for j in range(n):
                point[j] += RELAXATION * (first * y[0, i, j] + second * y[1, i, j] - projected[j])
            point[n] += RELAXATION * (_dot(x[i], t.limits[len(w.boxes) + c], n) - projected[n])
    for k in range(2):
        if t.ranks[k]:
            _move_block(t, k, w.blocks[k], z.blocks[k], space)


@kernel
def _move_block(t: Terms, k: int, w: Floats, z: Floats, space: Scratch) -> None:
    n, rank, y, means = len(t.a), t.ranks[k], space.y[k], space.vectors[0]
    overall = 0.0
    for i in range(n):
        means[i] = 0.0
        for j in range(n):
            means[i] += y[i, j] / n
        overall += means[i] / n
    for r in range(rank):
        for other in range(rank):
            w[r, other] += RELAXATION * ((t.corner if r == other else 0.0) - z[r, other])
    for i in range(n):
        point, projected = w[rank + i], z[rank + i]
        for r in range(rank):
            point[r] += RELAXATION * (_dot(space.x[i], t.factors[k, r], n) - projected[r])
            w[r, rank + i] = point[r]
        for j in range(n):
            centred = y[i, j] - means[i] - means[j] + overall
            point[rank + j] += RELAXATION * (centred - projected[rank + j])
