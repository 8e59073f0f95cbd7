"""Defining an operation of kernels by the LLVM instructions that it emits."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from graphsearch._numba.failures import refuse_without_compiler

INDEX = ir.IntType(32)
#: An array of this type, which the instruction gets as a pointer to its first element.
FLOATS, UNITS, DOUBLES, INTEGERS = map(
    types.CPointer, (types.float32, types.uint32, types.float64, types.int64)
)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.FloatType(), lanes.width))


#: Lanes of whichever width the caller gives.
LANES = LanesType(0)


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """numba's decorator. Python cannot run its result, so it needs the compiler."""
    return refuse_without_compiler if numba.config.DISABLE_JIT else extending.intrinsic(typing)  # type: ignore[attr-defined]


def instruction(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorates a function of an LLVM builder and the arguments' values. Callers leave out the builder."""

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = (
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, arguments, strict=True)
            )
            return emit(builder, *values)

        @functools.wraps(emit)
        def typing(_: Any, *given: Any) -> Any:
            lanes, taken = next((kind for kind in given if isinstance(kind, LanesType)), LANES), []
            for kind, actual in zip(kinds, given, strict=True):
                if isinstance(kind, types.CPointer) and actual.dtype != kind.dtype:
                    return None
                taken.append(actual if isinstance(kind, types.CPointer) else lanes if kind is LANES else kind)
            return (lanes if result is LANES else result)(*taken), generate

        return intrinsic(typing)

    return decorate


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's functions of vectors. `{}` in its name stands for their type."""
    kind = vectors[0].type
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * len(vectors)), name.format(f"v{kind.count}f32")
    )
    return builder.call(function, vectors)


def vector_at(builder: Any, array: Any, offset: Any, kind: Any) -> Any:
    """A pointer to the vector that starts at an element of an array."""
    return builder.bitcast(builder.gep(array, [offset]), kind.as_pointer())


def shuffled(builder: Any, one: Any, other: Any, picks: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(INDEX, len(picks)), list(picks)))
