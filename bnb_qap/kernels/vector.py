"""Explicit SIMD vectors for Numba.

A `Vector` is an LLVM vector, which LLVM lowers for whatever processor it runs on. Arithmetic,
comparisons and ``& | ~ << >>`` work lane by lane, and a scalar operand is spread over the lanes.
Loads and stores check no bounds: use arrays from `kernels.memory.padded`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from bnb_qap.kernels.aliasing import store_numbers
from bnb_qap.kernels.memory import LANES as LANES

Vector = Any


class VectorType(types.Type):
    """The Numba type of `lanes` numbers of one `dtype`."""

    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(VectorType)
class _VectorLayout(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


class _Call:
    """One use of a primitive, with what is needed to emit its instructions."""

    def __init__(self, context: Any, builder: Any, sig: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = sig.args, sig.return_type

    def operand(self, position: int, like: VectorType) -> Any:
        """An argument as a vector, spreading it if it is a scalar."""
        value, kind = self.values[position], self.types[position]
        if isinstance(kind, VectorType):
            return value
        scalar = self.context.cast(self.builder, value, kind, like.dtype)
        return spread(self.builder, scalar, self.context.get_value_type(like))

    def pointer(self, position: int, vector: VectorType) -> Any:
        """The address given by the array at `position` and the indices after it."""
        kind = self.types[position]
        array = self.context.make_array(kind)(self.context, self.builder, self.values[position])
        indices = [
            self.context.cast(self.builder, self.values[k], self.types[k], types.intp)
            for k in range(position + 1, len(self.values))
        ]
        address = cgutils.get_item_pointer(self.context, self.builder, kind, array, indices)
        return self.builder.bitcast(address, self.context.get_value_type(vector).as_pointer())

    def intrinsic(self, name: str, result: Any, *values: Any, fastmath: Any = ()) -> Any:
        """Call an LLVM intrinsic that is overloaded on the first argument's type."""
        kind = self.types[0].dtype
        letter = "f" if isinstance(kind, types.Float) else "i"
        name = f"llvm.{name}.v{self.types[0].lanes}{letter}{kind.bitwidth}"
        prototype = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, prototype, name)
        return self.builder.call(function, values, fastmath=fastmath)


def spread(builder: Any, scalar: Any, vector: Any) -> Any:
    """Emit the instructions that put a scalar in every lane of an LLVM vector type."""
    blank = vector(ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, _indices([0] * vector.count))


def _indices(values: Any) -> Any:
    return ir.VectorType(ir.IntType(32), len(values))(list(values))


def _register(key: Any, result: Any, emit: Any, *patterns: Any) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            kind = result(*args)
            return None if kind is None else signature(kind, *args)

    Template.key = key
    infer_global(key, types.Function(Template))
    for pattern in patterns:
        lower_builtin(key, *pattern)(lambda *call: emit(_Call(*call)))


def _primitive(result: Callable[..., Any]) -> Callable[[Callable[[_Call], Any]], Any]:
    """Make an emitter callable from kernels. `result` maps argument types to the result's."""

    def decorate(emit: Callable[[_Call], Any]) -> Any:
        _register(emit, result, emit, [types.VarArg(types.Any)])
        return emit

    return decorate


