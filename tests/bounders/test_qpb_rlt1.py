import numba
import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import named
from bnb_qap.bounders.qpb import spectra
from bnb_qap.kernels.reference import by_reference
from bnb_qap.presolve.matrices import complement_basis
from tests.problems import grid, normalise, random_problem

look_up = spectra.look_up


@numba.njit
def descend(cache, free, depth, gone):
    look_up(by_reference(cache), free, depth, len(free), gone)


MATRICES = {
    "random": random_problem(0, 37, ("negative", "real")).flow,
    "grid": grid(5, 5),
    "all equal": 1 - np.eye(18),
    "rank one": np.outer(np.arange(20), np.arange(20)),
    "zero": np.zeros((5, 5)),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_derived_spectra_match_numpy_and_know_their_error(kind):
    matrix, rng = MATRICES[kind].astype(float), np.random.default_rng(0)
    cache, free, gone = spectra.Spectra.make(matrix), np.arange(len(matrix)), 0
    for depth in range(len(matrix) - 1):
        descend(cache, free, depth, gone)
        m, at = len(free), cache.current[depth]
        part, centre = matrix[np.ix_(free, free)] / cache.unit, np.eye(m) - 1 / m
        values, basis = cache.values[at, : m - 1], cache.basis[at, :m, : m - 1].astype(float)
        exact = np.linalg.eigvalsh(complement_basis(m).T @ part @ complement_basis(m))
        assert values == pytest.approx(exact, abs=1e-4)
        residual = np.linalg.norm(centre @ part @ centre - basis * values @ basis.T)
        assert residual <= cache.facts["residual"][at] < 1e-3
        assert np.linalg.norm(basis @ basis.T - centre) <= cache.facts["skew"][at] < 1e-3
        gone = int(rng.integers(m))
        free = np.delete(free, gone)


def test_the_cache_keeps_within_its_cap():
    cache = spectra.Spectra.make(grid(6, 10).astype(float))
    assert cache.slots > 1
    assert cache.basis.nbytes + cache.transposed.nbytes <= spectra.CACHE_BYTES


def test_root_bounds_lie_just_below_their_relaxations(qaplib):
    nug12, nug15 = (qap.load(qaplib / f"nug{n}.dat") for n in (12, 15))
    assert 515 <= qap.lower_bound(nug12, "rlt1") <= 523
    assert 1025 <= qap.lower_bound(nug15, "rlt1") <= 1041
    assert 478 <= qap.lower_bound(nug12, "qpb") <= 487


@pytest.mark.parametrize("name", ["qpb", "rlt1"])
@pytest.mark.parametrize("size", [17, 33, 70])
def test_wide_nodes_come_close_to_a_known_optimum_and_stay_below_it(name, size):
    """The flow is minus the distance, relabelled. By Cauchy-Schwarz, undoing that is optimal."""
    distance = random_problem(1, size, ("negative",)).distance
    planted = np.random.default_rng(0).permutation(size)
    root = normalise(qap.Problem(-distance[np.ix_(planted, planted)], distance)).root
    best = root.cost(planted)
    bound = named(name).prepare(root).bound(root, best + 1)
    assert best - 0.01 * abs(best) < bound.value <= best
    assert bound.value + bound.reduced_costs[np.arange(size), planted].sum() <= best


def test_qpb_survives_a_linear_term_that_overflows_float32():
    plain = random_problem(0, 6, ("real", "linear"))
    problem = qap.Problem(plain.flow * 1e-25, plain.distance * 1e-25, plain.linear * 1e10)
    assert qap.solve(problem, "qpb", heuristic=False).objective == qap.solve(problem).objective
