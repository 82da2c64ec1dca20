"""The active cuts, against the inequalities written out."""

import itertools

import numpy as np
import pytest

from bnb_qap.bounders.dnn import cuts as module
from bnb_qap.bounders.dnn.cuts import KINDS, Active, Cuts, CutSum, add_up, digits_of, key_of
from tests.kernels.calling import from_python

SIZE = 6
separate, sweep = from_python(module.separate), from_python(module.sweep)


def random_cuts(size, regions, rng, scale):
    """Every cut, with a multiplier of either sign."""
    triples = itertools.combinations(range(size), 3) if regions else ()
    keys = [key_of(*triple, *rest) for triple in triples for rest in np.ndindex(regions, KINDS)]
    multipliers = (scale * rng.normal(size=len(keys))).astype(np.float32)
    return Active(np.array(keys, np.int64), multipliers)


def regions(count, rng):
    members = np.array([rng.permutation(30) < rng.integers(5, 26) for _ in range(count)])
    return members, members - members.mean(axis=1, keepdims=True)


def written_out(key, members):
    """A cut's coefficients on the moments of its region, and its limit."""
    *corners, region, kind = digits_of(int(key))
    mean, coefficients = members[region].mean(), np.zeros((SIZE, SIZE))
    for pair in itertools.combinations(corners, 2):
        coefficients[pair] = 1 if kind < 3 and corners[kind] in pair else -1
    if kind < 3:
        coefficients[corners[kind], corners[kind]] = 2 * mean - 1
        return coefficients, mean * (1 - mean)
    coefficients[corners, corners] = 1 - 2 * mean
    return coefficients, 1 - 3 * mean * (1 - mean)


def noisy(count, seed):
    rng = np.random.default_rng(seed)
    members, z = regions(count, rng)
    cuts = Cuts.make(members, z, SIZE)
    cuts.moments[..., :count] = 0.15 * rng.normal(size=(SIZE, SIZE, count))
    return cuts, members, z


@pytest.mark.parametrize("count", [1, 16, 17, 35])
def test_the_sweeps_end_in_the_projection_onto_all_cuts(count):
    cuts, members, z = noisy(count, count)
    before = cuts.moments[..., :count].copy()
    for _ in range(200):
        separate(cuts)
        sweep(cuts)
    separate(cuts)
    keys, multipliers = cuts.active
    assert (np.diff(keys) > 0).all()
    assert multipliers.min() > 0
    assert digits_of(keys)[3].max() >= count - 2

    held, change = dict(zip(keys, multipliers, strict=True)), np.zeros_like(before)
    for key in random_cuts(SIZE, count, np.random.default_rng(0), 1).keys:
        (coefficients, limit), region = written_out(key, members), digits_of(key)[3]
        excess = (coefficients * cuts.moments[..., region]).sum() - limit
        assert excess < 2e-3
        assert key not in held or excess > -2e-3
        change[..., region] += held.get(key, 0) * coefficients * (1 + np.eye(SIZE)) / 2
    assert cuts.change[..., :count] == pytest.approx(change, abs=1e-3)
    effect = np.where(np.eye(SIZE)[..., None], change @ (z @ z.T) / 2, change @ (z @ z.T) ** 2)
    assert cuts.moments[..., :count] == pytest.approx(before - effect, abs=0.02)


def test_when_the_room_is_full_no_cut_is_lost():
    cuts, members, _ = noisy(20, 0)
    cuts = cuts._replace(keys=cuts.keys[:9], multipliers=cuts.multipliers[:9])
    for _ in range(5):
        separate(cuts)
    assert 4 < len(cuts.active.keys) <= 8
    add_up(cuts.active, cut_sum := CutSum.make(members.mean(axis=1), SIZE))
    cut_sum.write_weights(weights := np.zeros_like(cuts.change))
    above = np.triu_indices(SIZE)
    assert weights[above] == pytest.approx(cuts.change[above], abs=1e-6)


def test_the_sum_of_the_cuts_leaves_out_negative_multipliers():
    rng = np.random.default_rng(0)
    (members, _), cuts = regions(19, rng), random_cuts(SIZE, 19, rng, 1)
    sums, limit = np.zeros((SIZE, 19, SIZE)), 0.0
    for key, multiplier in zip(cuts.keys, np.maximum(cuts.multipliers, 0).tolist(), strict=True):
        coefficients, own = written_out(key, members)
        sums[:, digits_of(key)[3]] += multiplier * (coefficients + coefficients.T) / 2
        limit += multiplier * own
    totals = add_up(cuts, cut_sum := CutSum.make(members.mean(axis=1), SIZE))
    assert totals == pytest.approx((limit, np.maximum(cuts.multipliers, 0).sum()))
    assert cut_sum.by_region[..., :SIZE] == pytest.approx(sums)


def test_a_child_keeps_the_cuts_on_its_own_facilities():
    cuts = Active(key_of(*np.array([[0, 1, 2, 40, 3], [0, 2, 3, 17, 1]]).T), np.float32([5, 7]))
    kept = cuts.among(np.array([True, False, True, True]))
    assert (kept.keys.tolist(), kept.multipliers.tolist()) == ([key_of(0, 1, 2, 17, 1)], [7])
