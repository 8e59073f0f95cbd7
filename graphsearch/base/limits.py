"""The largest jobs accepted. Larger ones are refused before memory runs out."""

from graphsearch.base.errors import InputError

MAX_UNITS = 10_000_000
MAX_PIXELS = 1_000_000_000
MAX_SAMPLE_SIZE = 100_000
MAX_DIMENSIONS = 100
MAX_COORDINATES = 100_000_000
MAX_TABLE_CELLS = 100_000_000
MAX_DENSE_UNITS = 5_000


def check_frame_size(units: int, dimensions: int = 2) -> None:
    if units > MAX_UNITS:
        raise InputError(
            f"The frame has {units:,} units; the limit is {MAX_UNITS:,}. Use larger cells or split the frame."
        )
    if dimensions > MAX_DIMENSIONS or units * dimensions > MAX_COORDINATES:
        raise InputError(
            f"The frame has {units:,} units in {dimensions} dimensions; the limits are {MAX_DIMENSIONS} "
            f"dimensions and {MAX_COORDINATES:,} values in all. Use fewer coordinates or covariates."
        )
