"""The distribution function, and quantiles with Woodruff's intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import effective_sites
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import proportion
from graphsearch.estimation.estimators.statistics import labels, named
from graphsearch.estimation.variance.linearised import Figures
from graphsearch.estimation.variance.uncertainty import Uncertainty

MOST_STEPS = 200
_NEARLY = 1e-9


def quantile_name(share: float) -> str:
    return f"quantile_{share}"


def quantile_columns(
    reading: Reading, shares: Sequence[float], uncertainty: Uncertainty
) -> tuple[dict[str, Floats], list[str]]:
    """Four columns for each quantile, and the intervals that the sample's range cuts short."""
    wanted, sample = np.array(shares), reading.sample
    curves = [_curve(reading, part) for part in reading.parts]
    values = [(_first(curve, wanted - _NEARLY) + _first(curve, wanted + _NEARLY)) / 2 for curve in curves]
    # The share below a quantile is judged at a step that has sites on both sides, if there is one.
    cuts = [
        np.minimum(value, steps[max(len(steps) - 2, 0)])
        for value, (steps, _) in zip(values, curves, strict=True)
    ]
    below = [
        proportion(reading.by_extent, _at_most(reading, value), part, plain=True)
        for part, value in zip(reading.parts, cuts, strict=True)
    ]
    found, cut_short = [], []
    normal = scipy.special.ndtri((1 + uncertainty.level) / 2)
    for part, curve, value, (estimate, spread) in zip(
        reading.parts, curves, values, uncertainty.spreads(below), strict=True
    ):
        weights = (sample.weights * reading.by_extent.extents)[part.members]
        variety, sites = estimate.values * (1 - estimate.values), max(float(effective_sites(weights)), 1)
        shown = (np.nan_to_num(spread.errors) > 0) & (variety > _NEARLY)
        scale = np.sqrt(wanted * (1 - wanted) / np.where(shown, variety, 1))
        error = np.where(shown, spread.errors * scale, scale / np.sqrt(sites))
        margin = np.where(shown, spread.margins * scale, normal * error)
        # The share moves in steps of one site, whatever the variance says.
        margin = np.maximum(margin, 1 / sites)
        if not (sample.varying | sample.missed)[(part.within or part).inside].any():
            found.append(Figures(value, 0 * value, value, value))
            continue
        low, high = _first(curve, wanted - margin + _NEARLY), _first(curve, wanted + margin + _NEARLY)
        deviation = (high - low) / (2 * margin) * error if part.members.sum() > 1 else np.nan * value
        found.append(Figures(value, deviation, np.minimum(low, value), np.maximum(high, value)))
        # The chance that every site falls on one side of the quantile.
        beyond = np.maximum(wanted, 1 - wanted) ** sites > (1 - uncertainty.level) / 2
        cut_short += [f"{share} in {part.name}" for share in wanted[beyond] if part.members.any()]
    columns: dict[str, Floats] = {}
    for place, share in enumerate(shares):
        columns |= named(quantile_name(share), (Figures(*(f[[place]] for f in part)) for part in found))
    return columns, cut_short


def distribution_table(reading: Reading, uncertainty: Uncertainty) -> pd.DataFrame:
    """For each part, the share that is at most each measured value, or each of `MOST_STEPS` of them."""
    parts = [part for part in reading.parts if part.members.any()]
    steps = [_curve(reading, part)[0] for part in parts]
    steps = [cuts[np.unique(np.linspace(0, len(cuts) - 1, MOST_STEPS).round().astype(int))] for cuts in steps]
    tables = []
    for part, cuts in zip(parts, steps, strict=True):
        share = proportion(reading.by_extent, _at_most(reading, cuts), part, plain=True)
        tables.append(pd.DataFrame({"value": cuts, **named("share", uncertainty.figures([share]))}))
    rows = pd.DataFrame(labels(parts, [None])).drop(columns=["category", "measured"])
    rows = rows.loc[rows.index.repeat([len(cuts) for cuts in steps])].reset_index(drop=True)
    return pd.concat([rows, pd.concat(tables, ignore_index=True)], axis=1)


def _at_most(reading: Reading, cuts: Floats) -> Floats:
    return (reading.values <= cuts) * reading.measured


def _curve(reading: Reading, part: Part) -> tuple[Floats, Floats]:
    """The part's distinct values, and the share that is at most each."""
    if not part.members.any():
        return np.array([np.nan]), np.ones(1)
    steps, places = np.unique(reading.values[part.members, 0], return_inverse=True)
    shares = np.cumsum(
        np.bincount(places, (reading.sample.weights * reading.by_extent.extents)[part.members])
    )
    return steps, shares / shares[-1]


def _first(curve: tuple[Floats, Floats], shares: Floats) -> Floats:
    """The least values at which the curve reaches these shares."""
    return curve[0][np.minimum(np.searchsorted(curve[1], shares), len(curve[0]) - 1)]
