"""Multipliers on the packings of a node, by subgradient steps from those of its parent.

A multiplier of 0 or more charges each row for its weight at a column, and refunds the room that the
column has. No solution gains by that, so any multipliers give a bound.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import compact, inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    absolute,
    bits,
    least,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    total,
    where,
)
from bnb_qap.model.forms.packings import Packings
from bnb_qap.presolve.precision import EPSILON
from bnb_qap.presolve.reduction import Path
from bnb_qap.system.arrays import Floats, Ints

# The steps at the root, at another node with no parent to start from, and at one with a parent.
ROOT_STEPS, COLD_STEPS, WARM_STEPS = 300, 30, 5
# A step that gains nothing makes the next ones shorter by this factor, over the count of steps.
PATIENCE = 5.0
# Nominal nanoseconds, for each step and vector of a row, a packing or one of its entries.
VECTOR_WORK = 5.0


class Prices(NamedTuple):
    """Packings by row: a row's entries run from ``start[row]`` on.

    Attributes
    ----------
    metric
        For each packing, 1 over its largest weight squared.
    best
        The multipliers at each depth.
    room, excess, priced
        For the multipliers on `trial`: what the fixed rows leave of the limits, by how much the
        free rows pass that at their cheapest columns, and their costs.
    """

    start: Ints
    packing: Ints
    weight: Floats
    limits: Floats
    metric: Floats
    best: Floats
    trial: Floats
    room: Floats
    excess: Floats
    priced: Floats

    @classmethod
    def make(cls, packings: Packings, rows: int) -> "Prices":
        """A limit that no rows could reach is cut down, so that none is infinite."""
        (count, m), order = packings.limits.shape, np.argsort(packings.row, kind="stable")
        lengths, largest = np.abs(packings.weight), np.ones(count)
        reach = np.bincount(packings.packing, lengths, count)
        np.maximum.at(largest, packings.packing, lengths)
        trial, room, excess = padded(3, count, m)
        return cls(
            start=np.searchsorted(packings.row[order], np.arange(rows + 1)),
            packing=packings.packing[order].astype(np.int64),
            weight=packings.weight[order],
            limits=padded_copy(np.minimum(packings.limits, reach[:, None])),
            metric=1 / largest**2,
            best=padded(rows + 1, count, m),
            trial=trial,
            room=room,
            excess=excess,
            priced=padded(rows, m),
        )


@kernel
def add_prices(prices: Prices, path: Path, depth: int, slack: float) -> float:
    """Add the best multipliers to the costs in ``path.reduced[depth]``, and return their constant.

    `slack` is what the rows must cost for the node to be pruned.
    """
    is_cold, best = depth == path.meter[0].base, prices.best[depth]
    _measure_room(prices, path, depth)
    _scale(prices.limits, 0.0, best)
    _scale(best, 0.0, prices.trial)
    highest = _evaluate(prices, path, depth)
    if not highest < slack:
        return 0.0
    if not is_cold:
        _scale(prices.best[depth - 1], 1.0, prices.trial)
    steps = WARM_STEPS if not is_cold else COLD_STEPS if depth else ROOT_STEPS
    # The multipliers aim at the cutoff, which is far too high while no solution is known.
    reach, share = _spread(path, depth), 1.0
    for _ in range(steps):
        value = _evaluate(prices, path, depth)
        if value > highest:
            highest = value
            _scale(prices.trial, 1.0, best)
        else:
            share /= 1 + PATIENCE / steps
        if highest >= slack or not _move(prices, share * min(slack - value, reach)):
            break
    _scale(best, 1.0, prices.trial)
    _evaluate(prices, path, depth)
    return _commit(prices, path, depth)


@compact
def _scale(matrix: Floats, factor: float, out: Floats) -> None:
    for line in range(len(out)):
        for start in range(0, out.shape[1], LANES):
            store(load(matrix, line, start) * factor, out, line, start)


@kernel
def _measure_room(prices: Prices, path: Path, depth: int) -> None:
    _scale(prices.limits, 1.0, prices.room)
    for level in range(depth):
        row, column = path.fixed[0, level], path.fixed[1, level]
        for k in range(prices.start[row], prices.start[row + 1]):
            prices.room[prices.packing[k], column] -= prices.weight[k]


@compact
def _spread(path: Path, depth: int) -> float:
    """The sum over the rows of their dearest cost less their cheapest, or 1 if that is 0."""
    found = 0.0
    for row in range(path.size - depth):
        lowest = negated = splat(np.inf)
        for start in range(0, path.columns, LANES):
            costs = load(path.reduced, depth, row, start)
            lowest = minimum(costs, lowest)
            negated = minimum(where(costs < np.inf, costs * -1.0, np.inf), negated)
        found -= least(lowest) + least(negated)
    return found or 1.0


@compact
def _evaluate(prices: Prices, path: Path, depth: int) -> float:
    """The bound of the multipliers on trial, if each row takes its cheapest column."""
    refund = splat(0.0)
    for line in range(len(prices.room)):
        for start in range(0, path.columns, LANES):
            refund += load(prices.trial, line, start) * load(prices.room, line, start)
            store(load(prices.room, line, start) * -1.0, prices.excess, line, start)
    value = -total(refund)
    for row in range(path.size - depth):
        own, cheapest, column = path.facilities[depth, row], np.inf, 0
        for start in range(0, path.columns, LANES):
            costs = load(path.reduced, depth, row, start) + _charge(prices, own, start)
            store(costs, prices.priced, row, start)
            lowest = least(costs)
            if lowest < cheapest:
                cheapest, column = lowest, start + lowest_bit(bits(costs == lowest))
        value += cheapest
        for k in range(prices.start[own], prices.start[own + 1]):
            prices.excess[prices.packing[k], column] += prices.weight[k]
    lines = (2 + len(prices.weight) / path.size) * (path.size - depth) + 3 * len(prices.room)
    path.meter[0].work += VECTOR_WORK * lines * (prices.room.shape[1] // LANES)
    return value


@inline
def _charge(prices: Prices, row: int, start: int) -> Vector:
    charge = splat(0.0)
    for k in range(prices.start[row], prices.start[row + 1]):
        charge += load(prices.trial, prices.packing[k], start) * prices.weight[k]
    return charge


@compact
def _move(prices: Prices, gain: float) -> bool:
    """Polyak's step: as far along the excess as would gain this much, if the bound were linear."""
    squares = splat(0.0)
    for line in range(len(prices.room)):
        for start in range(0, prices.room.shape[1], LANES):
            excess = load(prices.excess, line, start)
            excess = where(load(prices.trial, line, start) > 0, excess, maximum(excess, 0))
            squares += excess * excess * prices.metric[line]
    if not total(squares) > 0:
        return False
    for line in range(len(prices.room)):
        length = gain / total(squares) * prices.metric[line]
        for start in range(0, prices.room.shape[1], LANES):
            moved = load(prices.trial, line, start) + load(prices.excess, line, start) * length
            store(maximum(moved, 0), prices.trial, line, start)
    return True


@compact
def _commit(prices: Prices, path: Path, depth: int) -> float:
    """Keep the costs of the last trial. The result has the rounding that they add taken off."""
    refund = magnitude = splat(0.0)
    for start in range(0, path.columns, LANES):
        for row in range(path.size - depth):
            store(load(prices.priced, row, start), path.reduced, depth, row, start)
        for k in range(len(prices.weight)):
            magnitude += load(prices.trial, prices.packing[k], start) * abs(prices.weight[k])
        for line in range(len(prices.room)):
            term = load(prices.trial, line, start) * load(prices.room, line, start)
            refund, magnitude = refund + term, magnitude + absolute(term)
    terms = 16 * max(path.size, path.columns) + prices.room.size
    return -total(refund) - EPSILON * terms * total(magnitude)
