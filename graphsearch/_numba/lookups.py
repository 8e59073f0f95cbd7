"""Lanes that are read from scattered places: a row of a matrix, or a table of a function.

Single loads are as fast as a processor's own gather, and every machine has them. Nothing is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from graphsearch._numba.lanes import _INDEX, _LANES, _VECTOR, WIDTH, _intrinsic, _llvm, _start

#: A table's cell is a float32 without this many low bits, so each doubling has 256 cells.
CELL_BITS = 15

_INTEGERS = ir.VectorType(_INDEX, WIDTH)
_ADDRESS = ir.IntType(64)


def _joined(builder: Any, kind: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(kind, len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def _really_loaded(builder: Any, address: Any) -> Any:
    """The optimiser may not replace this load by the value that was stored."""
    return builder.load_atomic(address, "monotonic", align=4)


@_intrinsic
def gather(typing: Any, array: Any, start: Any, units: Any, offset: Any) -> Any:
    """array[start + unit] for the uint32 units from an offset on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = builder.gep(_start(context, builder, signature, arguments, 0), [arguments[1]])
        listed = builder.gep(_start(context, builder, signature, arguments, 2), [arguments[3]])
        places = (builder.load(builder.gep(listed, [_ADDRESS(lane)])) for lane in range(WIDTH))
        values = [builder.load(builder.gep(row, [builder.zext(place, _ADDRESS)])) for place in places]
        return _joined(builder, ir.FloatType(), values)

    fits = array.dtype == types.float32 and units.dtype == types.uint32
    return (_LANES(array, types.intp, units, types.intp), emit) if fits else None


@_intrinsic
def interpolate(typing: Any, table: Any, lanes: Any) -> Any:
    """For lanes of 0 or more. A row of the table has the value where its cell begins, and the rise a bit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A row is read as one double, which halves the loads.
        rows = builder.bitcast(
            _start(context, builder, signature, arguments, 0), ir.DoubleType().as_pointer()
        )
        bits = builder.bitcast(arguments[1], _INTEGERS)
        cells = builder.lshr(bits, ir.Constant(_INTEGERS, [CELL_BITS] * WIDTH))
        # Loading the cells' numbers from the stack is quicker than taking them out of the register.
        spill = cgutils.alloca_once(builder, _INTEGERS)
        builder.store(cells, spill)
        listed = builder.bitcast(spill, _INDEX.as_pointer())
        places = [_really_loaded(builder, builder.gep(listed, [_INDEX(lane)])) for lane in range(WIDTH)]
        found = [builder.load(builder.gep(rows, [builder.zext(at, _ADDRESS)]), align=4) for at in places]
        halves = [
            builder.bitcast(_joined(builder, ir.DoubleType(), [found[lane] for lane in picks]), _VECTOR)
            for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
        ]
        values, rises = (
            builder.shuffle_vector(
                *halves, ir.Constant(_INTEGERS, [column + at for at in (0, 2, 8, 10, 4, 6, 12, 14)])
            )
            for column in (0, 1)
        )
        inside = builder.and_(bits, ir.Constant(_INTEGERS, [2**CELL_BITS - 1] * WIDTH))
        return _llvm(builder, "fmuladd", [rises, builder.sitofp(inside, _VECTOR), values])

    return (_LANES(table, _LANES), emit) if table.dtype == types.float32 else None


@_intrinsic
def without(typing: Any, lanes: Any, units: Any, offset: Any, unit: Any) -> Any:
    """The lanes, with 0 wherever the uint32 units from an offset on are this unit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(_start(context, builder, signature, arguments, 1), [arguments[2]])
        listed = builder.load(builder.bitcast(address, _INTEGERS.as_pointer()), align=4)
        same = builder.icmp_unsigned("==", listed, _joined(builder, _INDEX, [arguments[3]] * WIDTH))
        return builder.select(same, ir.Constant(_VECTOR, None), arguments[0])

    return (_LANES(_LANES, units, types.intp, types.uint32), emit) if units.dtype == types.uint32 else None
