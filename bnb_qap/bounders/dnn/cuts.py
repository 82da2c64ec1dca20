"""Triangle inequalities on regions.

Let z be a region's indicator less its mean m, ``c[i, k] = z' Y[i, k] z`` and ``p[i] = z' x[i]``.
Three facilities cannot be on given sides of the region with negative probability. With
``w = 2 m - 1``, that reads

    c[i, k] + c[i, h] - c[k, h] + w p[i] <= m (1 - m)            for each of the three as i,
    -c[i, k] - c[i, h] - c[k, h] - w (p[i] + p[k] + p[h]) <= 1 - 3 m (1 - m).

Only the *active* cuts are kept: those with a multiplier. Each is named by a key, whose digits are
its facilities ``i < k < h``, its region and its kind. Arrays hold the regions on their last axis.
"""

import math
from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import as_index, compact, entry, inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy
from bnb_qap.kernels.vector import LANES, bits, load, lowest_bit, store
from bnb_qap.system.arrays import Floats, Ints, Mask

f32 = np.float32
# The kinds of cut on a triple: one for each facility as the apex, and one for all on one side.
KINDS, TOGETHER = 4, 3
# The bits of one digit of a key, and a key that comes after all others.
DIGIT, LAST_KEY = 12, 1 << 62
# There is room for this many cuts for each moment. About one is active.
ROOM = 6


class Active(NamedTuple):
    """The keys of some cuts, in rising order, and their multipliers."""

    keys: Ints
    multipliers: Floats

    @property
    def nbytes(self) -> int:
        """The memory that they hold."""
        return self.keys.nbytes + self.multipliers.nbytes

    def scaled(self, ratio: float | f32) -> "Active":
        """A copy, with each multiplier times the ratio."""
        return Active(self.keys.copy(), self.multipliers * f32(ratio))

    def among(self, is_kept: Mask) -> "Active":
        """The cuts on the facilities that are kept, which are numbered anew."""
        i, k, h, region, kind = digits_of(self.keys)
        stays, number = is_kept[i] & is_kept[k] & is_kept[h], np.cumsum(is_kept) - 1
        keys = key_of(number[i], number[k], number[h], region, kind)
        return Active(keys[stays], self.multipliers[stays])


def key_of(i, k, h, region, kind):  # type: ignore[no-untyped-def]
    """The key of a cut, or of each in arrays."""
    return (((i << DIGIT | k) << DIGIT | h) << DIGIT | region) << DIGIT | kind


def digits_of(key):  # type: ignore[no-untyped-def]
    """The arguments of `key_of`."""
    last = (1 << DIGIT) - 1
    i, k, h = key >> 4 * DIGIT, key >> 3 * DIGIT & last, key >> 2 * DIGIT & last
    return i, k, h, key >> DIGIT & last, key & last


_key_of, kernel_digits_of = inline(key_of), inline(digits_of)


@inline
def is_on(key: int, facility: int) -> bool:
    """Whether a cut has this facility."""
    i, k, h, _, _ = kernel_digits_of(key)
    return (facility == i) | (facility == k) | (facility == h)


@inline
def sides_of_the_others(key: int, fixed: int) -> tuple[int, int, int, int]:
    """With one facility fixed, a cut is slack only if the two others are each on a given side.

    Return each of them, numbered without the fixed one, and its side: 0 for the fixed one's.
    """
    i, k, h, _, kind = kernel_digits_of(key)
    apex = -1 if kind == TOGETHER else (i, k, h)[kind]
    a, b = k if fixed == i else i, k if fixed == h else h
    side_a, side_b = int((apex == fixed) | (apex == a)), int((apex == fixed) | (apex == b))
    return a - (a > fixed), side_a, b - (b > fixed), side_b


