"""The bound: a tangent of the convex form, at a point that a few steps of ADMM choose.

The tangent at any Y is a valid linear bound, so the ADMM's accuracy affects only the strength.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.compiled import BoundNode, CompiledBounder, FinishSpace, finish
from bnb_qap.bounders.glb.bounder import Products, write_products
from bnb_qap.bounders.qpb.curvature import Curvature, adjust_blends, set_curvature
from bnb_qap.bounders.qpb.spectra import ROUNDOFF, Spectra, look_up
from bnb_qap.kernels.dense import load_without, multiply
from bnb_qap.kernels.jit import entry, inline, kernel
from bnb_qap.kernels.memory import padded, private
from bnb_qap.kernels.vector import (
    LANES,
    absolute,
    convert,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.presolve.matrices import is_symmetric, symmetric_part
from bnb_qap.presolve.reduction import Path
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats

f32, f64 = np.float32, np.float64

# ADMM's penalty, as a share of the product of the two spectra's ranges, and its over-relaxation.
PENALTY, RELAXATION = 0.12, f32(1.7)
# Steps before the first assignment problem, which prunes most nodes, and before the second.
FIRST_STEPS, MORE_STEPS = 3, 5
# Rounds of `MORE_STEPS` for a node that has no parent to start from, and for the root.
COLD_ROUNDS, ROOT_ROUNDS = 5, 30
BLEND_STEP = 2.0


class QpbState(NamedTuple):
    """One worker's arrays. Those in float32 are in the unit of the two spectra.

    Attributes
    ----------
    skews, skew_costs
        If neither matrix is symmetric: the Gilmore-Lawler costs of their skew parts.
    linear
        At each depth, the linear term with finite numbers on the forbidden pairs too.
    iterate
        At each depth, ADMM's one variable: X, less the multipliers of ``X >= 0`` over the penalty.
    pull, cap
        All linear costs over the penalty, and an upper limit on X that is 0 where forbidden.
    trivial_bound
        A trivial bound on the quadratic term.
    """

    flow: Spectra
    minus_distance: Spectra
    curvature: Curvature
    has_skew: bool
    skews: Products
    skew_costs: Floats
    linear: Floats
    iterate: Floats
    penalty: Floats
    pull: Floats
    cap: Floats
    y: Floats
    full: Floats
    half: Floats
    trivial_bound: float
    space: FinishSpace


class Qpb:
    """The bounder ``qpb``."""

    name = "qpb"

    def prepare(self, root: Subproblem) -> "PreparedQpb":
        """All set-up belongs to a worker's state."""
        return PreparedQpb(root)


class PreparedQpb(CompiledBounder):
    """The bound for one problem."""

    strong_branching_gap, strong_branching_lines = 0.5, 4

    @property
    def bound_node(self) -> BoundNode:
        """The kernel."""
        return _bound

    def make_state(self) -> QpbState:
        """One worker's arrays."""
        flow, distance, n = self.root.flow, self.root.distance, self.root.size
        a, b = symmetric_part(flow), symmetric_part(distance)
        pull, cap, y, full, half = padded(5, n, n, dtype=f32)
        return QpbState(
            flow=Spectra.make(a),
            minus_distance=Spectra.make(-b),
            curvature=Curvature.make(n),
            has_skew=not is_symmetric(flow) and not is_symmetric(distance),
            skews=Products.make(flow - a, distance - b),
            skew_costs=padded(n, n),
            linear=padded(n, n, n, dtype=f32),
            iterate=padded(n, n, n, dtype=f32),
            penalty=private(n),
            pull=pull,
            cap=cap,
            y=y,
            full=full,
            half=half,
            trivial_bound=-float(np.abs(flow).sum() * np.abs(distance).max()),
            space=FinishSpace.make(n),
        )


