import itertools

import numpy as np
import pytest

from bnb_qap.kernels.dense import multiply
from bnb_qap.kernels.memory import LANES, padded, padded_copy
from tests.kernels.calling import from_python

UNTOUCHED = 0.5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("columns", [1, 4, 5, 8, 9, 13, 16, 17, 25, 32, 35, 64])
def test_multiply_writes_whole_vectors_and_nothing_else(columns, dtype):
    rng = np.random.default_rng(0)
    for rows, inner in itertools.product([*range(1, 34), 100], [0, 1, 7]):
        left, right = rng.integers(-9, 9, (inner, rows)), rng.integers(-9, 9, (inner, columns))
        out = padded(rows + 1, columns + LANES, dtype=dtype)
        out[:] = UNTOUCHED
        wanted = out.copy()
        wanted[:rows, :-LANES] = padded_copy(left.T @ right, dtype)
        factors = padded_copy(left, dtype), padded_copy(right, dtype)
        from_python(multiply)(*factors, out, rows, inner, columns)
        assert np.array_equal(out, wanted)
