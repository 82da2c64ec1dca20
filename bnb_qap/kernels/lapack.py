"""Symmetric eigendecompositions inside a kernel, by SciPy's LAPACK.

Numba's own `np.linalg.eigh` allocates. Here the routine's address travels in the workspace, which
also keeps the compiled code fit for the disk cache.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from bnb_qap.arrays import Floats, Ints
from bnb_qap.kernels.jit import kernel
from bnb_qap.kernels.memory import padded

_SIZE, _STRIDE, _REAL_ROOM, _WHOLE_ROOM, _INFO = range(5)


@functools.cache
def integer_type() -> type[np.signedinteger]:
    """LAPACK's integers. SciPy's wheels have 32 bits, and a build from source may have 64."""
    blas = scipy.show_config(mode="dicts")["Build Dependencies"]["blas"]
    return np.int64 if blas.get("cython blas ilp64") else np.int32


def address_of(routine: str) -> int:
    """Where SciPy keeps a LAPACK routine."""
    return get_cython_function_address("scipy.linalg.cython_lapack", routine)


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
    def make(cls, size: int) -> "EigenSpace":
        """Room for matrices up to this size."""
        matrix, real_room, whole_room = padded(size, size), 2 * size**2 + 70 * size, 5 * size + 3
        return cls(
            matrix=matrix,
            values=np.zeros(size),
            routine=address_of("dsyevd"),
            letters=np.array([ord("V"), ord("L")], np.uint8),
            numbers=np.array([0, matrix.shape[1], real_room, whole_room, 0], integer_type()),
            real_work=np.zeros(real_room),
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
