"""A first solution: place the rows greedily, then move those that are in violation."""

import numpy as np

from bnb_qap.kernels.jit import as_int, compact, entry, inline
from bnb_qap.search.heuristic.annealing.exchange import (
    carry_out,
    clash_change,
    clear,
    excess_of,
    gather,
    price,
)
from bnb_qap.search.heuristic.annealing.walk import (
    Walk,
    below,
    excess_change,
    move,
    random_bits,
    save_best,
    violation,
)
from bnb_qap.system.arrays import Floats, Ints, Records

# The swaps that are tried for a row, beside its shifts.
SWAPS = 64
# The nominal nanoseconds that each of those takes.
OPTION_WORK = 25.0
# In place of a second row: the first moves alone, or takes its Kempe chain along.
NOBODY, CHAIN = -1, -2


@entry
def place_rows(walk: Walk, order: Ints, wishes: Ints, by_cost: bool) -> None:
    """Each row gets its wish, unless that is -1 or not allowed, or else the least violation.

    Ties go to the lowest cost, or else to the first column, which leaves the others free for
    longer. Rows that are tied go with the first of them that is placed.
    """
    land = walk.land
    for row in order:
        if walk.place[row] < land.width:
            continue
        best, least, cheapest = as_int(-1), np.inf, np.inf
        for column in range(land.width):
            harm, cost = _placing(walk, row, column)
            harm = -np.inf if column == wishes[row] else harm
            if cost < np.inf and (harm < least or (by_cost and harm == least and cost < cheapest)):
                best, least, cheapest = column, harm, cost
        tied = as_int(row)
        while walk.place[tied] == land.width:
            own = best if best >= 0 else as_int(np.argmin(walk.costs[tied, : land.width]))
            move(walk, tied, own)
            tied = as_int(land.next_tied[tied])
    walk.meter[0].work += 5.0 * land.size * land.width
    _note(walk)


@compact
def _placing(walk: Walk, row: int, column: int) -> tuple[float, float]:
    """The violation and the cost that a row and those tied to it would add at a column."""
    land, tied = walk.land, as_int(row)
    harm, cost = 0.0, 0.0
    while True:
        harm += walk.clashes[tied, column] + walk.broken[tied, column]
        cost += walk.costs[tied, column]
        tied = as_int(land.next_tied[tied])
        if tied == row:
            break
    for kind in range(len(walk.excess)):
        size, tied = land.loads.sizes[kind, row], as_int(land.next_tied[row])
        while tied != row:
            size, tied = size + land.loads.sizes[kind, tied], as_int(land.next_tied[tied])
        harm += excess_change(walk, kind, column, size) / land.loads.mean_size[kind]
    return harm, cost


@entry
def repair(walk: Walk, noise: float, work: float, tolerances: Floats, signals: Records) -> None:
    """Until no violation is left, give a row that is in one its best move, but for `noise`."""
    meter, end = walk.meter[0], walk.meter[0].work + work
    while violation(walk) > 0 and meter.work < end and not signals[0].stop:
        row = _row_in_violation(walk)
        one = as_int(walk.place[row])
        other, second = _best_exchange(walk, row, noise, tolerances)
        if other != one:
            _gather(walk, row, second, other)
            carry_out(walk, one, other)
            _note(walk)


@inline
def _note(walk: Walk) -> None:
    meter, harm = walk.meter[0], violation(walk)
    if harm < meter.nearest:
        meter.nearest, meter.best_cost = harm, np.inf if harm else meter.cost
        save_best(walk)
        meter.work += 0.3 * walk.land.size


@inline
def _row_in_violation(walk: Walk) -> int:
    """The first from a random one on. Now and then any row will do, as it may make room."""
    size, bits = walk.land.size, random_bits(walk)
    row = below(bits, size)
    if below(bits >> 21, 8) == 0:
        return row
    for step in range(size):
        column = walk.place[row]
        is_overloaded = False
        for kind in range(len(walk.excess)):
            is_overloaded |= walk.carried[kind, column] > walk.land.loads.most[kind, column]
        if walk.clashes[row, column] or walk.broken[row, column] or is_overloaded:
            walk.meter[0].work += 3.0 * step
            break
        row = row + 1 if row + 1 < size else 0
    return row


@compact
def _gather(walk: Walk, row: int, second: int, other: int) -> bool:
    """`second` is a row of the other column that comes back, or `NOBODY`, or `CHAIN`."""
    one = as_int(walk.place[row])
    clear(walk)
    is_allowed = gather(walk, row, one, other, walk.land.size if second == CHAIN else as_int(0))
    return is_allowed and (second < 0 or gather(walk, second, one, other, as_int(0)))


@compact
def _best_exchange(walk: Walk, row: int, noise: float, tolerances: Floats) -> tuple[int, int]:
    """The new column, and the second row. Staying is an option too."""
    land, one = walk.land, as_int(walk.place[row])
    best, least = (one, as_int(NOBODY)), 0.0
    for option in range(land.width + min(SWAPS, land.size)):
        bits = random_bits(walk)
        second = as_int(NOBODY) if option < land.width else below(bits, land.size)
        other = option if second < 0 else as_int(walk.place[second])
        second = CHAIN if second < 0 and not below(bits, 16) else second
        if other != one and _gather(walk, row, second, other):
            harm = excess_of(walk, one, other)[0] + clash_change(walk, one, other)
            harm += price(walk, one, other)[1] - noise * tolerances[bits >> 21 & 4095]
            if harm < least:
                best, least = (other, second), harm
    walk.meter[0].work += OPTION_WORK * (land.width + SWAPS)
    return best
