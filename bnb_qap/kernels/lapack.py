"""Symmetric eigendecompositions and large products inside a kernel, by SciPy's LAPACK and BLAS.

Numba's own `np.linalg.eigh` allocates. Here the routine's address travels in the workspace, which
also keeps the compiled code fit for the disk cache.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from bnb_qap.kernels.jit import kernel
from bnb_qap.kernels.memory import padded
from bnb_qap.system.arrays import Floats, Ints

_SIZE, _STRIDE, _REAL_ROOM, _WHOLE_ROOM, _INFO = range(5)
# Which factor of a product is transposed.
PLAIN, TURN_LEFT, TURN_RIGHT = (False, False), (True, False), (False, True)


@functools.cache
def integer_type() -> type[np.signedinteger]:
    """LAPACK's integers. SciPy's wheels have 32 bits, and a build from source may have 64."""
    import scipy  # The build of the wheel imports this module, and has no SciPy.

    blas = scipy.show_config(mode="dicts")["Build Dependencies"]["blas"]
    return np.int64 if blas.get("cython blas ilp64") else np.int32


class EigenSpace(NamedTuple):
    """The caller fills `matrix`. Its rows come back as the eigenvectors, for rising `values`."""

    matrix: Floats
    values: Floats
    routine: int
    letters: Ints
    numbers: Ints
    real_work: Floats
    whole_work: Ints

    @classmethod
    def make(cls, size: int, dtype: Any = np.float64) -> "EigenSpace":
        """Room for matrices up to this size."""
        matrix = padded(size, size, dtype=dtype)
        name = "dsyevd" if dtype is np.float64 else "ssyevd"
        real_room, whole_room = 2 * size**2 + 70 * size + 5000, 5 * size + 3
        return cls(
            matrix=matrix,
            values=np.zeros(size, dtype),
            routine=get_cython_function_address("scipy.linalg.cython_lapack", name),
            letters=np.array([ord("V"), ord("L")], np.uint8),
            numbers=np.array([0, matrix.shape[1], real_room, whole_room, 0], integer_type()),
            real_work=np.empty(real_room, dtype),
            whole_work=np.zeros(whole_room, integer_type()),
        )


@kernel
def decompose(space: EigenSpace, size: int) -> None:
    """Decompose the leading part of the matrix. If LAPACK fails, the values are all zero."""
    numbers = space.numbers
    numbers[_SIZE] = size
    letters, matrix = (space.letters, space.letters[1:]), (space.matrix, numbers[_STRIDE:])
    work = (space.real_work, numbers[_REAL_ROOM:], space.whole_work, numbers[_WHOLE_ROOM:])
    _call(space.routine, (*letters, numbers, *matrix, space.values, *work, numbers[_INFO:]))
    if numbers[_INFO]:
        for k in range(size):
            space.values[k] = 0.0


class ProductSpace(NamedTuple):
    """The arguments of BLAS's float32 product, which takes them all by address."""

    routine: int
    letters: Ints
    numbers: Ints
    scalars: Floats

    @classmethod
    def make(cls) -> "ProductSpace":
        """Room for one thread."""
        return cls(
            routine=get_cython_function_address("scipy.linalg.cython_blas", "sgemm"),
            letters=np.array([ord("N"), ord("T")], np.uint8),
            numbers=np.zeros(6, integer_type()),
            scalars=np.array([1, 0], np.float32),
        )


@kernel
def product(
    space: ProductSpace,
    left: Floats,
    right: Floats,
    out: Floats,
    shape: tuple[int, int, int],
    turned: tuple[bool, bool],
) -> None:
    """Set ``out = left @ right``, either factor `turned`. `shape` is (rows, inner, columns).

    BLAS reads each matrix by columns, so it is asked for the transpose.
    """
    n, one, zero = space.numbers, space.scalars, space.scalars[1:]
    n[0], n[1], n[2] = shape[2], shape[0], shape[1]
    n[3], n[4], n[5] = right.shape[1], left.shape[1], out.shape[1]
    letters = space.letters[int(turned[1]) :], space.letters[int(turned[0]) :]
    factors = (one, right, n[3:], left, n[4:])
    _call(space.routine, (*letters, n, n[1:], n[2:], *factors, zero, out, n[5:]))


def _emit_call(_typing: Any, routine: Any, arrays: Any) -> Any:
    """Call the routine at an address, with a pointer to each array."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, builder.extract_value(values[1], k)).data
            for k, kind in enumerate(arrays)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.none(routine, arrays), emit


_call = intrinsic(_emit_call)
