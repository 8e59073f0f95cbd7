"""Passing a named tuple of arrays between kernels as one pointer.

numba otherwise spreads it into seven arguments for each array at every call, and takes twice as long to
compile. Fields read as usual. A reference must not outlive the kernel that made it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, overload, register_model

from graphsearch._numba.compiled import INLINED
from graphsearch._numba.failures import refuse_without_compiler
from graphsearch._numba.instructions import intrinsic

Fields = TypeVar("Fields")


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    return address if isinstance(reference.field(name), Reference) else builder.load(address)


def _by_reference(typing: Any, fields: Any) -> Any:
    return Reference(fields)(
        fields
    ), lambda context, builder, signature, arguments: cgutils.alloca_once_value(builder, arguments[0])


by_reference: Callable[[Fields], Fields] = intrinsic(_by_reference)


def by_class(versions: dict[type, Any]) -> Any:
    """A step of kernels that resolves to one of these `inlined` ones, by its first argument's class."""

    def either(*arguments: Any) -> Any:
        refuse_without_compiler()

    @overload(either, jit_options=INLINED, strict=False)
    def choose(*arguments: Any) -> Any:
        return versions[arguments[0].target.instance_class].py_func

    return either
