"""The native solver as a compiled bounder: warm starts, and when to stop at a node."""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.compiled import BoundNode, CompiledBounder, finish
from bnb_qap.bounders.sdrms.proof import write_costs
from bnb_qap.bounders.sdrms.space import LIMITS, PARTS, SIGNS, TANGENT, Data, Space
from bnb_qap.bounders.sdrms.steps import project, set_squares, step
from bnb_qap.bounders.sdrms.terms import free_indices, pick, set_fit, set_terms
from bnb_qap.kernels.jit import compact, entry, inline
from bnb_qap.kernels.symmetric import centre, combine, inner
from bnb_qap.kernels.vector import LANES, load, splat, store
from bnb_qap.presolve.reduction import Path
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints, Records

# Up to this size a symmetric matrix has no core, so the bound is exact with no multipliers.
LARGEST_LINEAR = 3
# Steps between certificates, and at most. Large nodes take fewer: at most this over the size cubed.
STEPS, MOST_STEPS, MOST_WORK = 10, 300, 4 * 10**8
# A node that will not be pruned is left once its bound is known to this share of its gap. Trees
# are then about a tenth larger than those of the converged bound.
PATIENCE = 0.05
# A node's penalty, times the typical entry of A over that of B, each taken to be at least this.
PENALTY, SMALLEST_ENTRY = 0.8, 1e-5
# The weight of ``X >= 0`` for each row. At a node it keeps pace with the linear costs, which do not
# shrink with A, and with B.
X_WEIGHT, ROOT_X_WEIGHT = 4.0, 0.6
# A point is no use as a start once B has shrunk this many times, as when an outlier is fixed.
STALE = 4.0
# How closely the semidefinite cones are projected onto: see `positive_part`.
BLUR, ROOT_BLUR = 0.02, 1e-4
# A constant past this says that the point is running away, before any cost can overflow.
RUNAWAY = 1e280


class Start(NamedTuple):
    """The root's point, and its units."""

    point: Floats
    scale: Records


class NativeSdrms(CompiledBounder):
    """The bound below a root that has been solved."""

    strong_branching_gap = np.inf

    def __init__(self, root: Subproblem, data: Data, start: Start) -> None:
        super().__init__(root)
        self.data, self.start = data, start

    @property
    def bound_node(self) -> BoundNode:
        """The kernel."""
        return bound_node

    def make_state(self) -> Space:
        """One worker's arrays."""
        space = Space.make(self.root, self.data, self.root.size)
        space.points[0], space.scales[:1] = self.start
        space.plan["penalty"] = self.start.scale["penalty"]
        return space


