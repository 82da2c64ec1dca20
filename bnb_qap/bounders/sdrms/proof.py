"""The certificate of the native solver: pair costs from any point, in a kernel.

The Lagrangian subtracts terms that are not negative at any permutation. The multiplier S of a
semidefinite cone leaves the convex form ``<S, X Bk X'>``, which is at least its tangent at the
solver's X. What is left on Yk's core is bounded row by row, by Cauchy and Schwarz, and vanishes as
the solver converges. `certificate.py` does the same for a conic solver's multipliers.
"""

import numpy as np

from bnb_qap.bounders.sdrms.space import CORES, LIMITS, PARTS, ROWS, TANGENT, Space
from bnb_qap.bounders.sdrms.steps import gather, hand_over
from bnb_qap.bounders.sdrms.terms import row_norms, take_core
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import compact
from bnb_qap.kernels.symmetric import (
    centre,
    combine,
    inner,
    make_semidefinite,
    positive_part,
    symmetrise,
)
from bnb_qap.presolve.precision import ROUNDING_PER_TERM
from bnb_qap.system.arrays import Floats


@compact
def write_costs(
    space: Space, w: Floats, size: int, penalty: float, blur: float, out: Floats
) -> float:
    """Write pair costs, and return a constant. For each permutation they underestimate its cost.

    If the point has overflowed, the constant is not finite.
    """
    data, terms, on_x, product = space.data, space.terms, space.on_x, space.scratch[1]
    s = space.scratch[2]
    gather(space, w, size, penalty, 1.0)
    combine(on_x, 0.0, terms.a, 0.0, terms.a, size)
    constant, weight = 0.0, _weight_of_rows(space, w, size, penalty)
    for k in range(2):
        if data.curved[k]:
            _write_multiplier(space, w, k, size, blur, s)
            combine(space.on_y[k], 1.0, space.on_y[k], 1.0, s, size)
            constant -= inner(s, space.squares[k], size)
            weight += size * np.sqrt(inner(s, s, size)) * (1 + inner(w[TANGENT], w[TANGENT], size))
            multiply(space.slopes[k], s, product, size, size, size)
            combine(on_x, 1.0, on_x, -2.0, product, size)
        hand_over(space, k, size)
        row_norms(space.on_y[k], size, space.on_vectors[CORES + k])
    multiply(terms.vectors, space.on_vectors, product, size, len(terms.vectors), size)
    unit = penalty * data.unit
    for row in range(size):
        for column in range(size):
            j, i = (row, column) if data.turned else (column, row)
            out[row, column] = terms.skew[row, column] - unit * (on_x[j, i] + product[j, i])
    lost = data.lost * size * np.sqrt(inner(terms.a, terms.a, size)) / penalty
    return unit * (constant - lost - ROUNDING_PER_TERM * size * weight * data.largest)


@compact
def _write_multiplier(space: Space, w: Floats, k: int, size: int, blur: float, s: Floats) -> None:
    """A centred, semidefinite matrix that leaves as little as it can on Yk's core."""
    wanted, lines = space.scratch[0], space.lines
    combine(s, 1.0, space.z[PARTS + k], -1.0, w[PARTS + k], size)
    combine(wanted, -1.0, space.on_y[k], -1.0, s, size)
    symmetrise(wanted, size)
    take_core(wanted, size, lines[0], lines[1], lines[2])
    combine(wanted, 1.0, wanted, 1.0, s, size)
    positive_part(wanted, s, size, blur, space.sign)
    make_semidefinite(s, size, wanted)
    centre(s, size, lines[0])


@compact
def _weight_of_rows(space: Space, w: Floats, size: int, penalty: float) -> float:
    """At least the sum of the sizes of A's entries and of the row constraints' multipliers."""
    weight = np.sqrt(inner(space.terms.a, space.terms.a, size)) / penalty
    for c in range(len(space.data.rows)):
        weight += space.data.rows[c, 2] * np.sqrt(inner(w[ROWS + c], w[ROWS + c], size))
        for i in range(size if c >= space.data.boxes else 0):
            weight += space.data.rows[c, 2] * abs(w[LIMITS, c, i]) / size
    return 2 * size * weight
