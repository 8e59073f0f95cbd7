"""The main table: totals and means, or counts and proportions, and extents."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Linearised
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import Figures, amount, proportion, share_figures
from graphsearch.estimation.variance.uncertainty import Spread, Uncertainty


def main_table(reading: Reading, uncertainty: Uncertainty, parts: Sequence[Part]) -> pd.DataFrame:
    """A line for each part and class. Sites outside a part stay in the sample, as zeros."""
    values, count = reading.values, len(parts)
    if reading.counted:
        shares = [amount(reading.by_unit, values, part) for part in parts]
        shares += [proportion(reading.by_extent, values, part) for part in parts]
        shares += [amount(reading.by_extent, values, part) for part in parts if reading.has_extents]
        found = list(share_figures(uncertainty, shares))
    else:
        linear = [reading.summing.total(values, part) for part in parts]
        linear += [reading.by_extent.mean(values, part) for part in parts]
        found = list(linear_figures(uncertainty.spreads(linear)))
        found += _target_extents(reading, uncertainty, parts) if reading.has_extents else []
    sizes = [
        reading.by_unit.known_size(part)
        or float(
            (own.values if reading.counted else reading.by_unit.total(reading.measured, part).values).sum()
        )
        for part, own in zip(parts, found, strict=False)
    ]
    columns = labels(parts, reading.classes) | {"size": np.repeat(sizes, len(reading.classes))}
    for place, name in enumerate(["total", "mean", "extent"][: len(found) // count]):
        columns |= named(name, found[place * count : (place + 1) * count])
    return pd.DataFrame(columns)


def linear_figures(spreads: Iterable[tuple[Floats, Spread]]) -> Iterator[Figures]:
    for values, spread in spreads:
        yield Figures(values, spread.errors, values - spread.below, values + spread.above)


def labels(parts: Sequence[Part], classes: list[Any]) -> dict[str, Any]:
    """The columns that say what each line is about."""
    lines = [(part, label) for part in parts for label in classes]
    several = len({part.column for part in parts} - {None}) > 1
    return {
        "part": [part.kind for part, _ in lines],
        **({"column": [part.column for part, _ in lines]} if several else {}),
        "label": pd.Series([part.label for part, _ in lines], dtype=object),
        "category": pd.Series([label for _, label in lines], dtype=object),
        "measured": [int(part.members.sum()) for part, _ in lines],
    }


def named(name: str, figures: Iterable[Figures]) -> dict[str, Floats]:
    """The figures of successive parts as four columns."""
    return dict(zip(column_names(name), map(np.concatenate, zip(*figures, strict=True)), strict=True))


def column_names(name: str) -> list[str]:
    prefix = "" if name == "total" else f"{name}_"
    return [name, f"{prefix}standard_error", f"{prefix}low", f"{prefix}high"]


def plain_figures(reading: Reading, part: Part) -> dict[str, Linearised]:
    """The main table's estimates for a part, without their intervals."""
    values, by_extent = reading.values, reading.by_extent
    if reading.counted:
        found = {"total": amount(reading.by_unit, values, part).scaled()}
        found["mean"] = proportion(by_extent, values, part).figure
    else:
        found = {"total": reading.summing.total(values, part), "mean": by_extent.mean(values, part)}
    if reading.has_extents:
        found["extent"] = amount(by_extent, values if reading.counted else reading.measured, part).scaled()
    return found


def _target_extents(reading: Reading, uncertainty: Uncertainty, parts: Sequence[Part]) -> list[Figures]:
    estimated = share_figures(
        uncertainty, (amount(reading.by_extent, reading.measured, part) for part in parts)
    )
    return [
        Figures(*np.array([[size], [0], [size], [size]]))
        if (size := reading.by_extent.known_size(part))
        else own
        for part, own in zip(parts, estimated, strict=True)
    ]
