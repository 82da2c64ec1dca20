"""Tabu search in the square form: two facilities swap, and may not swap back for a while.

The change of cost of every swap is kept up to date, as in Taillard's robust tabu search (1991).
A walk is a chain of short *stints*. Each starts a few random swaps from the best of the last.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_index, as_int, compact, entry, inline
from bnb_qap.kernels.memory import padded, padded_copy, private
from bnb_qap.kernels.reference import by_reference
from bnb_qap.kernels.vector import LANES, bits, least, load, lowest_bit, minimum, splat, store
from bnb_qap.presolve.matrices import barred_linear, is_symmetric
from bnb_qap.search.tree.symmetry import facility_group
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints, Records

# The moves of a stint, for each facility.
STINT = 4
# Each walk draws the swaps between its stints, and its usual tenure, from these shares of the size.
# Uniform data do best at the low end, and skewed data need the high end to get anywhere new.
KICKS, TENURES = (0.05, 0.15), (0.03, 0.3)
# Where the largest term is this many times a small one, float32 would lose sight of the small ones.
WIDE_RATIO = 1e6
# The roundings that may pile up in a stint's cost.
ROUNDINGS = 32
# The best swap so far in this move.
PICK = np.dtype([("first", "i8"), ("second", "i8"), ("change", "f8")])


class Costs(NamedTuple):
    """The problem, as all walks share it. It has one layer if a matrix is symmetric, else two.

    Attributes
    ----------
    flows, lengths
        Facility k at location l adds the outer product of ``flows[layer, k]`` and
        ``lengths[layer, l]``, over the layers, to what each facility costs at each location.
    flow_sum, distance_sum
        Each matrix plus its transpose.
    never
        Infinity for the swaps of twins, which change nothing, and otherwise 0.
    """

    flows: Floats
    lengths: Floats
    flow_sum: Floats
    distance_sum: Floats
    linear: Floats
    never: Floats


class Walk(NamedTuple):
    """One tabu walk.

    Attributes
    ----------
    placed, own
        What each facility would cost at each location, with all others staying, and where it is.
    changes
        ``changes[k // LANES, i, k % LANES]``, for i < k, is that of swapping i and k, or NaN if
        they may not swap.
    pulls
        The last swap's differences: of flows and lengths by facility, and of lengths by location.
    barred_until, swapped
        The move until which two facilities may not swap, and the two of each move.
    current, base, best
        The permutation in hand, the best of its stint, and the best of the walk.
    """

    costs: Costs
    placed: Floats
    own: Floats
    changes: Floats
    pulls: Floats
    barred_until: Floats
    swapped: Ints
    pick: Records
    current: Ints
    base: Ints
    best: Ints


class Swaps:
    """Walks that visit only allowed permutations. Several threads may walk at once."""

    def __init__(self, root: Subproblem, real_rows: int, may_be_wide: bool = False) -> None:
        self._root, self._real_rows, self._may_be_wide = root, real_rows, may_be_wide
        layers = 1 if is_symmetric(root.distance) or is_symmetric(root.flow) else 2
        self.move_work = 100.0 + root.size * (12.0 + 0.08 * root.size * layers)

    def walk(self, start: Ints, moves: int, random: np.random.Generator, signals: Records) -> Ints:
        """Make about this many moves, and return the best permutation on the way."""
        costs, n = self._costs, len(start)
        number, stints = costs.linear.dtype, -(-moves // (STINT * n))
        tenure = 3 + n * np.exp(random.uniform(*np.log(TENURES)))
        tenures = tenure * random.uniform(0.5, 1.5, (stints, moves // stints))
        swaps = 2 + int(n * random.uniform(*KICKS))
        kicks = random.integers([self._real_rows, n], size=(stints, swaps, 2))
        walk = Walk(
            costs=costs,
            placed=padded(n, n, dtype=number),
            own=padded(n, dtype=number),
            changes=padded(-(-n // LANES), n, LANES, dtype=number),
            pulls=padded(3, n, dtype=number),
            barred_until=padded(n, n, dtype=number),
            swapped=np.zeros((moves // stints, 2), np.int64),
            pick=private(1, PICK),
            current=start.copy(),
            base=start.copy(),
            best=start.copy(),
        )
        walk.changes[:] = np.nan
        run = run_walk if number == np.float32 else run_wide_walk
        run(walk, self._real_rows, tenures, int(1.5 * tenure) + 2, kicks, signals)
        return walk.best

    @cached_property
    def _costs(self) -> Costs:
        root, linear = self._root, barred_linear(self._root)
        flow, distance = _levelled(root.flow), _levelled(root.distance)
        linear = linear - linear.min(axis=1, keepdims=True)
        # Entries of about 1 stay within the range of any number type.
        length_unit = _unit(np.abs(distance).max())
        flow_unit = _unit(max(np.abs(flow).max(), linear[root.allowed].max() / length_unit))
        flow, distance = flow / flow_unit, distance / length_unit
        layers: list[tuple[Any, Any]]
        if is_symmetric(distance):
            layers = [(flow + flow.T, distance)]
        elif is_symmetric(flow):
            layers = [(flow, distance + distance.T)]
        else:
            layers = [(flow, distance), (flow.T, distance.T)]
        twins = facility_group(root, automorphisms=False).twins
        tables = (
            *(np.array(side) for side in zip(*layers, strict=True)),
            flow + flow.T,
            distance + distance.T,
            linear / flow_unit / length_unit,
            np.where(twins[:, None] == twins, np.inf, 0.0),
        )
        is_wide = self._may_be_wide and WIDE_RATIO * _small(flow) * _small(distance) < 1
        number: Any = np.float64 if is_wide else np.float32
        return Costs(*(padded_copy(table, number) for table in tables))


def _unit(largest: float) -> float:
    """A power of two, so that dividing by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(largest)[1])


