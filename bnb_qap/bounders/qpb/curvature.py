"""The convex form of the quadratic term.

Let a (rising) and b (falling) be the eigenvalues of flow and distance on the complement of e, with
eigenvectors P and Q. With ``Y = P'XQ``, the quadratic term at a permutation X of size m is

    sum(a b) + <H, Y∘Y> + (2 / m) <Ae (Be)', X> - (e'Ae) (e'Be) / m²,

where ``H[i, j] = a[i] b[j] - s[i] - t[j]`` and ``s[i] + t[i] = a[i] b[i]``. H has no negative entry
if each ``s[i] - s[i - 1]`` is ``a[i] - a[i - 1]`` times a blend of ``b[i - 1]`` and ``b[i]``.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.qpb.spectra import ROUNDOFF, Spectra
from bnb_qap.kernels.jit import kernel
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.vector import (
    LANES,
    convert,
    lane_numbers,
    load,
    maximum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.system.arrays import Floats

f32, f64 = np.float32, np.float64


class Curvature(NamedTuple):
    """H, and the ADMM step's factor ``penalty / (2 H + penalty)``, for the node in hand."""

    h: Floats
    damping: Floats
    blends: Floats
    s: Floats
    t: Floats

    @classmethod
    def make(cls, size: int) -> "Curvature":
        """Room for nodes up to this size."""
        (h, damping), (blends, s, t) = padded(2, size, size, dtype=f32), padded(3, size)
        return cls(h, damping, blends, s, t)


@kernel
def set_curvature(
    curvature: Curvature, flow: Spectra, minus_distance: Spectra, depth: int, penalty: float
) -> float:
    """Write H for the current blends. Return the form's constant, less a margin for rounding."""
    rank = len(flow.matrix) - depth - 1
    of_a, of_b = flow.current[depth], minus_distance.current[depth]
    a, minus_b = flow.values[of_a], minus_distance.values[of_b]
    s, t, blends = curvature.s, curvature.t, curvature.blends
    running = -0.5 * f64(a[0]) * minus_b[0]
    constant = s_squares = t_squares = 0.0
    for k in range(rank):
        if k:
            blend = minus_b[k] * blends[k] + minus_b[k - 1] * (1 - blends[k])
            running -= (f64(a[k]) - a[k - 1]) * blend
        product = -f64(a[k]) * minus_b[k]
        s[k], t[k] = running, product - running
        constant += product
        s_squares += running**2
        t_squares += (product - running) ** 2
    for start in range(0, rank, LANES):
        inside = lane_numbers() < rank - start
        b, column_terms = 0 - convert(load(minus_b, start), f64), load(t, start)
        for i in range(rank):
            h = where(inside, maximum(convert(b * a[i] - column_terms - s[i], f32), 0), 0)
            store(h, curvature.h, i, start)
            store(penalty / (2 * h + penalty), curvature.damping, i, start)

    one, other = flow.facts[of_a], minus_distance.facts[of_b]
    margin = one.residual * (other.norm + other.residual) + other.residual * one.norm
    margin += np.sqrt(s_squares) * (3 * one.skew + 1.1 * other.skew)
    margin += np.sqrt(t_squares) * (3 * other.skew + 1.1 * one.skew)
    margin += 5 * ROUNDOFF * rank
    unit = flow.unit * minus_distance.unit
    return (constant - margin) * unit + one.total * other.total / (rank + 1) ** 2


@kernel
def adjust_blends(curvature: Curvature, y: Floats, rank: int, step: float) -> None:
    """Take one projected gradient step on the blends, to raise ``<H, Y∘Y>`` at this Y."""
    blends, column_sums = curvature.blends, curvature.t
    for start in range(0, rank, LANES):
        sums = splat(f32(0))
        for i in range(rank):
            sums += load(y, i, start) * load(y, i, start)
        store(convert(sums, f64), column_sums, start)
    slope = 0.0
    for k in range(rank - 1, 0, -1):
        slope -= column_sums[k]
        for start in range(0, rank, LANES):
            slope += total(load(y, k, start) * load(y, k, start))
        blends[k] = min(max(blends[k] + step * slope, 0.0), 1.0)
