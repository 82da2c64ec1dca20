"""Cut the root's splitting down to a node, and set up the solver's fit there."""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.glb.bounder import write_products
from bnb_qap.bounders.sdrms.space import BOUNDS, CORES, DIAGONALS, PARTS, SUMS, Space
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import as_index, compact, inline
from bnb_qap.kernels.symmetric import (
    centre,
    column_sums,
    combine,
    inner,
    invert,
    subtract_sum_matrix,
)
from bnb_qap.kernels.vector import LANES, lane_numbers, load, minimum, splat, sqrt, store, where
from bnb_qap.presolve.reduction import Path
from bnb_qap.system.arrays import Floats, Ints

# The damping that keeps the tangent of ``X Bk X'`` stable: times Bk and the norm of its multiplier,
# and times Bk squared. With half as much, skewed data can diverge.
FIRST_DAMPING, SECOND_DAMPING = 4.0, 2.0


class Sizes(NamedTuple):
    """How large a node's matrices are, in the root's units.

    `a` is the typical entry of A's core, and `a_norm` that core's spectral norm. `b` is the typical
    entry of the centred parts that have a cone, and `whole` that of B as it is.
    """

    a: float
    a_norm: float
    b: float
    whole: float


@inline
def free_indices(space: Space, path: Path, depth: int) -> tuple[Ints, Ints]:
    """The indices of A and of B that are left at a depth."""
    facilities, locations = path.facilities[depth], path.locations[depth]
    return (locations, facilities) if space.data.turned else (facilities, locations)


@compact
def set_terms(space: Space, path: Path, depth: int) -> Sizes:
    """Write the node's terms."""
    data, terms, size = space.data, space.terms, path.size - depth
    of_a, of_b = free_indices(space, path, depth)
    pick(data.a, of_a, of_a, terms.a, size, size)
    for k in range(2):
        pick(data.parts[k], of_b, of_b, terms.centred[k], size, size)
    _set_linear(space, path, depth)
    _set_bounds(space, size)
    core, vectors, curved = space.scratch[0], terms.vectors, 0.0
    combine(core, 1.0, terms.centred[0], -1.0, terms.centred[1], size)
    whole = inner(core, core, size)
    for k in range(2):
        combine(core, 1.0, terms.centred[k], 0.0, terms.centred[k], size)
        take_core(core, size, vectors[DIAGONALS + k], space.lines[0], vectors[SUMS + k])
        row_norms(core, size, vectors[CORES + k])
        centre(terms.centred[k], size, space.lines[0])
        curved += data.curved[k] * inner(terms.centred[k], terms.centred[k], size)
    for j in range(size):
        for c in range(len(vectors)):
            terms.columns[j, c] = vectors[c, j]
    combine(core, 1.0, terms.a, 0.0, terms.a, size)
    take_core(core, size, space.lines[0], space.lines[1], space.lines[2])
    a, a_norm = np.sqrt(inner(core, core, size)) / size, _spectral_norm(space, core, size)
    return Sizes(a, a_norm, np.sqrt(curved) / size, np.sqrt(whole) / size)


@compact
def _spectral_norm(space: Space, matrix: Floats, size: int) -> float:
    """An upper limit on it: the 4-norm of the eigenvalues."""
    square = space.scratch[1]
    multiply(matrix, matrix, square, size, size, size)
    return np.sqrt(np.sqrt(inner(square, square, size)))


@compact
def pick(matrix: Floats, rows: Ints, columns: Ints, out: Floats, height: int, size: int) -> None:
    """Copy the chosen rows and columns, and clear the lanes past them."""
    for i in range(as_index(height)):
        source = matrix[as_index(rows[i])]
        store(splat(0.0), out, i, (size - 1) & -LANES)
        for j in range(as_index(size)):
            out[i, j] = source[as_index(columns[j])]


