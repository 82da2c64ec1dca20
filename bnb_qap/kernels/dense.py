"""Small dense algebra on padded arrays."""

from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from bnb_qap.kernels.aliasing import store_numbers
from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.vector import LANES, Vector, VectorType, lane_numbers, load, spread, where
from bnb_qap.system.arrays import Floats, Numbers

# The rows of a product that are formed at a time. Their part of the left factor stays in cache.
SLAB = 96


@inline
def load_without(matrix: Numbers, row: int, start: int, column: int) -> Vector:
    """Load from a row as if `column` had been deleted from it."""
    before = lane_numbers() < column - start
    return where(before, load(matrix, row, start), load(matrix, row, start + 1))


@kernel
def multiply(left: Floats, right: Floats, out: Floats, rows: int, inner: int, columns: int) -> None:
    """Set ``out = left.T @ right``, for a result of `rows` by `columns`.

    Up to whole vectors, each further column gets its product or else zeros.
    """
    lanes, rows_of_one, rows_of_two = _block_shape(out)
    for first in range(0, rows, SLAB):
        end, start = min(first + SLAB, rows), 0
        while start < columns or start % LANES:
            terms = inner if start < columns else 0
            is_wide = columns - start > lanes and rows_of_two > 0
            row, most = first, rows_of_two if is_wide else rows_of_one
            while row < end:
                remaining = end - row
                count = remaining if remaining <= most else min(most, remaining >> 1)
                _multiply_block(left, right, out, row, count, terms, start, 1 + is_wide)
                row += count
            start += (1 + is_wide) * lanes


class _BlockShape(NamedTuple):
    """The lanes of a strip of columns, and how many rows of one strip or of two fit in registers.

    With one strip each multiplication needs a load, and the loads hold it up. Two share them.
    """

    lanes: int
    rows_of_one: int
    rows_of_two: int

    @classmethod
    def of(cls, array: Any) -> "_BlockShape":
        """For this type of array, on the processor that is compiled for."""
        if "+avx512f" not in cpu_target.target_context.codegen().magic_tuple()[2]:
            return cls(256 // array.dtype.bitwidth, 8, 6)
        return cls(LANES, 16, 14) if array.dtype.bitwidth == 32 else cls(LANES, 8, 0)


def _emit_block_shape(_typing: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, _values: Any) -> Any:
        numbers = [context.get_constant(types.intp, each) for each in _BlockShape.of(array)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(types.intp, 3)(array), emit


def _emit_block(
    _typing: Any,
    left: Any,
    right: Any,
    out: Any,
    row: Any,
    count: Any,
    inner: Any,
    start: Any,
    strips: Any,
) -> Any:
    """One or two strips of `count` rows of the product, with all the sums in registers.

    Numba cannot unroll a loop over variables, so this emits one version for each shape.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first_row, rows, terms, column, length = values[3:]

        def address(which: int, i: Any, j: Any, plus: int = 0) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, values[which])
            entry = cgutils.get_item_pointer(context, builder, kind, array, [i, j])
            return builder.gep(entry, [i.type(plus)])

        def write_block(height: int, vector: Any) -> None:
            sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(height)]
            with cgutils.for_range(builder, terms) as loop:
                source = builder.bitcast(address(1, loop.index, column), vector.as_pointer())
                factor = builder.load(source, align=1)
                for r, total in enumerate(sums):
                    scalar = builder.load(address(0, loop.index, first_row, r))
                    term = builder.fmul(factor, spread(builder, scalar, vector), flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(total), term, flags=["contract"]), total
                    )
            for r, total in enumerate(sums):
                target = address(2, builder.add(first_row, rows.type(r)), column)
                store_numbers(builder, builder.load(total), builder.bitcast(target, total.type))

        done = builder.append_basic_block()
        cases = builder.switch(builder.add(builder.add(rows, rows), length), done)
        lanes, *most_rows = _BlockShape.of(out)
        for width, most in enumerate(most_rows, 1):
            for height in range(1, most + 1):
                builder.position_at_end(builder.append_basic_block())
                cases.add_case(rows.type(2 * height + width), builder.block)
                write_block(height, context.get_value_type(VectorType(out.dtype, width * lanes)))
                builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(left, right, out, *[types.intp] * 5), emit


_block_shape, _multiply_block = intrinsic(_emit_block_shape), intrinsic(_emit_block)
