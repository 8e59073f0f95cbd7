"""Type aliases for arrays, integer casts, seeds, and ranks in runs."""

import secrets
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.errors import whole_number

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Seed = int | np.random.Generator | None

#: Casts for kernels. `index` also keeps numba from compiling a callee anew for a literal; an `unsigned`
#: subscript needs no test for counting from the end.
index = cast(Callable[[Any], int], np.intp)
unsigned = cast(Callable[[Any], int], np.uint32)


def seed_from(rng: Seed, below: int = 2**32) -> int:
    """A whole number that repeats the work: the one that is given, one from a generator, or a fresh one."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(below))
    return secrets.randbelow(below) if rng is None else whole_number("The seed", rng)


def ranks_within(counts: Ints) -> Ints:
    """0, 1, ... within each of several runs of these lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
