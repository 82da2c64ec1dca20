"""Hand workspaces and entries to kernels by address.

Unpacking a workspace's arrays at each call is slow to compile and to run, so that is done once. And
a kernel that calls an entry by its address is compiled once, whichever entry it is given.
"""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import _dispatcher, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.reference import ReferenceType
from bnb_qap.system.arrays import Ints

T = TypeVar("T")

# By the fingerprint of a workspace: its Numba type, and its size in bytes.
_LAYOUTS: dict[bytes, tuple[ReferenceType, int]] = {}


class _Pinned:
    def __init__(self, workspace: Any) -> None:
        key = _dispatcher.compute_fingerprint(workspace)
        if key not in _LAYOUTS:
            kind, context = numba.typeof(workspace), cpu_target.target_context
            _LAYOUTS[key] = (
                ReferenceType(kind),
                context.get_abi_sizeof(context.get_value_type(kind)),
            )
        self._numba_type_, size = _LAYOUTS[key]
        self._workspace, self._room = workspace, np.empty(size // 8 + 1, np.int64)
        self._address = _fill(self._room, workspace)
        vars(self).update(zip(workspace._fields, workspace, strict=True))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._workspace, name)


def pinned(workspace: T) -> T:
    """The NamedTuple as Python knows it, which reaches an entry as if it came `by_reference`."""
    return cast(T, _Pinned(workspace))


def unpinned(workspace: T) -> T:
    """The NamedTuple itself, which can be a field of another workspace."""
    return cast(Any, workspace)._workspace


def keep_alive(workspace: Any, target: object) -> None:
    """Let an object live as long as a `pinned` workspace that holds its address."""
    workspace._target = target


class Callee(NamedTuple):
    """The address of an entry that returns a float, and of its first argument, a workspace."""

    routine: int
    workspace: int

    @classmethod
    def of(cls, function: Any, workspace: Any, *others: Any) -> "Callee":
        """For a `pinned` workspace, which must outlive this, and more arguments like `others`."""
        kinds = tuple(
            getattr(x, "_numba_type_", None) or _PLAIN.get(type(x)) or numba.typeof(x)
            for x in (workspace, *others)
        )
        return cls(_address_of(function, kinds), workspace._address)


@functools.cache
def _address_of(function: Any, kinds: tuple[Any, ...]) -> int:
    if kinds not in function.overloads:
        function.compile(kinds)
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)


_PLAIN = {int: types.int64, float: types.float64}

if TYPE_CHECKING:

    def call(callee: Callee, others: tuple[Any, ...]) -> float:
        """In a kernel: call the entry with its workspace and these further arguments."""

    def _store(room: Ints, workspace: Any) -> int: ...

else:

    @intrinsic
    def call(typing_context, callee, others):
        def emit(context, builder, signature, values):
            routine, workspace = (builder.extract_value(values[0], k) for k in range(2))
            kinds = (types.voidptr, *others)
            arguments = [builder.inttoptr(workspace, ir.IntType(8).as_pointer())]
            arguments += [builder.extract_value(values[1], k) for k in range(len(others))]
            prototype = context.call_conv.get_function_type(types.float64, kinds)
            function = builder.inttoptr(routine, prototype.as_pointer())
            return context.call_conv.call_function(
                builder, function, types.float64, kinds, arguments
            )[1]

        return types.float64(callee, others), emit

    @intrinsic
    def _store(typing_context, room, workspace):
        def emit(context, builder, signature, values):
            start = context.make_array(room)(context, builder, values[0]).data
            builder.store(values[1], builder.bitcast(start, values[1].type.as_pointer()))
            return builder.ptrtoint(start, context.get_value_type(types.intp))

        return types.intp(room, workspace), emit


@entry
def _fill(room: Ints, workspace: Any) -> int:
    return _store(room, workspace)
