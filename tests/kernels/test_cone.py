import numpy as np
import pytest

from bnb_qap.kernels import cone
from bnb_qap.kernels.memory import padded, padded_copy
from tests.kernels.calling import from_python


def with_padding(kernel):
    def call(space, matrix, out):
        room = padded(*out.shape, dtype=np.float32)
        from_python(kernel)(space, padded_copy(matrix, np.float32), room)
        assert not room[:, len(out) :].any()
        out[:] = room[:, : len(out)]

    return call


project, follow = with_padding(cone.project), with_padding(cone.follow)


def semidefinite_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T


def symmetric(seed, order):
    matrix = np.random.default_rng(seed).normal(size=(order, order)).astype(np.float32)
    return matrix + matrix.T


@pytest.mark.parametrize("shift", [0, -100, 100])
@pytest.mark.parametrize("order", [1, 5, 90])
def test_the_projection_matches_numpy(order, shift):
    matrix = symmetric(0, order) + shift * np.eye(order, dtype=np.float32)
    space, out = cone.Cone.make(order), np.zeros_like(matrix)
    project(space, matrix, out)
    factor = space.factor[: space.rank[0]]
    assert out == pytest.approx(semidefinite_part(matrix), abs=1e-3)
    assert out == pytest.approx(factor.T @ factor, abs=1e-3)


@pytest.mark.parametrize("shift", [0, -6, 6, 100])
def test_following_is_right_to_first_order_from_the_side_with_fewer_eigenvectors(shift):
    matrix = symmetric(0, 40) + shift * np.eye(40, dtype=np.float32)
    space, out = cone.Cone.make(40), np.zeros((40, 40), np.float32)
    project(space, matrix, out)
    positive = (np.linalg.eigvalsh(matrix) > 0).sum()
    assert [*space.rank, *space.followed] == [positive, min(positive, 40 - positive)]
    moved = matrix + symmetric(1, 40) / 200
    change = np.linalg.norm(semidefinite_part(moved) - out)
    follow(space, moved, out)
    assert np.linalg.norm(semidefinite_part(moved) - out) < change / 50


def test_on_a_face_it_projects_within_that():
    basis = np.linalg.qr(symmetric(2, 30)[:, :20])[0].T
    matrix, space, out = symmetric(0, 30), cone.Cone.make(20, basis), np.zeros((30, 30), np.float32)
    for onto_cone, moved in ((project, matrix), (follow, matrix + symmetric(1, 30) / 500)):
        onto_cone(space, moved, out)
        wanted = basis.T @ semidefinite_part(basis @ moved @ basis.T) @ basis
        assert out == pytest.approx(wanted, abs=1e-3)