@compact
def take_core(matrix: Floats, size: int, diagonal: Floats, sums: Floats, shift: Floats) -> None:
    """Leave only the *core* of a symmetric matrix: the part with zero diagonal and zero sums.

    Write what goes: the diagonal, and the sum-matrix `shift`. `sums` are those off the diagonal.
    """
    for i in range(size):
        diagonal[i], matrix[i, i] = matrix[i, i], 0.0
    everything = column_sums(matrix, size, sums)
    for i in range(size):
        shift[i] = (sums[i] - everything / (2 * size - 2)) / (size - 2) if size > 2 else sums[i] / 2
    subtract_sum_matrix(matrix, size, shift, 0.0)
    for i in range(size):
        matrix[i, i] = 0.0


@compact
def row_norms(matrix: Floats, size: int, out: Floats) -> None:
    """Write the norm of each row of a symmetric matrix."""
    for start in range(0, size, LANES):
        square = splat(0.0)
        for row in range(size):
            square += load(matrix, row, start) * load(matrix, row, start)
        store(sqrt(square), out, start)


@compact
def _set_linear(space: Space, path: Path, depth: int) -> None:
    data, terms, size = space.data, space.terms, path.size - depth
    if data.has_skew:
        write_products(space.skews, path, depth, terms.skew)
    for row in range(size):
        for column in range(size):
            cost = path.linear[depth, row, column]
            j, i = (row, column) if data.turned else (column, row)
            terms.cap[j, i] = np.inf if cost < np.inf else 0.0
            if cost == np.inf:
                cost = _cost_if_allowed(space, path, depth, row, column)
            terms.linear[j, i] = (cost + terms.skew[row, column]) / data.unit


@inline
def _cost_if_allowed(space: Space, path: Path, depth: int, row: int, column: int) -> float:
    """Any number would be valid on a forbidden pair. This one suits the parent's multipliers."""
    facility, location = path.facilities[depth, row], path.locations[depth, column]
    cost = space.data.linear[facility, location]
    for above in range(depth):
        fixed, place = path.fixed[0, above], path.fixed[1, above]
        cost += path.flow[fixed, facility] * path.distance[place, location]
        cost += path.flow[facility, fixed] * path.distance[location, place]
    return cost


@compact
def _set_bounds(space: Space, size: int) -> None:
    """For each row constraint, the least entry off the diagonal, or the norm, of each row."""
    data, terms, matrix = space.data, space.terms, space.scratch[0]
    for c in range(len(data.rows)):
        combine(matrix, data.rows[c, 0], terms.centred[0], data.rows[c, 1], terms.centred[1], size)
        if c >= data.boxes:
            row_norms(matrix, size, terms.vectors[BOUNDS + c])
            continue
        for start in range(0, size, LANES):
            least = splat(np.inf)
            for row in range(size):
                entries = where(lane_numbers() == row - start, np.inf, load(matrix, row, start))
                least = minimum(entries, least)
            store(least, terms.vectors, BOUNDS + c, start)


@compact
def set_fit(space: Space, w: Floats, size: int, x_weight: float, least_norm: float) -> None:
    """Write the damping for the multipliers as they are now, and invert the normal matrix."""
    terms, normal, sums = space.terms, space.terms.fit_x, space.lines[0]
    count, damping, matrix = len(terms.vectors), terms.damping, space.scratch[0]
    combine(damping, 0.0, terms.a, 0.0, terms.a, size)
    for k in range(2):
        if space.data.curved[k]:
            combine(matrix, 1.0, space.z[PARTS + k], -1.0, w[PARTS + k], size)
            norm = max(_spectral_norm(space, matrix, size), least_norm)
            combine(damping, 1.0, damping, FIRST_DAMPING * norm, terms.centred[k], size)
            multiply(terms.centred[k], terms.centred[k], matrix, size, size, size)
            combine(damping, 1.0, damping, SECOND_DAMPING, matrix, size)
    multiply(space.data.grams[size - 1], terms.vectors, space.images, count, count, size)
    multiply(space.images, terms.vectors, normal, size, count, size)
    combine(normal, 1.0, normal, 1.0, damping, size)
    for j in range(size):
        normal[j, j] += x_weight
    invert(normal, size)
    share = 1 / column_sums(normal, size, sums)
    for start in range(0, size, LANES):
        for j in range(size):
            store(load(normal, j, start) - load(sums, start) * (share * sums[j]), normal, j, start)