@entry
def _bound(state: QpbState, path: Path, depth: int, cutoff: float) -> float:
    size, cold = path.size - depth, depth == path.meter[0].base
    flow, minus_distance, curvature = state.flow, state.minus_distance, state.curvature
    _start(state, path, depth, cold)
    rounds = (COLD_ROUNDS if depth else ROOT_ROUNDS) if cold else 2
    value = -np.inf
    for turn in range(rounds):
        if turn:
            adjust_blends(curvature, state.y, size - 1, BLEND_STEP / turn)
        constant = set_curvature(curvature, flow, minus_distance, depth, state.penalty[depth])
        steps = MORE_STEPS if turn or cold else FIRST_STEPS
        _iterate(state, depth, size, steps)
        path.meter[0].work += 800 + (steps + 1) * (50 + 1.5 * size * size * ((size + 15) // 16))
        if cold and turn < rounds - 1:
            continue
        constant += _write_tangent(state, path, depth)
        if not np.isfinite(constant):
            constant = _write_nothing(state, path, depth)
        value = finish(path, depth, constant, cutoff, state.space)
        if value >= cutoff:
            break
    return value


@kernel
def _start(state: QpbState, path: Path, depth: int, cold: bool) -> None:
    """Fetch the spectra, and set up ADMM's problem and its first iterate."""
    size, flow, minus_distance = path.size - depth, state.flow, state.minus_distance
    for level in range(0 if cold else depth, depth + 1):
        step, left = path.steps[level], path.size - level
        work = look_up(flow, path.facilities[level], level, left, step.row)
        work += look_up(minus_distance, path.locations[level], level, left, step.column)
        path.meter[0].work += work
    if state.has_skew:
        write_products(state.skews, path, depth, state.skew_costs)
    of_a, of_b = flow.current[depth], minus_distance.current[depth]
    a, b = flow.values[of_a], minus_distance.values[of_b]
    state.penalty[depth] = max(PENALTY * (a[size - 2] - a[0]) * (b[size - 2] - b[0]), 1e-5)
    for k in range(size):
        state.curvature.blends[k] = 0.5
    scale = 1 / (flow.unit * minus_distance.unit)
    if cold:
        _start_at_centre(state, path, depth, scale)
    else:
        _start_from_parent(state, path, depth, scale)

    linear, barred, flow_sums = state.linear[depth], path.linear[depth], flow.sums[of_a]
    pull = state.pull
    cap = state.cap
    skew_costs = state.skew_costs
    weight = 1 / state.penalty[depth]
    for start in range(0, size, LANES):
        inside = lane_numbers() < size - start
        sums = load(minus_distance.sums, of_b, start) * (-2 / size)
        for i in range(size):
            extra = convert((sums * flow_sums[i] + load(skew_costs, i, start)) * scale, f32)
            store(where(inside, (load(linear, i, start) + extra) * weight, 0), pull, i, start)
            allowed = inside & (load(barred, i, start) < np.inf)
            store(where(allowed, splat(f32(2)), 0), cap, i, start)


@inline
def _start_at_centre(state: QpbState, path: Path, depth: int, scale: float) -> None:
    size, barred = path.size - depth, path.linear[depth]
    for start in range(0, size, LANES):
        lowest = splat(np.inf)
        for i in range(size):
            lowest = minimum(load(barred, i, start), lowest)
        for i in range(size):
            excess = where(load(barred, i, start) < np.inf, load(barred, i, start) - lowest, 0)
            store(convert(excess * scale, f32), state.linear, depth, i, start)
            store(splat(f32(1 / size)), state.iterate, depth, i, start)


@inline
def _start_from_parent(state: QpbState, path: Path, depth: int, scale: float) -> None:
    size, step, flow = path.size - depth, path.steps[depth], path.flow
    fixed, free = path.facilities[depth - 1, step.row], path.facilities[depth]
    linear, iterate = state.linear[depth], state.iterate[depth]
    old_linear, old_iterate = state.linear[depth - 1], state.iterate[depth - 1]
    rescale = state.penalty[depth - 1] / state.penalty[depth]
    for start in range(0, size, LANES):
        outward, inward = load(path.links, 0, start) * scale, load(path.links, 1, start) * scale
        for i in range(size):
            old = i + (i >= step.row)
            added = convert(outward * flow[fixed, free[i]] + inward * flow[free[i], fixed], f32)
            store(load_without(old_linear, old, start, step.column) + added, linear, i, start)
            kept = load_without(old_iterate, old, start, step.column)
            store(where(kept < 0, kept * rescale, kept), iterate, i, start)


@kernel
def _iterate(state: QpbState, depth: int, size: int, steps: int) -> None:
    """ADMM: clip X to its limits, then minimise the quadratic, which is diagonal in Y."""
    of_a, of_b = state.flow.current[depth], state.minus_distance.current[depth]
    p, p_rows = state.flow.basis[of_a], state.flow.transposed[of_a]
    q, q_rows = state.minus_distance.basis[of_b], state.minus_distance.transposed[of_b]
    iterate, y, full, half = state.iterate[depth], state.y, state.full, state.half
    pull, cap, damping = state.pull, state.cap, state.curvature.damping
    rank, centre = size - 1, f32(1 / size)
    for _ in range(steps):
        for start in range(0, size, LANES):
            for i in range(size):
                point = load(iterate, i, start)
                clipped = minimum(maximum(point, 0), load(cap, i, start))
                store(2 * clipped - point - load(pull, i, start), full, i, start)
                store(point + RELAXATION * (centre - clipped), iterate, i, start)
        multiply(full, p, half, size, size, rank)
        multiply(half, q, y, rank, size, rank)
        for start in range(0, rank, LANES):
            for i in range(rank):
                store(load(y, i, start) * load(damping, i, start), y, i, start)
        multiply(y, p_rows, half, rank, rank, size)
        multiply(half, q_rows, full, size, rank, size)
        for start in range(0, size, LANES):
            for i in range(size):
                store(
                    load(iterate, i, start) + RELAXATION * load(full, i, start), iterate, i, start
                )


@kernel
def _write_tangent(state: QpbState, path: Path, depth: int) -> float:
    """Write the pair costs of the tangent at Y. Return its constant, less a margin for rounding."""
    size, flow, minus_distance = path.size - depth, state.flow, state.minus_distance
    of_a, of_b, rank = flow.current[depth], minus_distance.current[depth], size - 1
    y, h, full, half = state.y, state.curvature.h, state.full, state.half
    height = weight = splat(f32(0))
    for start in range(0, rank, LANES):
        for i in range(rank):
            point = minimum(maximum(load(y, i, start), -1), 1)
            slope = 2 * point * load(h, i, start)
            height, weight = height + slope * point, weight + absolute(slope)
            store(slope, full, i, start)
    multiply(full, flow.transposed[of_a], half, rank, rank, size)
    multiply(half, minus_distance.transposed[of_b], full, size, rank, size)
    unit, out, flow_sums = flow.unit * minus_distance.unit, path.reduced[depth], flow.sums[of_a]
    skew_costs = state.skew_costs
    for start in range(0, size, LANES):
        sums = load(minus_distance.sums, of_b, start) * (-2 / size)
        for i in range(size):
            exact = sums * flow_sums[i] + load(skew_costs, i, start)
            store(convert(load(full, i, start), f64) * unit + exact, out, i, start)
    return -unit * (total(height) / 2 + 4 * (size + 4) * ROUNDOFF * total(weight))


@inline
def _write_nothing(state: QpbState, path: Path, depth: int) -> float:
    """The trivial bound, for data so extreme that float32 overflows."""
    for start in range(0, path.size - depth, LANES):
        for i in range(path.size - depth):
            store(splat(0.0), path.reduced, depth, i, start)
    return state.trivial_bound
