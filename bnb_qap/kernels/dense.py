"""Small dense algebra on padded arrays."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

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
    """Set ``out = left.T @ right``, for a result of `rows` by `columns`, up to whole vectors."""
    for first in range(0, rows, SLAB):
        end, start = min(first + SLAB, rows), 0
        while start < columns:
            vectors = 2 if columns - start > LANES and _most_rows(out, 2) else 1
            row, most = first, _most_rows(out, vectors)
            while row < end:
                remaining = end - row
                count = remaining if remaining <= most else min(most, remaining >> 1)
                _multiply_block(left, right, out, row, count, inner, start, vectors)
                row += count
            start += vectors * LANES


def _rows_in_registers(array: Any) -> tuple[int, int]:
    """How many rows of sums fit beside the operands, if a row has one vector, and if it has two.

    Where a vector is a single register, each multiplication needs a load, and the loads hold it up.
    A second vector shares them.
    """
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    if "+avx512f" not in features:
        return 6 * 32 // array.dtype.bitwidth, 0
    return (16, 14) if array.dtype.bitwidth == 32 else (8, 0)


def _emit_most_rows(_typing: Any, array: Any, _vectors: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        one, two = (context.get_constant(types.intp, rows) for rows in _rows_in_registers(array))
        return builder.select(builder.icmp_signed("==", values[1], one.type(1)), one, two)

    return types.intp(array, types.intp), emit


def _emit_block(
    _typing: Any,
    left: Any,
    right: Any,
    out: Any,
    row: Any,
    count: Any,
    inner: Any,
    start: Any,
    vectors: Any,
) -> Any:
    """One or two vectors of `count` rows of the product, with all the sums in registers.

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
                builder.store(builder.load(total), builder.bitcast(target, total.type), align=1)

        done = builder.append_basic_block()
        cases = builder.switch(builder.add(builder.add(rows, rows), length), done)
        for width, most in enumerate(_rows_in_registers(out), 1):
            for height in range(1, most + 1):
                builder.position_at_end(builder.append_basic_block())
                cases.add_case(rows.type(2 * height + width), builder.block)
                write_block(height, context.get_value_type(VectorType(out.dtype, width * LANES)))
                builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.none(left, right, out, *[types.intp] * 5), emit


_most_rows, _multiply_block = intrinsic(_emit_most_rows), intrinsic(_emit_block)
