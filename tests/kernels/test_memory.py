import numpy as np
import pytest

from bnb_qap.kernels.memory import LANES, padded, padded_on_demand


@pytest.mark.parametrize("make", [padded, padded_on_demand])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("columns", "width"), [(0, 16), (1, 16), (16, 16), (17, 32)])
def test_padded_arrays_are_aligned_zeros_with_room_after_them(make, dtype, columns, width):
    array = make(3, 5, columns, dtype=dtype)
    assert (array.shape, array.dtype) == ((3, 5, width), dtype)
    assert array.flags.c_contiguous
    assert array.flags.writeable
    assert array.ctypes.data % 64 == 0
    assert not array.any()
    whole = np.frombuffer(array.base, dtype)
    room = whole.ctypes.data + whole.nbytes - (array.ctypes.data + array.nbytes)
    assert room >= LANES * array.itemsize