def _small(matrix: Floats) -> float:
    """The size of a small entry that is not 0."""
    return float(np.quantile(np.abs(matrix[matrix != 0]), 0.1)) if matrix.any() else 0.0


def _levelled(matrix: Floats) -> Floats:
    """The matrix less its least entry off the diagonal, which moves all costs alike."""
    between = ~np.eye(len(matrix), dtype=bool)
    lowest = max(matrix[between].min(), 0.0) if len(matrix) > 1 else 0.0
    return (matrix - lowest) * between


@entry
def run_walk(
    arrays: Walk, real_rows: int, tenures: Floats, memory: int, kicks: Ints, signals: Records
) -> None:
    """Walk one stint for each row of `tenures`. No tenure is as long as `memory`."""
    _walk(by_reference(arrays), real_rows, tenures, memory, kicks, signals)


@entry
def run_wide_walk(
    arrays: Walk, real_rows: int, tenures: Floats, memory: int, kicks: Ints, signals: Records
) -> None:
    """The same in float64. As an entry of its own, it is compiled only where it is needed."""
    _walk(by_reference(arrays), real_rows, tenures, memory, kicks, signals)


@inline
def _walk(
    walk: Walk, real_rows: int, tenures: Floats, memory: int, kicks: Ints, signals: Records
) -> None:
    lowest = np.inf
    for stint in range(len(tenures)):
        cost = _begin(walk, real_rows)
        cost += _stint(walk, real_rows, tenures[stint], memory, signals)
        if cost < lowest:
            lowest = cost
            _copy(walk.base, walk.best)
        if signals[0].stop:
            return
        _kick(walk, kicks[stint])


@compact
def _begin(walk: Walk, real_rows: int) -> float:
    """Cost every facility at every location, and every swap. Return the cost of the base."""
    costs, p, cost = walk.costs, walk.current, 0.0
    _copy(walk.base, p)
    for row in range(len(p)):
        for start in range(0, len(p), LANES):
            store(load(costs.linear, row, start), walk.placed, row, start)
            store(load(costs.never, row, start), walk.barred_until, row, start)
    for layer in range(len(costs.flows)):
        for k in range(len(p)):
            _add_product(walk.placed, costs.flows[layer, k], costs.lengths[layer, p[k]])
    for k in range(len(p)):
        walk.own[k] = walk.placed[k, p[k]]
        cost += (np.float64(walk.own[k]) + costs.linear[k, p[k]]) / 2
    walk.pick[0].change = np.inf
    for k in range(real_rows):
        _review_line(walk, k, k, as_int(0), np.float64(0))
    return cost


@compact
def _stint(walk: Walk, real_rows: int, tenures: Floats, memory: int, signals: Records) -> float:
    """Make one move for each tenure, keep the best as the base, and return its change of cost."""
    pick, change, lowest, doubt = walk.pick[0], 0.0, 0.0, 0.0
    # Without this, rounding would pass the way back to the base off as a new best cost.
    for k in range(len(walk.current)):
        doubt = max(doubt, ROUNDINGS * np.finfo(walk.own.dtype).eps * abs(walk.own[k]))
    for move in range(len(tenures)):
        r, s = pick.first, pick.second
        if signals[0].stop or pick.change == np.inf:
            break
        change += pick.change
        walk.barred_until[r, s] = move + tenures[move]
        walk.swapped[move, 0], walk.swapped[move, 1] = r, s
        _swap(walk, real_rows, r, s)
        if change < lowest:
            lowest = change
            _copy(walk.current, walk.base)
        aspiration = lowest - change - doubt
        _review_line(walk, r, as_int(0), move, aspiration)
        _review_line(walk, s, as_int(0), move, aspiration)
        for past in range(max(move - memory, 0), move):
            _review(walk, walk.swapped[past, 0], walk.swapped[past, 1], move, aspiration)
    return lowest


