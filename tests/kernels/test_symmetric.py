import numpy as np
import pytest

from bnb_qap.kernels import symmetric
from bnb_qap.kernels.memory import padded
from tests.kernels.calling import from_python
from tests.kernels.test_cone import semidefinite_part

pytestmark = pytest.mark.parametrize("size", [2, 16, 17, 40])


def sample(size, seed=0):
    matrix = np.random.default_rng(seed).normal(size=(size, size))
    return matrix + matrix.T


def held(matrix):
    """The lanes past the size hold NaN, which must not spread."""
    room = padded(len(matrix), len(matrix))
    room[:], room[:, : len(matrix)] = np.nan, matrix
    return room


@pytest.mark.parametrize("blur", [0.02, 2e-4])
def test_the_positive_part(size, blur):
    matrix, out = sample(size), held(sample(size, 1))
    space = symmetric.SignSpace.make(size)
    from_python(symmetric.positive_part)(held(matrix), out, size, blur, space)
    error = np.linalg.norm(out[:, :size] - semidefinite_part(matrix), 2)
    assert error < blur * np.linalg.norm(matrix) / 4


def test_any_matrix_is_made_semidefinite_and_one_that_is_stays(size):
    for matrix in (sample(size), semidefinite_part(sample(size))):
        out = held(matrix)
        from_python(symmetric.make_semidefinite)(out, size, padded(size, size))
        assert np.linalg.eigvalsh(out[:, :size])[0] > -1e-10
    assert out[:, :size] == pytest.approx(matrix, abs=1e-10)


def test_inverting_and_centring(size):
    matrix, projector = sample(size) @ sample(size) + np.eye(size), np.eye(size) - 1 / size
    inverse, centred = held(matrix), held(matrix)
    from_python(symmetric.invert)(inverse, size)
    from_python(symmetric.centre)(centred, size, padded(size))
    assert inverse[:, :size] == pytest.approx(np.linalg.inv(matrix))
    assert centred[:, :size] == pytest.approx(projector @ matrix @ projector)
