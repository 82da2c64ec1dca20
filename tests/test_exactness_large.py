"""Exactness on both sides of each vector width, where plain enumeration cannot go."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import AUTO, NAMES, resolve
from bnb_qap.presolve.matrices import fix_pairs
from bnb_qap.system.blas import single_threaded_blas
from tests.naive import costs_of
from tests.problems import grid, normalise, random_problem

SIZES = [15, 16, 17, 31, 32, 33, 63, 64, 65]
FEATURES = [
    (),
    ("asymmetric_flow", "asymmetric_distance", "negative", "linear"),
    ("real", "sparse"),
]


def cases(bounders, sizes):
    """DNN takes minutes at the largest sizes."""
    return [
        pytest.param(
            bounder, size, marks=pytest.mark.slow if bounder == "dnn" and size > 60 else ()
        )
        for bounder in bounders
        for size in sizes
    ]


def narrow_mask(rng, size):
    """Two or three locations for each facility: seven rings, and a few ways across."""
    allowed = np.eye(size, dtype=bool)
    for ring in np.array_split(np.arange(size), 7):
        allowed[ring, np.roll(ring, -1)] = True
    crossing = rng.choice(size, 5, replace=False)
    allowed[crossing, rng.permutation(crossing)] = True
    return allowed


def permutations_within(allowed):
    found = [()]
    for row in allowed:
        found = [(*p, j) for p in found for j in np.flatnonzero(row).tolist() if j not in p]
    return np.array(found)


@pytest.mark.parametrize(("bounder", "size"), cases(NAMES, SIZES))
def test_a_narrow_mask_against_enumeration(bounder, size):
    for seed in [size % 3] if bounder.startswith(("sdrms", "dnn")) else range(3):
        rng, free = np.random.default_rng([seed, size]), random_problem(seed, size, FEATURES[seed])
        mask, rows, columns = narrow_mask(rng, size), rng.permutation(size), rng.permutation(size)
        p = np.argsort(columns)[permutations_within(mask)[:, rows]]
        barred = np.argwhere(~mask[np.ix_(rows, columns)])
        problem = qap.Problem(free.flow, free.distance, free.linear, forbidden=barred)
        result = qap.solve(problem, bounder, heuristic=False)
        assert len(p) >= 128
        assert result.status == "optimal"
        best = costs_of(free.flow, free.distance, free.linear, p).min()
        assert result.objective == pytest.approx(best, rel=1e-9)


def best_arrangement(flow):
    """On a line, a cost is the sum over all first parts of the flow that crosses to the rest."""
    n, both = len(flow), flow + flow.T
    members = np.arange(2**n)[:, None] >> np.arange(n) & 1
    best = ((members @ both) * (1 - members)).sum(axis=1)
    for count in range(1, n + 1):
        sets = np.flatnonzero(members.sum(axis=1) == count)
        smaller = best[sets[:, None] & ~(1 << np.arange(n))]
        best[sets] += np.where(members[sets], smaller, 10**9).min(axis=1)
    return best[-1]


@pytest.mark.parametrize(("bounder", "size"), cases([AUTO, "glb", "qpb", "rlt1"], SIZES[:3]))
def test_a_linear_arrangement_against_its_dynamic_programme(bounder, size):
    rng = np.random.default_rng(size)
    flow = np.ceil(rng.pareto(1, (size, size))).astype(int) * (rng.random((size, size)) < 0.12)
    result = qap.solve(qap.Problem(flow, grid(1, size)), bounder, heuristic=False)
    assert (result.status, result.objective) == ("optimal", best_arrangement(flow))


@pytest.mark.parametrize(("bounder", "size"), cases([n for n in NAMES if n != AUTO], SIZES))
def test_no_node_above_a_planted_optimum_is_bounded_past_it(bounder, size):
    rng = np.random.default_rng(size)
    flow, planted = random_problem(0, size, FEATURES[1][: size % 3]).flow, rng.permutation(size)
    distance = np.zeros_like(flow)
    distance[np.ix_(planted, planted)] = -flow
    # Few pairs keep DNN's cone narrow. The planted cost is the least with or without them.
    barred = np.argwhere((rng.random(flow.shape) > 4 / size) & (planted[:, None] != range(size)))
    normalised = normalise(qap.Problem(flow, distance, forbidden=barred))
    root, order = normalised.root, rng.permutation(size)
    optimum = root.cost(planted)
    with single_threaded_blas():
        prepared = resolve(bounder).prepare(root)
        for depth in sorted({0, 1, 2, size // 2, size - 8, size - 2}):
            node = fix_pairs(root, order[:depth], planted[order[:depth]])
            bound = prepared.bound(node, optimum + 1)
            own = np.searchsorted(node.locations, planted[node.facilities])
            claimed = bound.value + bound.reduced_costs[np.arange(node.size), own].sum()
            assert claimed <= optimum + normalised.precision.margin
