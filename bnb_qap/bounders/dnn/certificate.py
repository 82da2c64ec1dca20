"""A valid bound from any multipliers at all, in float64.

At a permutation the cone's term is a sum of squares, the cuts hold, and a dual that pair (k, l)
pays on each of its partners adds up to a cost on (k, l) alone. So taking these off the cost leaves
a lower bound. It is again a cost on two pairs, and is bounded as Gilmore and Lawler would: each
pair solves an assignment problem for its partners, and one more over all pairs gives the bound.

The cost between two pairs is in the problems of both, and what one leaves unused the other could
use. So the duals of all those problems make better duals between pairs, for a sharper bound from
the same cone and cuts. That is a round of dual ascent on RLT1 (Hahn and Grant, 1998).
"""

from typing import Any, NamedTuple

import numpy as np

from bnb_qap.bounders.dnn.cuts import Active, CutSum, add_up
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.space import BY_FACILITY, BY_LOCATION
from bnb_qap.kernels.assignment_ascent import LARGEST_COST, Ascent, ascend
from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.jit import entry, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.vector import (
    LANES,
    convert,
    lane_numbers,
    load,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.presolve.precision import ROUNDING_PER_TERM
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints

f32 = np.float32
# In a pair's assignment problem, entries are lowered to at most this, over the size, above their
# column's least. The integer solver then resolves them finely. The unit is the penalty.
REACH = 1.0
# A dual counts in the problems of two pairs, so a plain step of the ascent is 1/2. More gains more.
ASCENT_STEP = 0.8


class Multipliers(NamedTuple):
    """What a certificate is made of, in units of the penalty.

    Attributes
    ----------
    factor
        The cone's term is the squared length of ``factor @ (basis[p[0]], basis[p[1]], ..., 1)``.
    face, linear
        As in `Space`. They only set the duals.
    spreads
        Whether the duals take a share of the linear costs. If not, they are the `face`.
    """

    penalty: float
    factor: Floats
    cuts: Active
    face: Floats
    linear: Floats
    spreads: bool = True


class Certificate(NamedTuple):
    """One node's data and working arrays.

    Attributes
    ----------
    lines
        The cone's directions and then the regions' z, in rows.
    largest_cost, longest_row
        Of the quadratic term, and of the basis, squared.
    by_direction, of_facility
        The factor's columns in the order (direction, facility); and those of one facility.
    gram, squares
        Each facility's rows of the cone's multiplier; and for one facility i, the same by location
        j. The cone takes ``squares[j, (a, k)] * lines[a, l]`` off the cost of (i, j) with (k, l).
    crossed
        The duals as ``[kind, t, k, l]``.
    costs, used
        The result, by pair; and the duals of each pair's own problem, laid out as `duals`.
    facilities
        Those whose pairs are bounded here: all, except in a `piece`.
    """

    size: int
    width: int
    flow: Floats
    distance: Floats
    barrier: Floats
    lines: Floats
    largest_cost: float
    longest_row: float
    cuts: CutSum
    by_direction: Floats
    of_facility: Floats
    gram: Floats
    squares: Floats
    duals: Floats
    crossed: Floats
    left: Floats
    block: Floats
    costs: Floats
    used: Floats
    ascent: Ascent
    facilities: Ints
    stop: Ints

    @classmethod
    def make(cls, relaxation: Relaxation) -> "Certificate":
        """Room for any multipliers at this node, and for as many squares as its parent can have."""
        m, width, basis = relaxation.size, relaxation.width, relaxation.basis
        lines = padded_copy(np.vstack([basis.T, relaxation.z]))
        order, columns = (m + 1) * width + 1, width * m
        return cls(
            size=m,
            width=width,
            flow=np.ascontiguousarray(relaxation.flow),
            distance=padded_copy(relaxation.distance),
            barrier=padded_copy(np.where(relaxation.node.allowed, 0, np.inf)),
            lines=lines,
            largest_cost=float(np.abs(relaxation.flow).max() * np.abs(relaxation.distance).max()),
            longest_row=float((basis**2).sum(axis=1).max()),
            cuts=CutSum.make(relaxation.means, m),
            by_direction=padded(order, columns),
            of_facility=padded(order, width),
            gram=padded(m, max(width, 1), columns),
            squares=padded(m, columns),
            duals=padded(m, m, 2, m),
            crossed=padded(2, m, m, m),
            left=padded(len(lines), m),
            block=padded(m, m),
            costs=padded(m, m),
            used=padded(m, m, 2, m, dtype=np.float32),
            ascent=Ascent.make(m),
            facilities=np.arange(m),
            stop=watch.current().flag,
        )

    def piece(self, facilities: Ints) -> "Certificate":
        """The arrays in which one thread bounds the pairs of some facilities."""
        names = "of_facility", "squares", "left", "block"
        own: dict[str, Any] = {name: padded(*getattr(self, name).shape) for name in names}
        return self._replace(facilities=facilities, ascent=Ascent.make(self.size), **own)


@entry
def begin_costs(c: Certificate, found: Multipliers) -> float:
    """Write the pairs' linear costs, and return what must be taken off each in the end."""
    limit, spent = add_up(found.cuts, c.cuts)
    squared, constant = _arrange_factor(c, found.factor)
    _write_linear_costs(c, found.factor)
    largest = c.largest_cost / found.penalty + _set_duals(c, found) + REACH
    # The most by which rounding can lift one pair's cost: docs/explanation/exactness.md derives it.
    of_cone = (len(found.factor) + 2 * c.size) * squared * (1 + c.size * c.longest_row)
    of_cuts = (c.size**2 + len(c.lines) + len(found.cuts.keys) / c.size) * spent
    margin = ROUNDING_PER_TERM * (c.size**2 * largest + of_cuts + of_cone)
    return (constant + limit) / c.size + margin


@entry
def add_partners(c: Certificate, found: Multipliers, has_gram: bool) -> None:
    """Add to each pair's cost the least that it pays beside the others."""
    for i in c.facilities:
        if not has_gram:
            _write_gram(c, found.factor, i)
        multiply(c.lines, c.gram[i], c.squares, c.size, c.width, c.width * c.size)
        for j in range(c.size):
            if c.stop[0]:
                return
            if c.barrier[i, j] == 0:
                c.costs[i, j] += _cheapest_partners(c, i, j, 1 / found.penalty) - _own(c, i, j)


@entry
def write_next_duals(c: Certificate, spare: Floats, out: Floats) -> None:
    """Take off what each pair has used, and add what it spares, for its partners to use."""
    for i in range(c.size):
        for j in range(c.size):
            for kind in range(2):
                share = spare[i, j] / (c.size - 1) * (kind == BY_FACILITY)
                for start in range(0, c.size, LANES):
                    change = share - convert(load(c.used, i, j, kind, start), np.float64)
                    dual = load(c.duals, i, j, kind, start) + change * ASCENT_STEP
                    dual = where(lane_numbers() < c.size - start, dual, 0)
                    store(convert(dual, np.float32), out, i, j, kind, start)


@kernel
def _arrange_factor(c: Certificate, factor: Floats) -> tuple[float, float]:
    """Fill `by_direction`. Return the sum of squares of the factor, and of its last column."""
    squared, constant = 0.0, 0.0
    for r in range(len(factor)):
        constant += np.float64(factor[r, c.size * c.width]) ** 2
        for i in range(c.size):
            for a in range(c.width):
                value = np.float64(factor[r, i * c.width + a])
                c.by_direction[r, a * c.size + i] = value
                squared += value * value
    return squared + constant, constant


@kernel
def _write_linear_costs(c: Certificate, factor: Floats) -> None:
    """What the cuts, and the cone's products with its constant, add to each pair."""
    size, width = c.size, c.width
    for start in range(0, size, LANES):
        for a in range(width):
            edge = splat(0.0)
            for r in range(len(factor)):
                constant = np.float64(factor[r, size * width])
                edge += load(c.by_direction, r, a * size + start) * constant
            store(edge * -2.0, c.left, a, start)
    for i in range(size):
        for s in range(len(c.lines) - width):
            c.left[width + s, i] = c.cuts.by_region[i, s, i]
    multiply(c.left, c.lines, c.costs, size, len(c.lines), size)


@kernel
def _set_duals(c: Certificate, found: Multipliers) -> float:
    """Set the duals that leave the blocks least negative. Return the largest, or NaN if any is."""
    size, largest, probe = c.size, 0.0, 0.0
    for j in range(size):
        mean = 0.0
        for i in range(size):
            mean += (found.linear[i, j] + c.costs[i, j]) / size
        for i in range(size):
            single = (found.linear[i, j] + c.costs[i, j] - mean) / (2 * size) * found.spreads
            for kind in range(2):
                for t in range(size):
                    dual = found.face[i, j, kind, t] + single * (kind == BY_FACILITY)
                    c.duals[i, j, kind, t] = c.crossed[kind, t, i, j] = dual
                    largest, probe = max(largest, abs(dual)), probe + dual
    return largest + 0 * probe


@kernel
def _write_gram(c: Certificate, factor: Floats, i: int) -> None:
    width = c.width
    for r in range(len(factor)):
        for a in range(width):
            c.of_facility[r, a] = factor[r, i * width + a]
    multiply(c.of_facility, c.by_direction, c.gram[i], width, len(factor), width * c.size)


@kernel
def _own(c: Certificate, i: int, j: int) -> float:
    """The pair's own square, and its duals: paid in its own block, and again in its partners'."""
    duals = c.duals[i, j]
    paid, square = -duals[BY_LOCATION, j] - duals[BY_FACILITY, i], 0.0
    for start in range(0, c.size, LANES):
        paid += total(load(duals, BY_LOCATION, start) + load(duals, BY_FACILITY, start))
    for a in range(c.width):
        square += c.squares[j, a * c.size + i] * c.lines[a, j]
    return 2 * paid + square


@kernel
def _cheapest_partners(c: Certificate, i: int, j: int, unit: float) -> float:
    """The least that the other facilities can cost the pair."""
    _write_low_rank_costs(c, i, j)
    taken = _write_block(c, i, j, unit)
    return taken + _assign(c, c.used[i, j]) if taken < np.inf else np.inf


@kernel
def _write_low_rank_costs(c: Certificate, i: int, j: int) -> None:
    size, width, lines = c.size, c.width, c.lines
    for start in range(0, size, LANES):
        for a in range(width):
            store(0 - load(c.squares, j, a * size + start), c.left, a, start)
        for t in range(width, len(lines)):
            store(load(c.cuts.by_region, i, t - width, start) * lines[t, j], c.left, t, start)
    multiply(c.left, lines, c.block, size, len(lines), size)


@kernel
def _write_block(c: Certificate, i: int, j: int, unit: float) -> float:
    """Complete the costs between (i, j) and every pair. Take out and return the column minima."""
    size, block, flow, duals = c.size, c.block, c.flow, c.duals[i, j]
    at_location, at_facility = c.crossed[BY_LOCATION, j], c.crossed[BY_FACILITY, i]
    taken, scale = 0.0, LARGEST_COST * size / REACH
    for start in range(0, size, LANES):
        lane, lowest = lane_numbers() + start, splat(np.inf)
        even, odd = load(c.distance, 0, j, start) * unit, load(c.distance, 1, j, start) * unit
        own = where(lane == j, np.inf, load(duals, BY_LOCATION, start))
        for k in range(size):
            cost = load(block, k, start) + even * flow[0, i, k] + odd * flow[1, i, k]
            cost += own + duals[BY_FACILITY, k] + load(c.barrier, k, start)
            cost += load(at_location, k, start) + load(at_facility, k, start)
            if k == i:
                cost = where(lane == j, 0, splat(np.inf))
            store(cost, block, k, start)
            lowest = minimum(cost, lowest)
        taken += total(where(lane < size, lowest, 0))
        store(convert(where(lowest < np.inf, lowest, 0), f32), c.used, i, j, BY_LOCATION, start)
        for k in range(size):
            excess = minimum((load(block, k, start) - lowest) * scale, LARGEST_COST)
            store(convert(excess, np.int32), c.ascent.costs, k, start)
    return taken


@kernel
def _assign(c: Certificate, used: Floats) -> float:
    """Bound the block's assignment problem, and add its duals to those that are `used`."""
    ascent, unit = c.ascent, REACH / (LARGEST_COST * c.size)
    value = ascend(ascent)
    for start in range(0, c.size, LANES):
        of_columns = convert(load(ascent.column_duals, start), f32) * f32(unit)
        store(load(used, BY_LOCATION, start) + of_columns, used, BY_LOCATION, start)
        store(convert(load(ascent.row_duals, start), f32) * f32(unit), used, BY_FACILITY, start)
    return value * unit
