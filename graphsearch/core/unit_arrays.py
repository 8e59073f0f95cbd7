"""A population's coordinates and ids, checked and put in the form that it holds them in."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import check_frame_size


def coordinate_array(coords: ArrayLike) -> Floats:
    try:
        array = np.asarray(coords, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Coordinates must be an N x d array of numbers: {error}") from error
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"Coordinates must be an N x d array with at least one unit, not {array.shape}.")
    check_frame_size(*array.shape)
    return np.array(array, order="C")


def id_array(ids: Iterable[object], size: int) -> NDArray[Any]:
    """Distinct whole numbers as they are, and any other ids as text."""
    whole = isinstance(ids, np.ndarray) and ids.dtype.kind in "iu" and ids.shape == (size,)
    if whole and np.diff(np.sort(numbers := np.array(ids))).all():
        return numbers
    labels = np.array(["" if unit is None or unit != unit else str(unit) for unit in ids], dtype=object)
    if len(labels) != size:
        raise InputError(f"There are {len(labels)} ids for {size} units.")
    if (blank := labels == "").any():
        raise InputError(
            f"The id is empty in row {listing(np.flatnonzero(blank) + 1)}. Give each unit an id."
        )
    if len(set(labels)) < size:
        repeated = np.flatnonzero(pd.Series(labels).duplicated(keep=False))
        units = (f"'{labels[row]}' in row {row + 1}" for row in repeated)
        raise InputError(
            f"Ids are repeated: {listing(units)}. Give each unit its own, or choose another `id`."
        )
    return labels


def usual_names(dimensions: int, geographic: bool) -> Sequence[str]:
    if geographic and dimensions == 2:
        return ("lon", "lat")
    return "xyz"[:dimensions] if dimensions <= 3 else [f"x{axis + 1}" for axis in range(dimensions)]
