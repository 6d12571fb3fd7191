"""Compiled forms of two functions that numba would make slow: a pointer, and a memmove."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model, type_callable


def register_pointer(identity: Callable[..., Any]) -> None:
    """Compile `identity(named_tuple)` to a pointer, whose fields read like the tuple's.

    Numba would otherwise spell out seven words for each array in it, at each call.
    """
    type_callable(identity)(lambda context: lambda arrays: Reference(arrays))
    lower_builtin(identity, types.BaseNamedTuple)(_point)


def register_memmove(shift: Callable[..., Any]) -> None:
    """Compile `shift(values, start, stop, by)` to a memmove within a contiguous array.

    Numba's own slice assignment would allocate a copy.
    """
    type_callable(shift)(lambda context: lambda values, start, stop, by: types.none)
    lower_builtin(shift, types.Array, types.Integer, types.Integer, types.Integer)(_memmove)


class Reference(types.Type):
    """The type of a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        return f"Reference{self.target.instance_class.__name__}", ()


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    number = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, number)
    nested = isinstance(reference.target[number], types.BaseNamedTuple)
    return field if nested else builder.load(field)


def _point(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Put the tuple on the stack, where it lasts until the calling function returns."""
    return cgutils.alloca_once_value(builder, arguments[0])


def _memmove(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, (values, start, stop, by) = signature.args[0], arguments
    source = builder.gep(context.make_array(array)(context, builder, values).data, [start])
    size = context.get_abi_sizeof(context.get_data_type(array.dtype))
    cgutils.raw_memmove(builder, builder.gep(source, [by]), source, builder.sub(stop, start), size)
    return context.get_dummy_value()
