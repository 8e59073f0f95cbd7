"""Calling a function of a sample through a C pointer, so that the loop that calls it is compiled once.

Each is called as f(result, rows, n, frame, dimensions), and leaves the result as it was if it fails.
"""

import functools
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from graphsearch._numba.instructions import DOUBLES, INTEGERS, instruction


def is_compiled(function: object) -> bool:
    return bool(getattr(function, "targetoptions", {}).get("nopython"))


@functools.lru_cache(32)
def compiled_pointer(function: Any, arguments: tuple[Any, ...]) -> Any:
    def with_positions(result: Any, rows: Any, n: int, frame: Any, dimensions: int) -> None:
        positions = np.empty((n, dimensions))
        for site in range(n):
            for axis in range(dimensions):
                positions[site, axis] = frame[rows[site] * dimensions + axis]
        try:
            value = function(*((positions,) + arguments))  # noqa: RUF005 (numba cannot unpack here)
        except Exception:
            return
        if np.isfinite(value):
            result[0] = value

    return numba.cfunc(types.void(DOUBLES, INTEGERS, types.intp, DOUBLES, types.intp))(with_positions)


@instruction(types.void, types.intp, DOUBLES, INTEGERS, types.intp, types.intp, types.intp)
def call(builder: Any, address: Any, result: Any, rows: Any, n: Any, frame: Any, dimensions: Any) -> None:
    values = [result, rows, n, frame, dimensions]
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(builder.inttoptr(address, kind.as_pointer()), values)