class Cuts(NamedTuple):
    """The regions of a node, and their active cuts.

    Attributes
    ----------
    tilt, limits, steps
        w; and for each kind of cut, its right-hand side and 1 over its normal's squared length.
    overlap
        The inner products of the regions' z.
    keys, multipliers, used
        The first ``used[0]`` are those of the active cuts.
    moments
        c above the diagonal, and p on it.
    change
        What the sweeps have added to the coefficients of the moments: see `CutSum`.
    """

    region_count: int
    tilt: Floats
    limits: Floats
    steps: Floats
    overlap: Floats
    keys: Ints
    multipliers: Floats
    used: Ints
    moments: Floats
    change: Floats

    @classmethod
    def make(cls, members: Mask, z: Floats, size: int) -> "Cuts":
        """The cuts on this many facilities for these regions, with none active yet."""
        count, means = len(members), members.mean(axis=1)
        tilt, lengths = 2 * means - 1, (z**2).sum(axis=1)
        normals = 1.5 * lengths**2 + np.outer([1, 1, 1, 3], tilt**2 * lengths / 2)
        moments, change = padded(2, size, size, count, dtype=f32)
        room = 1 + ROOM * count * math.comb(size, 2)
        return cls(
            region_count=count,
            tilt=padded_copy(tilt, f32),
            limits=padded_copy(_limits(means), f32),
            steps=padded_copy(np.where(lengths > 0, 1 / np.maximum(normals, 0.1), 0), f32),
            overlap=padded_copy(z @ z.T, f32),
            keys=np.empty(room, np.int64),
            multipliers=np.empty(room, f32),
            used=np.zeros(1, np.int64),
            moments=moments,
            change=change,
        )

    @property
    def active(self) -> Active:
        """A view, which holds until the next step."""
        return Active(self.keys[: self.used[0]], self.multipliers[: self.used[0]])

    def take_on(self, cuts: Active) -> None:
        """Begin with these. A region that is now empty, or everything, has no cuts left."""
        stays = (self.steps[0, digits_of(cuts.keys)[3]] > 0) & (cuts.multipliers > 0)
        kept = np.flatnonzero(stays)[: len(self.keys) - 1]
        self.used[0] = len(kept)
        self.keys[: len(kept)] = cuts.keys[kept]
        self.multipliers[: len(kept)] = cuts.multipliers[kept]


def _limits(means: Floats) -> Floats:
    variance = means * (1 - means)
    return np.array([variance, variance, variance, 1 - 3 * variance])


@kernel
def sweep(cuts: Cuts) -> None:
    """One round of Hildreth's method: project the moments onto each active cut in turn."""
    for place in range(as_index(cuts.used[0])):
        cuts.multipliers[place] = _project(cuts, cuts.keys[place], cuts.multipliers[place])


@kernel
def separate(cuts: Cuts) -> None:
    """A `sweep` that also takes in the violated cuts, and drops those that lose their multiplier.

    The old cuts wait at the end of the arrays, and are merged with the new ones at the front.
    """
    size, waiting = len(cuts.moments), _move_to_the_end(cuts)
    for i in range(size):
        for k in range(i + 1, size):
            for h in range(k + 1, size):
                for start in range(0, cuts.region_count, LANES):
                    violated = _violated(cuts, i, k, h, start)
                    regions = (violated[0] | violated[1]) | (violated[2] | violated[3])
                    while regions:
                        lane, regions = lowest_bit(regions), regions & regions - 1
                        for kind in range(KINDS):
                            if violated[kind] >> lane & 1:
                                key = _key_of(i, k, h, start + lane, kind)
                                waiting = _merge(cuts, waiting, key)
    _keep_those_before(cuts, waiting, LAST_KEY)


@inline
def _move_to_the_end(cuts: Cuts) -> int:
    """Return the place of the first."""
    first = len(cuts.keys) - 1 - cuts.used[0]
    for place in range(cuts.used[0] - 1, -1, -1):
        cuts.keys[first + place] = cuts.keys[place]
        cuts.multipliers[first + place] = cuts.multipliers[place]
    cuts.keys[-1], cuts.used[0] = LAST_KEY, 0
    return first


@inline
def _violated(cuts: Cuts, i: int, k: int, h: int, start: int) -> tuple[int, int, int, int]:
    """For each kind of cut on a triple, a bit for each of one vector of regions."""
    moments, tilt, limit = cuts.moments, load(cuts.tilt, start), load(cuts.limits, 0, start)
    ik, ih, kh = load(moments, i, k, start), load(moments, i, h, start), load(moments, k, h, start)
    at_i = ik + ih - kh + tilt * load(moments, i, i, start)
    at_k = ik + kh - ih + tilt * load(moments, k, k, start)
    at_h = ih + kh - ik + tilt * load(moments, h, h, start)
    together = at_i + at_k + at_h + load(cuts.limits, TOGETHER, start)
    return bits(at_i > limit), bits(at_k > limit), bits(at_h > limit), bits(together < 0)


@inline
def _merge(cuts: Cuts, waiting: int, key: int) -> int:
    """Take in a violated cut, if it is new and there is room. Return the first that still waits."""
    waiting = _keep_those_before(cuts, waiting, key)
    if cuts.keys[waiting] == key:
        return _keep_those_before(cuts, waiting, key + 1)
    if cuts.used[0] < waiting:
        _keep(cuts, key, f32(0))
    return waiting


@inline
def _keep_those_before(cuts: Cuts, waiting: int, key: int) -> int:
    while cuts.keys[as_index(waiting)] < key:
        _keep(cuts, cuts.keys[as_index(waiting)], cuts.multipliers[as_index(waiting)])
        waiting += 1
    return waiting


