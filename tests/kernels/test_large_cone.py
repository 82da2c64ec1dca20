import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.dnn import solver
from bnb_qap.kernels import cone, large_cone
from tests.kernels.test_cone import follow, project, symmetric
from tests.problems import layout_problem


@pytest.mark.parametrize("order", [2, 7, 129, 450])
@pytest.mark.parametrize("kind", ["random", "repeated", "zero"])
def test_eigenpairs_match_numpy(order, kind):
    matrix = symmetric(0, order) * np.float32(kind != "zero")
    if kind == "repeated":
        matrix = (np.add.outer(range(order), range(order)) % 7 * 1e6).astype(np.float32)
    values, vectors = large_cone.eigenpairs(matrix)
    error = 1e-5 * float(np.abs(values).max())
    assert values == pytest.approx(np.linalg.eigvalsh(matrix.astype(float)), abs=error)
    assert np.abs(vectors.T * values @ vectors - matrix).max() <= error
    assert np.abs(vectors @ vectors.T - np.eye(order)).max() < 1e-4


def test_a_matrix_that_is_not_finite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        large_cone.eigenpairs(np.full((3, 3), np.nan, np.float32))


def test_the_pieces_give_what_the_kernels_give():
    matrix, moved = symmetric(0, 400), symmetric(0, 400) + symmetric(1, 400) / 50
    outcomes = []
    for exact, first_order in ((project, follow), (large_cone.project, large_cone.follow)):
        space, out = cone.Cone.make(400), np.zeros((2, 400, 400), np.float32)
        exact(space, matrix, out[0])
        first_order(space, moved, out[1])
        outcomes.append(out)
    assert np.abs(outcomes[0] - outcomes[1]).max() < 1e-3


def test_the_bound_is_the_same_in_pieces(monkeypatch):
    at_once = qap.lower_bound(layout_problem(3, 3), "dnn")
    monkeypatch.setattr(solver, "LARGEST_ORDER_AT_ONCE", 0)
    assert qap.lower_bound(layout_problem(3, 3), "dnn") == at_once
