"""The ADMM iteration of the native solver.

Each constraint says that an image of (X, Y1, Y2) lies in a cone. The solver keeps one point w for
each. A step projects w onto its cone, fits (X, Y1, Y2) to the reflections by least squares, and
moves w by the difference.

The equalities are built in. X is ``E / n`` plus a matrix with zero sums. Yk is a *core* with zero
diagonal and zero sums, plus a sum-matrix and a diagonal that are linear in X. Cores are orthogonal
to those, so the fit splits into a projection for the cores, and one product for X.

The semidefinite cone holds ``Yk - X Bk X'`` itself, which halves the order of the paper's block and
needs no factor of Bk. That image is not linear in X. So the fit takes its tangent at the last X,
with a damping that covers its curvature.
"""

from bnb_qap.bounders.sdrms.space import (
    BOUNDS,
    CORES,
    DIAGONALS,
    LIMITS,
    PARTS,
    ROWS,
    SIGNS,
    SUMS,
    TANGENT,
    Space,
)
from bnb_qap.bounders.sdrms.terms import row_norms, take_core
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import compact, inline
from bnb_qap.kernels.symmetric import centre, combine, positive_part, symmetrise
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.system.arrays import Floats

RELAXATION = 1.7
# A tangent is taken no farther than this outside [0, 1], so that a stray X cannot feed on itself.
STRAY = 0.2


@compact
def step(space: Space, w: Floats, size: int, penalty: float, x_weight: float) -> None:
    """Fit and move. `project` comes before and after."""
    gather(space, w, size, penalty, 2.0)
    _gather_x_and_parts(space, w, size, penalty, x_weight)
    _fit_x(space, w[TANGENT], size)
    _fit_y(space, size)
    set_squares(space, w[TANGENT], size)
    _move(space, w, size)


@compact
def set_squares(space: Space, x: Floats, size: int) -> None:
    """Write ``X Bk`` and ``X Bk X'``."""
    for k in range(2):
        if space.data.curved[k]:
            multiply(x, space.terms.centred[k], space.slopes[k], size, size, size)
            multiply(space.terms.centred[k], x, space.scratch[0], size, size, size)
            multiply(space.scratch[0], x, space.squares[k], size, size, size)


@compact
def project(space: Space, w: Floats, size: int, blur: float) -> None:
    """Write z, the nearest point in the cones."""
    data, z, cap = space.data, space.z, space.terms.cap
    for start in range(0, size, LANES):
        for j in range(size):
            clipped = minimum(maximum(load(w, SIGNS, j, start), 0), load(cap, j, start))
            store(clipped, z, SIGNS, j, start)
        for c in range(ROWS, ROWS + data.boxes):
            for j in range(size):
                point = load(w, c, j, start)
                store(where(lane_numbers() == j - start, point, maximum(point, 0)), z, c, j, start)
    for c in range(data.boxes, len(data.rows)):
        _project_rows(space, w, c, size)
    for k in range(2):
        if data.curved[k]:
            positive_part(w[PARTS + k], z[PARTS + k], size, blur, space.sign)


@inline
def _project_rows(space: Space, w: Floats, c: int, size: int) -> None:
    """Onto the second-order cones, in which a limit holds the norm of each row."""
    row_norms(w[ROWS + c], size, space.lines[0])
    for start in range(0, size, LANES):
        norm, limit = load(space.lines, 0, start), load(w, LIMITS, c, start)
        new_limit = where(norm <= limit, limit, maximum((norm + limit) * 0.5, 0))
        shrink = where(norm <= limit, 1, new_limit / maximum(norm, 1e-300))
        store(new_limit, space.z, LIMITS, c, start)
        for j in range(size):
            store(load(w, ROWS + c, j, start) * shrink, space.z, ROWS + c, j, start)


@compact
def gather(space: Space, w: Floats, size: int, penalty: float, share: float) -> None:
    """Apply the adjoint of the row constraints to ``share z - w``, less the objective.

    A share of 2 gives the reflections, and one of 1 the multipliers over the penalty.
    """
    data, z, on_y = space.data, space.z, space.on_y
    for start in range(0, size, LANES):
        for j in range(size):
            objective = load(space.terms.a, j, start) * (1 / penalty)
            store(0 - objective, on_y, 0, j, start)
            store(objective, on_y, 1, j, start)
        for c in range(len(data.rows)):
            first, second, weight = data.rows[c, 0], data.rows[c, 1], data.rows[c, 2]
            on_limit = splat(0.0)
            for j in range(size):
                target = weight * (
                    share * load(z, ROWS + c, j, start) - load(w, ROWS + c, j, start)
                )
                store(load(on_y, 0, j, start) + first * target, on_y, 0, j, start)
                store(load(on_y, 1, j, start) + second * target, on_y, 1, j, start)
                on_limit -= target
            if c >= data.boxes:
                on_limit = weight * (share * load(z, LIMITS, c, start) - load(w, LIMITS, c, start))
            store(on_limit, space.on_vectors, BOUNDS + c, start)


