"""Small dense algebra on padded arrays."""

from bnb_qap.arrays import Floats, Numbers
from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.vector import LANES, Vector, lane_numbers, load, store, where

# `multiply` works on this many rows at once, to hide the latency of a multiply-add.
ROW_BLOCK = 4


def block_rows(size: int) -> int:
    """The number of rows that the result of `multiply` needs room for."""
    return -(-size // ROW_BLOCK) * ROW_BLOCK


@inline
def load_without(matrix: Numbers, row: int, start: int, column: int) -> Vector:
    """Load from a row as if `column` had been deleted from it."""
    before = lane_numbers() < column - start
    return where(before, load(matrix, row, start), load(matrix, row, start + 1))


@kernel
def multiply(left: Floats, right: Floats, out: Floats, rows: int, inner: int, columns: int) -> None:
    """Set ``out = left.T @ right``, for a result of `rows` by `columns` and ``inner >= 1``.

    The result is written up to whole blocks of rows and whole vectors of columns.
    """
    for start in range(0, columns, LANES):
        for row in range(0, rows, ROW_BLOCK):
            factor = load(right, 0, start)
            first, second = factor * left[0, row], factor * left[0, row + 1]
            third, fourth = factor * left[0, row + 2], factor * left[0, row + 3]
            for k in range(1, inner):
                factor = load(right, k, start)
                first += factor * left[k, row]
                second += factor * left[k, row + 1]
                third += factor * left[k, row + 2]
                fourth += factor * left[k, row + 3]
            store(first, out, row, start)
            store(second, out, row + 1, start)
            store(third, out, row + 2, start)
            store(fourth, out, row + 3, start)
