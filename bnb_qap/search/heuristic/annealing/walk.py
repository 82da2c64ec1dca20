"""One thread's solution, and the tables that price its moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.jit import as_index, as_int, compact, inline, kernel
from bnb_qap.kernels.memory import padded, private
from bnb_qap.kernels.pinned import Callee, call, keep_alive, pinned
from bnb_qap.kernels.vector import LANES, load, store
from bnb_qap.objects.bits import WORD
from bnb_qap.plain.constraint import Calls, Kernel
from bnb_qap.search.heuristic.annealing.focus import Focus
from bnb_qap.search.heuristic.annealing.landscape import Landscape

# Nominal nanoseconds of a move: for each vector of a partner's table, and each exclusive partner.
VECTOR_WORK, CLASH_WORK, MOVE_WORK = 5.0, 2.0, 25.0
SAMPLES = 4096

# A solution's `cost`, and its three kinds of violation: exclusive rows that share a column, other
# constraints that are broken, and load beyond the limits. The last two can be had at a price.
# `best_cost` is that of the best feasible solution; while `is_unsaved`, that is the present one.
# `nearest` is the least violation so far. `members` and `words` are of the exchange in hand.
# `tries` count from the last deal of the lots, and `astray` from the last feasible solution.
METER = np.dtype(
    [
        ("cost", "f8"),
        ("clashes", "i8"),
        ("broken", "i8"),
        ("excess", "i8"),
        ("rule_price", "f8"),
        ("best_cost", "f8"),
        ("is_unsaved", "i8"),
        ("nearest", "f8"),
        ("members", "i8"),
        ("words", "i8"),
        ("sampled", "i8"),
        ("tries", "i8"),
        ("astray", "i8"),
        ("random", "u8"),
        ("work", "f8"),
    ]
)


class Walk(NamedTuple):
    """The arrays of one thread.

    Attributes
    ----------
    costs, clashes, broken
        What row i would cost, and add of those violations, at column j with all others staying.
    carried, load_prices
        Each column's load, and the price of a unit of it beyond the limits.
    rows_at, count_at, slot, bits_at
        The rows of each column: as a list, in which each has its slot, and as bits.
    members, member_bits, member_words
        The rows of the exchange in hand: as a list, as bits, and the words in which any is set.
    samples
        The costs of the first uphill moves that were tried, since ``meter.sampled`` was 0.
    pricers
        The addresses of the constraints' own kernels.
    """

    land: Landscape
    focus: Focus
    meter: Records
    place: Ints
    best: Ints
    costs: Floats
    clashes: Ints
    broken: Ints
    carried: Ints
    load_prices: Floats
    rows_at: Ints
    count_at: Ints
    slot: Ints
    bits_at: Ints
    members: Ints
    member_bits: Ints
    member_words: Ints
    samples: Floats
    pricers: Ints

    @classmethod
    def make(cls, land: Landscape, kernels: Sequence[Kernel], seed: int) -> "Walk":
        """All rows are nowhere. It is `pinned`."""
        n, m, words = land.size, land.width, land.linked.bits.shape[1]
        walk = cls(
            land=land,
            focus=Focus.make(n),
            meter=private(1, METER),
            place=private(n, np.int32),
            best=private(n, np.int32),
            costs=padded(n, m),
            clashes=private((n, m + 1), np.int16),
            broken=padded(n, m, dtype=np.int32),
            carried=private(m + 1, np.int64),
            load_prices=private(m),
            rows_at=private((m, n), np.int16),
            count_at=private(m, np.int64),
            slot=private(n, np.int32),
            bits_at=private((m, words), np.int64),
            members=private(n, np.int32),
            member_bits=private(words, np.int64),
            member_words=private(words, np.int32),
            samples=private(SAMPLES),
            pricers=Calls.table(len(kernels)),
        )
        walk.costs[:], walk.place[:] = land.linear, m
        meter = walk.meter[0]
        meter["excess"], meter["random"], meter["sampled"] = land.least.sum(), seed | 1, SAMPLES
        meter["best_cost"] = meter["nearest"] = np.inf
        walk = pinned(walk)
        keep_alive(walk, Calls(kernels, walk.pricers, walk.broken, 0, 0, 0))
        return walk


@inline
def random_bits(walk: Walk) -> int:
    """63 of them, by xorshift64*."""
    state = walk.meter[0].random
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    walk.meter[0].random = state
    return as_int(state * np.uint64(0x2545F4914F6CDD1D) >> np.uint64(1))


@inline
def below(bits: int, count: int) -> int:
    """A number below `count`, from the lowest 21 of some random bits."""
    return (bits & 0x1FFFFF) * count >> 21


@inline
def excess_change(walk: Walk, column: int, added: int) -> int:
    """How much further a column's load would be from its limits."""
    at = as_index(column)
    old, most, least = walk.carried[at], walk.land.most[at], walk.land.least[at]
    return max(old + added - most, least - old - added, 0) - max(old - most, least - old, 0)


