"""Several float32 values as one numba value, so that hot loops are vectorised by construction.

Our loops run over about 2n values, too few for the compiler's own vectoriser, which spends them in
scalar remainders. LLVM maps these operations to whatever vector registers the machine has.
Offsets count elements from the start of a C-ordered float32 array, and are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from graphsearch._numba.instructions import (
    FLOATS,
    INDEX,
    LANES,
    LanesType,
    call_llvm,
    instruction,
    shuffled,
    vector_at,
)
from graphsearch.base.arrays import Floats

#: Wide lanes fill one 512-bit register where the processor has those, and several smaller ones elsewhere.
WIDTH, WIDE = 8, 16
Lanes = Any


def padded(*shape: int, fill: float = 0.0) -> Floats:
    """A float32 array with room to read whole lanes past the end of its last axis."""
    return np.full((*shape[:-1], shape[-1] + WIDTH), fill, dtype=np.float32)


def aligned(*shape: int) -> Floats:
    """Float32 zeros that start on a cache line, since wide lanes that straddle two take twice the loads."""
    room = np.zeros(math.prod(shape) + WIDE, dtype=np.float32)
    start = -room.ctypes.data // room.itemsize % WIDE
    return room[start : start + len(room) - WIDE].reshape(shape)


def lane_width(count: int) -> int:
    """The count, rounded up to whole lanes."""
    return -(-count // WIDTH) * WIDTH


def _spread(builder: Any, value: Any, width: int) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), None), value, INDEX(0))
    return shuffled(builder, vector, vector, [0] * width)


def _sources(width: int) -> tuple[Callable[..., Lanes], ...]:
    """The three ways to make lanes of this width."""
    lanes, kind = LanesType(width), ir.VectorType(ir.FloatType(), width)

    def filled(builder: Any, value: Any) -> Any:
        """One number in every lane."""
        return _spread(builder, value, width)

    def load(builder: Any, array: Any, offset: Any) -> Any:
        """The lanes that start at an offset."""
        return builder.load(vector_at(builder, array, offset, kind), align=4)

    def repeat(builder: Any, array: Any, offset: Any) -> Any:
        """The element at an offset, in every lane."""
        return filled(builder, builder.load(builder.gep(array, [offset])))

    from_array = instruction(lanes, FLOATS, types.intp)
    return instruction(lanes, types.float32)(filled), from_array(load), from_array(repeat)


filled, load, repeat = _sources(WIDTH)
filled_wide, load_wide, repeat_wide = _sources(WIDE)


@instruction(LANES, LANES, types.float32)
def filled_like(builder: Any, lanes: Any, value: Any) -> Any:
    """One number in as many lanes as these."""
    return _spread(builder, value, lanes.type.count)


@instruction(LANES, LANES, FLOATS, types.intp)
def repeat_like(builder: Any, lanes: Any, array: Any, offset: Any) -> Any:
    """The element at an offset, in as many lanes as these."""
    return _spread(builder, builder.load(builder.gep(array, [offset])), lanes.type.count)


@instruction(LANES, LANES, types.int32)
def skipping(builder: Any, lanes: Any, place: Any) -> Any:
    """The lanes, with 0 at this place if they have it."""
    width = lanes.type.count
    places = ir.Constant(ir.VectorType(INDEX, width), list(range(width)))
    here = builder.icmp_signed("==", places, _spread(builder, place, width))
    return builder.select(here, ir.Constant(lanes.type, None), lanes)


@instruction(types.void, FLOATS, types.intp, LANES)
def store(builder: Any, array: Any, offset: Any, lanes: Any) -> None:
    builder.store(lanes, vector_at(builder, array, offset, lanes.type), align=4)


@instruction(LANES, LANES)
def root(builder: Any, lanes: Any) -> Any:
    return call_llvm(builder, "llvm.sqrt.{}", lanes)


@instruction(LanesType(WIDTH), LanesType(WIDTH))
def rough_inverse_root(builder: Any, lanes: Any) -> Any:
    """1 / square root, to 11 bits where the processor has an instruction for that, else in full."""
    if "+avx" in cpu_target.target_context.codegen().magic_tuple()[2].split(","):
        return call_llvm(builder, "llvm.x86.avx.rsqrt.ps.256", lanes)
    return builder.fdiv(ir.Constant(lanes.type, [1.0] * WIDTH), call_llvm(builder, "llvm.sqrt.{}", lanes))


@instruction(LANES, LANES)
def magnitude(builder: Any, lanes: Any) -> Any:
    return call_llvm(builder, "llvm.fabs.{}", lanes)


@instruction(LANES, LANES, LANES, LANES)
def multiply_add(builder: Any, one: Any, other: Any, addend: Any) -> Any:
    """one * other + addend, fused where the machine can."""
    return call_llvm(builder, "llvm.fmuladd.{}", one, other, addend)


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


least, most = map(instruction(LANES, LANES, LANES), (_lesser, _greater))


@instruction(LANES, LANES, LANES, LANES, LANES)
def where_less(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), then, otherwise)


def _folded(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    while (half := vector.type.count // 2) >= 1:
        vector = combine(
            builder, *(shuffled(builder, vector, vector, range(at, at + half)) for at in (0, half))
        )
    return builder.fpext(builder.extract_element(vector, INDEX(0)), ir.DoubleType())


@instruction(types.float64, LANES)
def total(builder: Any, lanes: Any) -> Any:
    """The sum of the lanes, in the same order on every machine."""
    return _folded(builder, lanes, ir.IRBuilder.fadd)


@instruction(types.float64, LANES)
def greatest(builder: Any, lanes: Any) -> Any:
    return _folded(builder, lanes, _greater)


@instruction(types.float32, LANES)
def first(builder: Any, lanes: Any) -> Any:
    return builder.extract_element(lanes, INDEX(0))


@instruction(types.int64, LANES, LANES)
def at_most(builder: Any, lanes: Any, limits: Any) -> Any:
    """A bit for each lane that is at most its limit."""
    bits = builder.bitcast(builder.fcmp_ordered("<=", lanes, limits), ir.IntType(lanes.type.count))
    return builder.zext(bits, ir.IntType(64))


@instruction(types.int64, types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """The place of the lowest set bit; `bits` is not 0."""
    return builder.cttz(bits, cgutils.true_bit)


@instruction(types.int64, types.int64)
def bit_count(builder: Any, bits: Any) -> Any:
    return builder.ctpop(bits)


def _define(symbol: Any, name: str) -> None:
    @lower_builtin(symbol, LanesType, LanesType)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, name)(*arguments)

    @type_callable(symbol)
    def typing(context: Any) -> Any:
        return lambda one, other: one if isinstance(one, LanesType) and one == other else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