@entry
def bound_node(space: Space, path: Path, depth: int, cutoff: float) -> float:
    """Step until the node is decided. The root takes the steps of the plan, in place."""
    size, slot = path.size - depth, min(depth, len(space.points) - 1)
    w, scale, blur = space.points[slot], space.scales[slot], BLUR if depth else ROOT_BLUR
    norm = _begin(space, path, depth, slot, blur)
    steps = 0 if size <= LARGEST_LINEAR else STEPS if depth else space.plan[0].steps
    steps_left = min(MOST_STEPS, MOST_WORK // size**3) if depth and steps else 0
    while True:
        set_fit(space, w, size, scale.x_weight, norm / scale.penalty)
        for _ in range(steps):
            if space.stop[0]:
                steps_left = 0
                break
            step(space, w, size, scale.penalty, scale.x_weight)
            project(space, w, size, blur)
        path.meter[0].work += (steps + 3) * _step_work(space, size)
        constant = write_costs(space, w, size, scale.penalty, blur, path.reduced[depth])
        if not abs(constant) < RUNAWAY:
            constant, steps_left = _write_nothing(space, path, depth, w), 0
        value = finish(path, depth, constant, cutoff, space.finish)
        space.plan[0].estimate = estimate = _objective(space, path, depth)
        steps_left -= steps
        is_known = abs(estimate - value) < PATIENCE * (cutoff - value)
        if value >= cutoff or is_known or steps_left <= 0:
            return value


@inline
def _begin(space: Space, path: Path, depth: int, slot: int, blur: float) -> float:
    """Set up the node, from its parent's point or else the root's. Return the norm of A's core."""
    size, w = path.size - depth, space.points[slot]
    source = slot - 1 if slot > path.meter[0].base else 0
    sizes, old = set_terms(space, path, depth), space.scales[source]
    penalty, x_weight = space.plan[0].penalty, ROOT_X_WEIGHT * size
    if depth:
        penalty = PENALTY * max(sizes.a, SMALLEST_ENTRY) / max(sizes.b, SMALLEST_ENTRY)
        x_weight = X_WEIGHT * size * max(1 / penalty, sizes.b**2)
        _cut(space, path, source, depth, w)
    if size <= LARGEST_LINEAR or (depth and old.whole > STALE * sizes.whole):
        _clear(w, size)
    set_squares(space, w[TANGENT], size)
    project(space, w, size, blur)
    _rescale(space, w, size, old.penalty / penalty, old.x_weight / x_weight)
    new = space.scales[slot]
    new.penalty, new.x_weight, new.whole = penalty, x_weight, sizes.whole
    return sizes.a_norm


@compact
def _cut(space: Space, path: Path, source: int, depth: int, w: Floats) -> None:
    """Start from an ancestor's point, less the rows and columns that have been fixed since."""
    size, old = path.size - depth, space.points[source]
    of_a, of_b = space.places[0], space.places[1]
    before, now = free_indices(space, path, source), free_indices(space, path, depth)
    _find(before[0], now[0], size, of_a)
    _find(before[1], now[1], size, of_b)
    for plane in range(len(w)):
        if plane == LIMITS:
            pick(old[plane], space.places[2], of_a, w[plane], len(space.data.rows), size)
        else:
            pick(old[plane], of_b if plane <= SIGNS else of_a, of_a, w[plane], size, size)
    for k in range(2):
        centre(w[PARTS + k], size, space.lines[0])


@inline
def _find(among: Ints, wanted: Ints, count: int, places: Ints) -> None:
    place = 0
    for k in range(count):
        while among[place] != wanted[k]:
            place += 1
        places[k] = place


@compact
def _rescale(space: Space, w: Floats, size: int, penalties: float, x_weights: float) -> None:
    """Keep the multipliers as they were, given the old penalty and weight over the new."""
    for plane in range(SIGNS, len(w)):
        ratio = penalties * (x_weights if plane == SIGNS else 1.0)
        for start in range(0, size, LANES):
            for j in range(len(space.data.rows) if plane == LIMITS else size):
                z = load(space.z, plane, j, start)
                store(z + (load(w, plane, j, start) - z) * ratio, w, plane, j, start)


@compact
def _clear(w: Floats, size: int) -> None:
    for plane in range(len(w)):
        for j in range(w.shape[1]):
            for start in range(0, size, LANES):
                store(splat(0.0), w, plane, j, start)


@inline
def _write_nothing(space: Space, path: Path, depth: int, w: Floats) -> float:
    """The trivial bound, for a point that has overflowed. The children start afresh."""
    size = path.size - depth
    _clear(w, size)
    combine(path.reduced[depth], 0.0, w[TANGENT], 0.0, w[TANGENT], size)
    return space.data.trivial_bound


@inline
def _objective(space: Space, path: Path, depth: int) -> float:
    terms, size = space.terms, path.size - depth
    quadratic = inner(terms.a, space.y[0], size) - inner(terms.a, space.y[1], size)
    linear = inner(terms.linear, space.x, size)
    return path.steps[depth].constant + space.data.unit * (quadratic + linear)


@inline
def _step_work(space: Space, size: int) -> float:
    vectors = size * ((size + LANES - 1) // LANES)
    cones = space.data.curved[0] + space.data.curved[1]
    return 500 + vectors * (10.0 * len(space.data.rows) + cones * (40 + 7.0 * size))