def _vector_of(*kinds: Any) -> Any:
    """The vector type that the operands share, if they do."""
    vectors = {kind for kind in kinds if isinstance(kind, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _is_float(vector: VectorType) -> bool:
    return isinstance(vector.dtype, types.Float)


def _arithmetic(keys: Any, for_integers: str, for_floats: str = "") -> None:
    def emit(call: _Call) -> Any:
        left, right = call.operand(0, call.result), call.operand(1, call.result)
        if _is_float(call.result):
            return getattr(call.builder, for_floats)(left, right, flags=["contract"])
        return getattr(call.builder, for_integers)(left, right)

    for key in keys:
        _register(key, _vector_of, emit, *_BINARY)


def _compare(call: _Call, symbol: str, left: Any, right: Any, like: VectorType) -> Any:
    compare = call.builder.fcmp_ordered if _is_float(like) else call.builder.icmp_signed
    return compare(symbol, left, right)


def _comparison(key: Any, symbol: str) -> None:
    def result(*kinds: Any) -> Any:
        vector = _vector_of(*kinds)
        return None if vector is None else VectorType(types.boolean, vector.lanes)

    def emit(call: _Call) -> Any:
        like = _vector_of(*call.types)
        return _compare(call, symbol, call.operand(0, like), call.operand(1, like), like)

    _register(key, result, emit, *_BINARY)


_BINARY = ([VectorType, VectorType], [VectorType, types.Number], [types.Number, VectorType])
_arithmetic([operator.add, operator.iadd], "add", "fadd")
_arithmetic([operator.sub, operator.isub], "sub", "fsub")
_arithmetic([operator.mul, operator.imul], "mul", "fmul")
_arithmetic([operator.truediv], "sdiv", "fdiv")
_arithmetic([operator.and_], "and_")
_arithmetic([operator.or_, operator.ior], "or_")
_arithmetic([operator.lshift], "shl")
_arithmetic([operator.rshift], "ashr")
_comparison(operator.lt, "<")
_comparison(operator.le, "<=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
_comparison(operator.eq, "==")
_register(operator.invert, _vector_of, lambda c: c.builder.not_(c.values[0]), [VectorType])


@_primitive(lambda array, *indices: VectorType(array.dtype))
def load(call: _Call) -> Any:
    """``load(array, *indices)``: the `LANES` entries from that place on."""
    return call.builder.load(call.pointer(0, call.result), align=1)


@_primitive(lambda like, array, *indices: VectorType(array.dtype, like.lanes))
def load_like(call: _Call) -> Any:
    """``load_like(vector, array, *indices)``: a load as wide as the given vector."""
    return call.builder.load(call.pointer(1, call.result), align=1)


@_primitive(lambda vector, array, *indices: types.none if vector.dtype == array.dtype else None)
def store(call: _Call) -> Any:
    """``store(vector, array, *indices)``: write the vector from that place on."""
    store_numbers(call.builder, call.values[0], call.pointer(1, call.types[0]))
    return call.context.get_dummy_value()


@_primitive(lambda array, *indices: types.none)
def prefetch(call: _Call) -> Any:
    """``prefetch(array, *indices)``: start to bring that place into the cache. It cannot fault."""
    builder, word = call.builder, ir.IntType(32)
    address = call.pointer(0, VectorType(call.types[0].dtype))
    address = builder.bitcast(address, cgutils.voidptr_t)
    prototype = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    for_reading, nearest_cache, of_data = word(0), word(3), word(1)
    builder.call(function, [address, for_reading, nearest_cache, of_data])
    return call.context.get_dummy_value()


@_primitive(lambda scalar: VectorType(types.unliteral(scalar)))
def splat(call: _Call) -> Any:
    """``splat(scalar)``: the scalar in every lane."""
    return call.operand(0, call.result)


@_primitive(lambda: VectorType(types.int32))
def lane_numbers(call: _Call) -> Any:
    """``lane_numbers()``: 0, 1, 2, ... as int32."""
    return _indices(range(LANES))


@_primitive(lambda: VectorType(types.int32, 2 * LANES))
def wide_lane_numbers(call: _Call) -> Any:
    """``wide_lane_numbers()``: the same, for twice as many lanes."""
    return _indices(range(2 * LANES))


@_primitive(lambda mask, yes, no: _vector_of(yes, no))
def where(call: _Call) -> Any:
    """``where(mask, yes, no)``: choose lane by lane."""
    yes, no = call.operand(1, call.result), call.operand(2, call.result)
    return call.builder.select(call.values[0], yes, no)


def _extreme(call: _Call, symbol: str) -> Any:
    left, right = call.operand(0, call.result), call.operand(1, call.result)
    return call.builder.select(_compare(call, symbol, left, right, call.result), left, right)


@_primitive(_vector_of)
def minimum(call: _Call) -> Any:
    """``minimum(a, b)``, lane by lane. Where either is NaN, it gives b."""
    return _extreme(call, "<")


@_primitive(_vector_of)
def maximum(call: _Call) -> Any:
    """``maximum(a, b)``, lane by lane. Where either is NaN, it gives b."""
    return _extreme(call, ">")


@_primitive(_vector_of)
def sqrt(call: _Call) -> Any:
    """``sqrt(vector)``, lane by lane."""
    return call.intrinsic("sqrt", call.values[0].type, call.values[0])


@_primitive(_vector_of)
def absolute(call: _Call) -> Any:
    """``absolute(vector)`` of floats, lane by lane."""
    return call.intrinsic("fabs", call.values[0].type, call.values[0])


@_primitive(lambda vector, kind: VectorType(kind.instance_type, vector.lanes))
def convert(call: _Call) -> Any:
    """``convert(vector, np.float32)``: change the number type. Integers round towards zero."""
    source, target = call.types[0], call.result
    if not _is_float(source):
        instruction = call.builder.sitofp
    elif not _is_float(target):
        instruction = call.builder.fptosi
    else:
        wider = target.dtype.bitwidth > source.dtype.bitwidth
        instruction = call.builder.fpext if wider else call.builder.fptrunc
    return instruction(call.values[0], call.context.get_value_type(target))


@_primitive(lambda vector: vector.dtype)
def least(call: _Call) -> Any:
    """``least(vector)``: the smallest lane. No lane may be NaN."""
    vector = call.values[0]
    if _is_float(call.types[0]):
        return call.intrinsic("vector.reduce.fmin", vector.type.element, vector, fastmath=["nnan"])
    return call.intrinsic("vector.reduce.smin", vector.type.element, vector)


@_primitive(lambda vector: vector.dtype)
def total(call: _Call) -> Any:
    """``total(vector)``: the sum of the lanes, added in any order."""
    vector = call.values[0]
    element = vector.type.element
    if _is_float(call.types[0]):
        return call.intrinsic(
            "vector.reduce.fadd", element, element(-0.0), vector, fastmath=["reassoc"]
        )
    return call.intrinsic("vector.reduce.add", element, vector)


@_primitive(lambda mask: types.int64)
def bits(call: _Call) -> Any:
    """``bits(mask)``: an integer with bit k set where lane k is true."""
    packed = call.builder.bitcast(call.values[0], ir.IntType(call.types[0].lanes))
    return call.builder.zext(packed, ir.IntType(64))


@_primitive(lambda word: types.int64)
def lowest_bit(call: _Call) -> Any:
    """``lowest_bit(word)``: the position of the lowest set bit of an int64, or 64."""
    return call.builder.cttz(call.values[0], ir.IntType(1)(0))


@_primitive(lambda word: types.int64)
def bit_count(call: _Call) -> Any:
    """``bit_count(word)``: the number of set bits of an int64."""
    return call.builder.ctpop(call.values[0])
