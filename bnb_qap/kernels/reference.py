"""Pass a NamedTuple of arrays between kernels as one pointer.

Numba passes a tuple by value, a dozen words for each array in it. For a workspace that is slow
to compile and slow to call.
"""

from typing import TYPE_CHECKING, Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from bnb_qap.kernels.aliasing import load_field

T = TypeVar("T")


class ReferenceType(types.Type):
    """The Numba type of a pointer to a NamedTuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> Any:
        return f"Reference_{self.target.instance_class.__name__}", ()

    def field(self, name: str) -> tuple[int, Any]:
        """The position and type of a field. A nested NamedTuple is a reference in turn."""
        position = self.target.fields.index(name)
        kind = self.target.types[position]
        return position, ReferenceType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(ReferenceType)
class _ReferenceLayout(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: ReferenceType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, kind: ReferenceType, name: str) -> Any:
        return kind.field(name)[1] if name in kind.target.fields else None


@lower_getattr_generic(ReferenceType)
def _read_field(context: Any, builder: Any, kind: ReferenceType, pointer: Any, name: str) -> Any:
    position, field = kind.field(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, position)
    return address if isinstance(field, ReferenceType) else load_field(builder, address)


@unbox(ReferenceType)
def _unbox(kind: ReferenceType, value: Any, c: Any) -> Any:
    """From Python, a reference comes as the address of a `pinned` workspace."""
    number = c.pyapi.object_getattr_string(value, "_address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.bitcast(address, c.context.get_value_type(kind)))


if TYPE_CHECKING:

    def by_reference(workspace: T) -> T:
        """A reference with the tuple's fields, valid until the calling kernel returns."""

else:

    @intrinsic
    def by_reference(typing_context, workspace):
        def emit(context, builder, signature, values):
            return cgutils.alloca_once_value(builder, values[0])

        return ReferenceType(workspace)(workspace), emit
