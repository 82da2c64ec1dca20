"""Transposes of padded matrices, a square tile of whole vectors at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bnb_qap.kernels.jit import as_index, kernel
from bnb_qap.kernels.vector import LANES, VectorType
from bnb_qap.system.arrays import Floats, Numbers


@kernel
def transpose(source: Numbers, target: Numbers, rows: int, columns: int) -> None:
    """Write the transpose of the source's leading part, with zeros up to whole vectors."""
    for row in range(0, rows, LANES):
        for column in range(0, columns, LANES):
            _turn_tile(source, target, row, column, rows, columns)


@kernel
def mirror(matrix: Floats, size: int) -> None:
    """Copy the upper triangle onto the lower one."""
    for row in range(0, size, LANES):
        for i in range(row, min(row + LANES, size)):
            for j in range(row, i):
                matrix[as_index(i), as_index(j)] = matrix[as_index(j), as_index(i)]
        for column in range(row + LANES, size, LANES):
            _turn_tile(matrix, matrix, row, column, size, size)


def _emit_tile(_typing: Any, source: Any, target: Any, i: Any, j: Any, m: Any, n: Any) -> Any:
    """Transpose the tile at (i, j), of a source with m rows and n columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, column, rows, columns = values[2:]
        vector = context.get_value_type(VectorType(source.dtype))

        def line(which: int, first: Any, k: int, count: Any, start: Any) -> tuple[Any, Any]:
            """Whether a matrix has this row, and an address in it or else in its last row."""
            kind, wanted = signature.args[which], builder.add(first, first.type(k))
            exists = builder.icmp_signed("<", wanted, count)
            index = builder.select(exists, wanted, builder.sub(count, count.type(1)))
            array = context.make_array(kind)(context, builder, values[which])
            entry = cgutils.get_item_pointer(context, builder, kind, array, [index, start])
            return exists, builder.bitcast(entry, vector.as_pointer())

        tile = [
            builder.select(exists, builder.load(address, align=1), vector(None))
            for exists, address in (line(0, row, k, rows, column) for k in range(LANES))
        ]
        # Backwards, so that the last row's own entries are the last to be written there.
        for k, turned in reversed(list(enumerate(_shuffled(builder, tile)))):
            builder.store(turned, line(1, column, k, columns, row)[1], align=1)
        return context.get_dummy_value()

    return types.none(source, target, *[types.intp] * 4), emit


def _shuffled(builder: Any, tile: list[Any]) -> list[Any]:
    """Swap the two off-diagonal blocks of every square of side 2, then of side 4, and so on.

    No entry then crosses between the halves of a register more than once, which is slow to do.
    """
    indices, tile, side = ir.VectorType(ir.IntType(32), LANES), list(tile), 1
    while side < LANES:
        for_upper = [k + LANES - side if k & side else k for k in range(LANES)]
        for_lower = [k + side for k in for_upper]
        for row in (row for row in range(LANES) if not row & side):
            pair = tile[row], tile[row + side]
            tile[row] = builder.shuffle_vector(*pair, indices(for_upper))
            tile[row + side] = builder.shuffle_vector(*pair, indices(for_lower))
        side *= 2
    return tile


_turn_tile = intrinsic(_emit_tile)
