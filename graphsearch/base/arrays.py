"""Type aliases for arrays and sources of randomness, integer casts, and ranks in runs."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Seed = int | np.random.Generator | None

#: Casts for kernels. `index` also keeps numba from compiling a callee anew for a literal; an `unsigned`
#: subscript needs no test for counting from the end.
index = cast(Callable[[Any], int], np.intp)
unsigned = cast(Callable[[Any], int], np.uint32)


def ranks_within(counts: Ints) -> Ints:
    """0, 1, ... within each of several runs of these lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
