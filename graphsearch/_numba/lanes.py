"""Eight float32 values as one numba value, so that hot loops are vectorised by construction.

Our loops run over about 2n values, too few for the compiler's own vectoriser, which spends them in
scalar remainders. LLVM maps these operations to whatever vector registers the machine has.
Offsets count elements from the start of a C-ordered float32 array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from graphsearch.base.arrays import Floats

WIDTH = 8
Lanes = Any

# Callers leave out the typing context, so the decorated signatures are not theirs.
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def padded(*shape: int, fill: float = 0.0) -> Floats:
    """A float32 array with room to read whole lanes past the end of its last axis."""
    return np.full((*shape[:-1], shape[-1] + WIDTH), fill, dtype=np.float32)


def lane_width(count: int) -> int:
    """The count, rounded up to whole lanes."""
    return -(-count // WIDTH) * WIDTH


def _start(context: Any, builder: Any, signature: Any, arguments: Any, place: int) -> Any:
    return context.make_array(signature.args[place])(context, builder, arguments[place]).data


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(_start(context, builder, signature, arguments, 0), [arguments[1]])


def _shuffle(builder: Any, vector: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _splat(builder: Any, value: Any) -> Any:
    return _shuffle(
        builder, builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0)), [0] * WIDTH
    )


def _picked(builder: Any, relation: str, pair: Any) -> Any:
    """In each lane, the first of the pair where the relation holds, and else the second."""
    return builder.select(builder.fcmp_ordered(relation, *pair), *pair)


def _llvm(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), arguments
    )


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The lanes that start at an offset."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _element(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (_LANES(array, types.intp), emit) if array.dtype == types.float32 else None


@_intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write lanes at an offset."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _element(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (types.void(array, types.intp, _LANES), emit) if array.dtype == types.float32 else None


@_intrinsic
def repeat(typing: Any, array: Any, offset: Any) -> Any:
    """The element at an offset, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _splat(builder, builder.load(_element(context, builder, signature, arguments)))

    return (_LANES(array, types.intp), emit) if array.dtype == types.float32 else None


@_intrinsic
def filled(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float32), lambda context, builder, signature, arguments: _splat(builder, arguments[0])


@_intrinsic
def root(typing: Any, lanes: Any) -> Any:
    """Square roots."""
    return _LANES(_LANES), lambda context, builder, signature, arguments: _llvm(builder, "sqrt", arguments)


@_intrinsic
def rough_inverse_root(typing: Any, lanes: Any) -> Any:
    """1 / square root, to 11 bits where the processor has an instruction for that, else in full."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if "+avx" not in context.codegen().magic_tuple()[2].split(","):
            return builder.fdiv(ir.Constant(_VECTOR, [1.0] * WIDTH), _llvm(builder, "sqrt", arguments))
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx.rsqrt.ps.256"), arguments
        )

    return _LANES(_LANES), emit


@_intrinsic
def multiply_add(typing: Any, one: Any, other: Any, addend: Any) -> Any:
    """one * other + addend, fused where the machine can."""
    return _LANES(_LANES, _LANES, _LANES), lambda context, builder, signature, arguments: _llvm(
        builder, "fmuladd", arguments
    )


@_intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, in the same order on every machine."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) >= 1:
            halves = (_shuffle(builder, vector, list(range(start, start + half))) for start in (0, half))
            vector = builder.fadd(*halves)
        return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

    return types.float64(_LANES), emit


@_intrinsic
def at_most(typing: Any, lanes: Any, limits: Any) -> Any:
    """A bit for each lane that is at most its limit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH)), ir.IntType(64)
        )

    return types.int64(_LANES, _LANES), emit


@_intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit; `bits` is not 0."""
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.cttz(
        arguments[0], cgutils.true_bit
    )


def _define(symbol: Any, instruction: str) -> None:
    @lower_builtin(symbol, _LANES, _LANES)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    @type_callable(symbol)
    def typing(context: Any) -> Any:
        return lambda one, other: _LANES if one == other == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@_intrinsic
def least(typing: Any, one: Any, other: Any) -> Any:
    """The smaller of each pair of lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _picked(builder, "<", arguments)

    return _LANES(_LANES, _LANES), emit


@_intrinsic
def first(typing: Any, lanes: Any) -> Any:
    """The first lane."""
    return types.float32(_LANES), lambda context, builder, signature, arguments: builder.extract_element(
        arguments[0], _INDEX(0)
    )


@_intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    """Absolute values."""
    return _LANES(_LANES), lambda context, builder, signature, arguments: _llvm(builder, "fabs", arguments)


@_intrinsic
def most(typing: Any, one: Any, other: Any) -> Any:
    """The greater of each pair of lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _picked(builder, ">", arguments)

    return _LANES(_LANES, _LANES), emit


@_intrinsic
def greatest(typing: Any, lanes: Any) -> Any:
    """The greatest lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) >= 1:
            halves = [_shuffle(builder, vector, list(range(start, start + half))) for start in (0, half)]
            vector = _picked(builder, ">", halves)
        return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

    return types.float64(_LANES), emit


@_intrinsic
def bit_count(typing: Any, bits: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )
