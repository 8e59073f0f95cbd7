"""The statistics of the main table. Each gives linearised estimates for one part of one panel."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import amount, proportion
from graphsearch.estimation.variance.linearised import Figures, Linearised
from graphsearch.estimation.weighting.stopping import without_vanishing

#: Together, its estimates have a value for each class of the variable.
Statistic = Callable[[Reading, Part], list[Linearised]]


def count(reading: Reading, part: Part) -> list[Linearised]:
    return [amount(reading.summing, reading.values, part)]


def total(reading: Reading, part: Part) -> list[Linearised]:
    if reading.counts:
        return [reading.summing.total(column[:, None], part) for column in reading.values.T]
    if reading.counted or (reading.binary and part.kind == "domain" and part.units is not None):
        return count(reading, part)
    return [reading.summing.total(reading.values, part)]


def mean(reading: Reading, part: Part) -> list[Linearised]:
    if reading.counts:
        return [
            proportion(reading.by_extent, reading.values, part, reading.values.sum(axis=1, keepdims=True))
        ]
    if reading.counted or reading.binary:
        return [proportion(reading.by_extent, reading.values, part)]
    return [reading.by_extent.mean(reading.values, part)]


def extent(reading: Reading, part: Part) -> list[Linearised]:
    """The area or length of each class, or else of the target population."""
    if not reading.counted and (known := reading.by_extent.known_size(part)):
        return [Linearised(np.array([known]), 0 * reading.measured)]
    shares = reading.values if reading.counted else reading.measured
    if reading.counts:
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1)
    return [amount(reading.by_extent, shares, part)]


def ratio(reading: Reading, part: Part) -> list[Linearised]:
    assert reading.per is not None
    return [reading.summing.ratio(reading.values, reading.per, part)]


def size(reading: Reading, part: Part) -> float:
    """The number of units in the part's target population, known or estimated."""
    if part.between:
        return sum(size(reading, side) for side in part.between)
    if known := reading.by_unit.known_size(part):
        return known
    estimate = (amount if reading.counted else Estimator.total)(reading.by_unit, reading.measured, part)
    return float(without_vanishing(estimate.values.sum()))


def labels(parts: Sequence[Part], classes: list[Any]) -> dict[str, Any]:
    """The columns that say what each row of a table is about."""
    rows = [(part, label) for part in parts for label in classes]
    several = len({part.column for part in parts} - {None}) > 1
    return {
        "part": [part.kind for part, _ in rows],
        **({"column": [part.column for part, _ in rows]} if several else {}),
        "label": pd.Series([part.label for part, _ in rows], dtype=object),
        "category": pd.Series([label for _, label in rows], dtype=object),
        "measured": [int(part.members.sum()) for part, _ in rows],
    }


def named(name: str, figures: Iterable[Figures]) -> dict[str, Floats]:
    """The figures of successive parts as four columns."""
    columns = (without_vanishing(np.concatenate(blocks)) for blocks in zip(*figures, strict=True))
    return dict(zip(column_names(name), columns, strict=True))


def column_names(name: str) -> list[str]:
    prefix = "" if name == "total" else f"{name}_"
    return [name, f"{prefix}standard_error", f"{prefix}low", f"{prefix}high"]