@compact
def _kick(walk: Walk, pairs: Ints) -> None:
    """Swap these pairs of facilities in the base, where that is allowed."""
    p, linear = walk.base, walk.costs.linear
    for kick in range(len(pairs)):
        i, k = pairs[kick, 0], pairs[kick, 1]
        if linear[i, p[k]] + linear[k, p[i]] < np.inf:
            p[i], p[k] = p[k], p[i]


@compact
def _copy(source: Ints, target: Ints) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compact
def _swap(walk: Walk, real_rows: int, r: int, s: int) -> None:
    """Exchange two locations, and pick the best of the swaps that involve neither facility."""
    costs, p, pulls = walk.costs, walk.current, walk.pulls
    for layer in range(len(costs.flows)):
        flows, lengths = costs.flows[layer], costs.lengths[layer]
        for start in range(0, len(p), LANES):
            store(load(flows, r, start) - load(flows, s, start), pulls, 0, start)
            store(load(lengths, p[s], start) - load(lengths, p[r], start), pulls, 2, start)
        _add_product(walk.placed, pulls[0], pulls[2])
        for k in range(len(p)):
            pulls[1, as_index(k)] = pulls[2, as_index(p[as_index(k)])]
        pulls[1, r] = pulls[1, s] = np.nan
        _shift_changes(walk, real_rows)
    p[r], p[s] = p[s], p[r]
    for k in range(len(p)):
        walk.own[as_index(k)] = walk.placed[as_index(k), as_index(p[as_index(k)])]


@compact
def _add_product(placed: Floats, by_row: Floats, by_column: Floats) -> None:
    """Add an outer product. Sparse flows leave most rows alone."""
    for row in range(len(placed)):
        factor = by_row[as_index(row)]
        if factor != 0:
            for start in range(0, len(placed), LANES):
                i, j = as_index(row), as_index(start)
                store(load(placed, i, j) + load(by_column, j) * factor, placed, i, j)


@inline
def _shift_changes(walk: Walk, real_rows: int) -> None:
    """Each change falls by the product of its two facilities' differences in `pulls`."""
    changes, pulls, pick = walk.changes, walk.pulls, walk.pick[0]
    pick.change, best_block, best_lane = np.inf, 0, 0
    for block in range(len(changes)):
        flows, lengths = load(pulls, 0, block * LANES), load(pulls, 1, block * LANES)
        lowest = splat(changes.dtype.type(np.inf))
        for row in range(min((block + 1) * LANES, len(walk.current), real_rows)):
            i = as_index(row)
            change = load(changes, as_index(block), i, 0)
            change += (flows - pulls[0, i]) * (pulls[1, i] - lengths)
            store(change, changes, as_index(block), i, 0)
            lowest = minimum(change, lowest)
        if least(lowest) < pick.change:
            pick.change = least(lowest)
            best_block, best_lane = block, lowest_bit(bits(lowest == least(lowest)))
    pick.first, pick.second = 0, best_block * LANES + best_lane
    while pick.first < pick.second and changes[best_block, pick.first, best_lane] != pick.change:
        pick.first += 1


@compact
def _review_line(walk: Walk, facility: int, first: int, move: int, aspiration: float) -> None:
    """Review the facility's swaps with all others from the `first` on."""
    for other in range(first, facility):
        _review(walk, other, facility, move, aspiration)
    for other in range(facility + 1, len(walk.current)):
        _review(walk, facility, other, move, aspiration)


@inline
def _review(walk: Walk, first: int, second: int, move: int, aspiration: float) -> None:
    """Cost a swap afresh. It may be picked if it is free, or if it leads to a new best cost."""
    i, k, costs = as_index(first), as_index(second), walk.costs
    here, there = as_index(walk.current[i]), as_index(walk.current[k])
    change = walk.placed[i, there] + walk.placed[k, here] - walk.own[i] - walk.own[k]
    change += costs.flow_sum[i, k] * costs.distance_sum[here, there]
    until = walk.barred_until[i, k]
    slot = k // as_index(LANES), i, k % as_index(LANES)
    walk.changes[slot] = change if until <= move else walk.changes.dtype.type(np.nan)
    pick = walk.pick[0]
    if change < pick.change and (until <= move or (change < aspiration and until < np.inf)):
        pick.first, pick.second, pick.change = first, second, change
