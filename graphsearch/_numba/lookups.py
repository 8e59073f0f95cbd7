"""Lanes that are read from scattered places: a row of a matrix, or a table of a function.

Single loads are as fast as a processor's own gather, and every machine has them. Nothing is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from graphsearch._numba.instructions import (
    FLOATS,
    INDEX,
    UNITS,
    LanesType,
    call_llvm,
    instruction,
    shuffled,
    vector_at,
)
from graphsearch._numba.lanes import WIDTH

#: A table's cell is a float32 without this many low bits, so each doubling has 256 cells.
CELL_BITS = 15

_LANES, _INTEGERS, _ADDRESS = LanesType(WIDTH), ir.VectorType(INDEX, WIDTH), ir.IntType(64)


def _joined(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, INDEX(lane))
    return vector


@instruction(types.void, FLOATS, types.intp)
def prefetch(builder: Any, array: Any, offset: Any) -> None:
    """Start to bring an element into the processor's cache, without waiting for it."""
    address = builder.bitcast(builder.gep(array, [offset]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INDEX, INDEX, INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, INDEX(0), INDEX(3), INDEX(1)])  # To read, into every level, as data.


@instruction(_LANES, FLOATS, types.intp, UNITS, types.intp)
def gather(builder: Any, array: Any, start: Any, units: Any, offset: Any) -> Any:
    """array[start + unit] for the units from an offset on."""
    row, listed = builder.gep(array, [start]), builder.gep(units, [offset])
    places = (builder.load(builder.gep(listed, [_ADDRESS(lane)])) for lane in range(WIDTH))
    return _joined(builder, [builder.load(builder.gep(row, [builder.zext(at, _ADDRESS)])) for at in places])


@instruction(_LANES, FLOATS, _LANES)
def interpolate(builder: Any, table: Any, lanes: Any) -> Any:
    """For lanes of 0 or more. A row of the table has the value where its cell begins, and the rise a bit."""
    # A row is read as one double, which halves the loads.
    rows, bits = builder.bitcast(table, ir.DoubleType().as_pointer()), builder.bitcast(lanes, _INTEGERS)
    # Loading the cells' numbers from the stack is quicker than taking them out of the register. The loads
    # are atomic, so that the optimiser does not undo that.
    spill = cgutils.alloca_once(builder, _INTEGERS)
    builder.store(builder.lshr(bits, ir.Constant(_INTEGERS, [CELL_BITS] * WIDTH)), spill)
    listed = builder.bitcast(spill, INDEX.as_pointer())
    places = [builder.load_atomic(builder.gep(listed, [INDEX(at)]), "monotonic", 4) for at in range(WIDTH)]
    found = [builder.load(builder.gep(rows, [builder.zext(at, _ADDRESS)]), align=4) for at in places]
    low, high = (
        builder.bitcast(_joined(builder, [found[lane] for lane in picks]), lanes.type)
        for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
    )
    values, rises = (
        shuffled(builder, low, high, [column + at for at in (0, 2, 8, 10, 4, 6, 12, 14)]) for column in (0, 1)
    )
    inside = builder.and_(bits, ir.Constant(_INTEGERS, [2**CELL_BITS - 1] * WIDTH))
    return call_llvm(builder, "llvm.fmuladd.{}", rises, builder.sitofp(inside, lanes.type), values)


@instruction(_LANES, _LANES, UNITS, types.intp, types.uint32)
def without(builder: Any, lanes: Any, units: Any, offset: Any, unit: Any) -> Any:
    """The lanes, with 0 wherever the units from an offset on are this unit."""
    listed = builder.load(vector_at(builder, units, offset, _INTEGERS), align=4)
    same = builder.icmp_unsigned("==", listed, _joined(builder, [unit] * WIDTH))
    return builder.select(same, ir.Constant(lanes.type, None), lanes)