@inline
def violation(walk: Walk) -> float:
    """All three kinds in one number."""
    meter = walk.meter[0]
    return meter.clashes + meter.broken + meter.excess / walk.land.mean_size


@kernel
def save_best(walk: Walk) -> None:
    """Copy the present solution."""
    for row in range(walk.land.size):
        walk.best[row] = walk.place[row]
    walk.meter[0].is_unsaved = False


@kernel
def move(walk: Walk, row: int, new: int) -> None:
    """Put a row in another column, and bring all totals and tables up to date."""
    meter, old, size = walk.meter[0], as_int(walk.place[row]), walk.land.sizes[row]
    if old < walk.land.width:
        _count(walk, row, old, as_int(-1))
        last = walk.rows_at[old, walk.count_at[old]]
        walk.rows_at[old, walk.slot[row]], walk.slot[last] = last, walk.slot[row]
        meter.excess += excess_change(walk, old, -size)
        walk.carried[old] -= size
    walk.rows_at[new, walk.count_at[new]], walk.slot[row] = row, walk.count_at[new]
    _count(walk, row, new, as_int(1))
    meter.excess += excess_change(walk, new, size)
    walk.carried[new] += size
    walk.place[row] = new
    _update_partners(walk, row, old, new)
    for crowd in range(len(walk.land.crowds.place)):
        _update_crowd(walk, crowd, row, old, new)


@compact
def _update_crowd(walk: Walk, crowd: int, row: int, old: int, new: int) -> None:
    crowds, costs, width = walk.land.crowds, walk.costs, walk.land.width
    own, first, end = crowds.place[crowd, row], crowds.start[crowd], crowds.start[crowd + 1]
    if own < 0:
        return
    for k in range(first, end):
        if k != own:
            partner, table = crowds.member[k], 2 * crowd + (k < own)
            for start in range(0, width, LANES):
                added = load(crowds.tables, table, new, start)
                change = added - load(crowds.tables, table, old, start)
                store(load(costs, partner, start) + change, costs, partner, start)
    walk.meter[0].work += VECTOR_WORK * (end - first) * ((width + LANES - 1) // LANES)


@inline
def _count(walk: Walk, row: int, column: int, sign: int) -> None:
    meter = walk.meter[0]
    meter.cost += sign * walk.costs[row, column]
    meter.clashes += sign * walk.clashes[row, column]
    meter.broken += sign * walk.broken[row, column]
    walk.count_at[column] += sign
    walk.bits_at[column, row >> 6] ^= 1 << (row & 63)
    for k in range(len(walk.pricers)):
        call(Callee(walk.pricers[k, 0], walk.pricers[k, 1]), (walk.broken, row, column, sign))


@inline
def _update_partners(walk: Walk, row: int, old: int, new: int) -> None:
    land, costs, broken, clashes = walk.land, walk.costs, walk.broken, walk.clashes
    pairs, width, words = land.pairs, land.width, land.rule_words
    tables, partners, numbers, weights = pairs.tables, pairs.partner, pairs.number, pairs.weight
    first, end = pairs.start[row], pairs.start[row + 1]
    for k in range(as_index(first), as_index(end)):
        partner, number, weight = partners[k], numbers[k], weights[k]
        for start in range(0, width if number >= 0 else 0, LANES):
            change = load(tables, number, new, start) - load(tables, number, old, start)
            store(load(costs, partner, start) + change * weight, costs, partner, start)
        for start in range(0, width if number < 0 else 0, LANES):
            fitted = load(words, ~number, old // WORD, start) >> old % WORD & 1
            fits = load(words, ~number, new // WORD, start) >> new % WORD & 1
            store(load(broken, partner, start) + fitted - fits, broken, partner, start)
    starts, exclusive = land.exclusive.start, land.exclusive.partner
    for k in range(as_index(starts[row]), as_index(starts[row + 1])):
        clashes[as_index(exclusive[k]), as_index(old)] -= 1
        clashes[as_index(exclusive[k]), as_index(new)] += 1
    work = VECTOR_WORK * (end - first) * ((width + LANES - 1) // LANES)
    walk.meter[0].work += MOVE_WORK + work + CLASH_WORK * (starts[row + 1] - starts[row])