@inline
def _keep(cuts: Cuts, key: int, multiplier: f32) -> None:
    multiplier, place = _project(cuts, key, multiplier), as_index(cuts.used[0])
    cuts.keys[place], cuts.multipliers[place] = key, multiplier
    cuts.used[0] += multiplier > 0


@inline
def _signs(kind: int) -> tuple[f32, f32, f32]:
    """Those of the c opposite each corner. That of a corner's p is the mean of the other two."""
    all_flipped = kind == TOGETHER
    flips = (kind == 0) | all_flipped, (kind == 1) | all_flipped, (kind == 2) | all_flipped
    return f32(1 - 2 * flips[0]), f32(1 - 2 * flips[1]), f32(1 - 2 * flips[2])


@compact
def _project(cuts: Cuts, key: int, multiplier: f32) -> f32:
    """Step onto one cut, or back from it. Return its new multiplier."""
    i, k, h, s, kind = kernel_digits_of(as_index(key))
    i, k, h, s, kind = as_index(i), as_index(k), as_index(h), as_index(s), as_index(kind)
    moments, change, (not_i, not_k, not_h) = cuts.moments, cuts.change, _signs(kind)
    tilt = cuts.tilt[s] * f32(0.5)
    on_i, on_k, on_h = (not_k + not_h) * tilt, (not_i + not_h) * tilt, (not_i + not_k) * tilt
    excess = not_h * moments[i, k, s] + not_k * moments[i, h, s] + not_i * moments[k, h, s]
    excess += on_i * moments[i, i, s] + on_k * moments[k, k, s] + on_h * moments[h, h, s]
    step = max((excess - cuts.limits[kind, s]) * cuts.steps[kind, s], -multiplier)
    if step == 0:
        return multiplier
    # Raising a coefficient lowers that moment in every region that overlaps.
    half = step * f32(0.5)
    sides = (i, k, not_h * half), (i, h, not_k * half), (k, h, not_i * half)
    corners = (i, on_i * step), (k, on_k * step), (h, on_h * step)
    for a, b, amount in sides:
        change[a, b, s] += amount
    for a, amount in corners:
        change[a, a, s] += amount
    for start in range(0, cuts.region_count, LANES):
        overlap = load(cuts.overlap, s, start)
        for a, b, amount in sides:
            store(load(moments, a, b, start) - overlap * overlap * amount, moments, a, b, start)
        for a, amount in corners:
            store(load(moments, a, a, start) - overlap * (amount * f32(0.5)), moments, a, a, start)
    return multiplier + step


class CutSum(NamedTuple):
    """The cuts times their multipliers, in float64.

    Attributes
    ----------
    by_region
        At ``[i, region, k]``, the coefficient of ``c[i, k]`` for each order of i and k. Where they
        are equal it is that of ``p[i]``.
    """

    tilt: Floats
    limits: Floats
    by_region: Floats

    @classmethod
    def make(cls, means: Floats, size: int) -> "CutSum":
        """Room for the cuts on this many facilities, for regions with these m."""
        return cls(2 * means - 1, _limits(means), padded(size, len(means), size))

    def write_weights(self, weights: Floats) -> None:
        """Write the sum as ``weights[i, k, region]``."""
        weights[..., : len(self.tilt)] = self.by_region[..., : len(weights)].transpose(0, 2, 1)


@entry
def add_up(cuts: Active, out: CutSum) -> tuple[float, float]:
    """Write the sum of the cuts. Return the limit that it keeps to, and the multipliers' sum."""
    sums, limit, spent = out.by_region, 0.0, 0.0
    for i in range(as_index(len(sums))):
        for s in range(as_index(len(out.tilt))):
            for k in range(as_index(len(sums))):
                sums[i, s, k] = 0.0
    for place in range(len(cuts.keys)):
        multiplier = np.float64(cuts.multipliers[place])
        if multiplier < 0:
            continue  # It would prove nothing.
        i, k, h, s, kind = kernel_digits_of(cuts.keys[place])
        not_i, not_k, not_h = _signs(kind)
        for a, b, sign in (i, k, not_h), (i, h, not_k), (k, h, not_i):
            sums[a, s, b] = sums[b, s, a] = sums[a, s, b] + sign * multiplier / 2
        for a, twice in (i, not_k + not_h), (k, not_i + not_h), (h, not_i + not_k):
            sums[a, s, a] += twice * multiplier / 2 * out.tilt[s]
        limit, spent = limit + multiplier * out.limits[kind, s], spent + multiplier
    return limit, spent