@compact
def hand_over(space: Space, k: int, size: int) -> None:
    """Pass what is asked of Yk's sum-matrix and diagonal on to X, and leave the core in place."""
    on_sums = space.on_vectors[SUMS + k]
    symmetrise(space.on_y[k], size)
    take_core(space.on_y[k], size, space.on_vectors[DIAGONALS + k], on_sums, space.lines[0])
    for start in range(0, size, LANES):
        store(2 * load(on_sums, start), on_sums, start)
        store(splat(0.0), space.on_vectors, CORES + k, start)


@compact
def _gather_x_and_parts(
    space: Space, w: Floats, size: int, penalty: float, x_weight: float
) -> None:
    z, on_x, on_y, terms = space.z, space.on_x, space.on_y, space.terms
    multipliers, product = space.scratch[0], space.scratch[1]
    combine(on_x, 2 * x_weight, z[SIGNS], -x_weight, w[SIGNS], size)
    combine(on_x, 1.0, on_x, -1 / penalty, terms.linear, size)
    multiply(terms.damping, w[TANGENT], product, size, size, size)
    combine(on_x, 1.0, on_x, 1.0, product, size)
    for k in range(2):
        if space.data.curved[k]:
            for start in range(0, size, LANES):
                for j in range(size):
                    projected = load(z, PARTS + k, j, start)
                    multiplier = projected - load(w, PARTS + k, j, start)
                    target = projected + multiplier + load(space.squares, k, j, start)
                    store(load(on_y, k, j, start) + target, on_y, k, j, start)
                    store(multiplier, multipliers, j, start)
            multiply(space.slopes[k], multipliers, product, size, size, size)
            combine(on_x, 1.0, on_x, -2.0, product, size)
        hand_over(space, k, size)
    multiply(terms.vectors, space.on_vectors, product, size, len(terms.vectors), size)
    combine(on_x, 1.0, on_x, 1.0, product, size)


@compact
def _fit_x(space: Space, tangent: Floats, size: int) -> None:
    x = space.x
    multiply(space.terms.fit_x, space.on_x, x, size, size, size)
    for j in range(size):
        sums = splat(0.0)
        for start in range(0, size, LANES):
            sums += where(lane_numbers() < size - start, load(x, j, start), 0)
        surplus = (total(sums) - 1) / size
        for start in range(0, size, LANES):
            fitted = where(lane_numbers() < size - start, load(x, j, start) - surplus, 0)
            store(fitted, x, j, start)
            store(minimum(maximum(fitted, -STRAY), 1 + STRAY), tangent, j, start)


@compact
def _fit_y(space: Space, size: int) -> None:
    images, on_y, fit = space.images, space.on_y, space.data.fit_cores
    multiply(space.terms.columns, space.x, images, len(images), size, size)
    for k in range(2):
        for start in range(0, size, LANES):
            sums, diagonal = load(images, SUMS + k, start), load(images, DIAGONALS + k, start)
            for j in range(size):
                core = fit[k, 0] * load(on_y, 0, j, start) + fit[k, 1] * load(on_y, 1, j, start)
                entries = core + sums + images[SUMS + k, j]
                store(where(lane_numbers() == j - start, diagonal, entries), space.y, k, j, start)


@compact
def _move(space: Space, w: Floats, size: int) -> None:
    """Move each w by the difference between the fitted image and its projection."""
    data, y, image = space.data, space.y, space.scratch[0]
    for start in range(0, size, LANES):
        for j in range(size):
            _approach(space, w, SIGNS, j, start, load(space.x, j, start), size)
        for c in range(len(data.rows)):
            first, second, is_box = data.rows[c, 0], data.rows[c, 1], c < data.boxes
            limit, floor = load(space.images, BOUNDS + c, start), splat(0.0)
            if is_box:
                floor = limit
            else:
                _approach(space, w, LIMITS, c, start, limit, size)
            for j in range(size):
                entries = first * load(y, 0, j, start) + second * load(y, 1, j, start) - floor
                is_free = lane_numbers() == (j - start if is_box else -1)
                _approach(space, w, ROWS + c, j, start, where(is_free, 0, entries), size)
    for k in range(2):
        if data.curved[k]:
            combine(image, 1.0, y[k], -1.0, space.squares[k], size)
            centre(image, size, space.lines[0])
            for start in range(0, size, LANES):
                for j in range(size):
                    _approach(space, w, PARTS + k, j, start, load(image, j, start), size)
            symmetrise(w[PARTS + k], size)


@inline
def _approach(
    space: Space, w: Floats, plane: int, row: int, start: int, image: Vector, size: int
) -> None:
    moved = load(w, plane, row, start) + RELAXATION * (image - load(space.z, plane, row, start))
    store(where(lane_numbers() < size - start, moved, 0), w, plane, row, start)
