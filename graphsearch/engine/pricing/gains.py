"""What a pair of units gains by being sampled together, in float32 lanes.

The gain is a weighted sum of variograms of their distance, plus the squared distance between their
features. A variogram other than the distance itself is replaced by a polynomial, within about 0.1% of
its height. Reported values never use it.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import (
    Lanes,
    filled,
    filled_like,
    first,
    least,
    load,
    multiply_add,
    repeat,
    repeat_like,
    root,
)
from graphsearch.base.arrays import Floats, index
from graphsearch.measures.pair_sums import condense, weighted_sums
from graphsearch.measures.protocol import Terms
from graphsearch.measures.variograms import Variogram

_COEFFICIENTS = 9
_CURVE_WIDTH = _COEFFICIENTS + 2
_FLAT = 5e-4
_FEWEST_CLUSTERS, _MOST_DISTANCES = 256, 200_000_000


class Gains(NamedTuple):
    values: Floats  # for each unit, its scaled point and then its features
    axes: int  # how many of those are the point; at least 2
    slope: float  # the gain for each unit of distance
    curves: Floats  # for each polynomial: 1 / its cap, whether it takes a root, its coefficients
    worth: float  # the objective falls by this times pi_ij for each unit of gain; 0 if there is none
    unit: float  # the length that became 1
    blur: float  # how far rounding can move a small squared distance


def make_gains(points: Floats, terms: Terms) -> Gains:
    # Centre and scale first: float32 cannot tell 5,000,000.1 from 5,000,000.2.
    centred = points - points.mean(axis=0)
    radius = float(np.sqrt((centred**2).sum(axis=1).max())) or 1.0
    features = _compressed(np.hstack([np.empty((len(points), 0)), *terms.features]))
    heights = [factor * float(curve.structured(np.array([radius]))[0]) for curve, factor in terms.curves]
    worth = sum(heights) + float(features.var(axis=0).sum())
    straight = [(curve, factor) for curve, factor in terms.curves if curve.is_straight]
    bent = [
        (curve, _cap(curve, 2 * radius), factor) for curve, factor in terms.curves if not curve.is_straight
    ]
    # With the first cap as the unit of length, the usual single curve saves a multiplication.
    unit = bent[0][1] if bent else radius
    slope = float(sum(factor * curve.sill * unit / curve.range / worth for curve, factor in straight))
    curves = [np.r_[unit / cap, _fitted(curve, cap, factor / worth)] for curve, cap, factor in bent]
    flat = np.zeros((len(points), max(2 - points.shape[1], 0)))
    values = np.hstack([centred / unit, flat, features / np.sqrt(worth or 1.0)]).astype(np.float32, order="C")
    table = np.array(curves, dtype=np.float32).reshape(-1, _CURVE_WIDTH)
    return Gains(
        values, max(points.shape[1], 2), slope, table, worth, unit, 1e-8 * max(radius / unit, 1) ** 2
    )


def expected_gains(points: Floats, probabilities: Floats, terms: Terms, gains: Gains) -> Floats:
    """Each unit's gain with an average sample, up to a constant. Clusters stand in for many units."""
    n = probabilities.sum()
    features = gains.values[:, gains.axes :].astype(float)
    expected = n * ((features - probabilities @ features / n) ** 2).sum(axis=1)
    if not (terms.curves and gains.worth):
        return expected
    clusters = max(min(4 * round(n), _MOST_DISTANCES // len(points)), _FEWEST_CLUSTERS)
    centres, totals = points, probabilities
    if len(points) > clusters:
        centres, totals, _ = condense(points, probabilities, clusters)
    for curve, factor in terms.curves:
        expected += factor / gains.worth * weighted_sums(points, centres, totals, curve)
    return expected


def _compressed(features: Floats) -> Floats:
    """As few columns as keep every distance between rows."""
    if not features.size:
        return features
    basis, strengths, _ = np.linalg.svd(features - features.mean(axis=0), full_matrices=False)
    return (basis * strengths)[:, strengths > 1e-6 * np.linalg.norm(features)]


def _cap(curve: Variogram, diameter: float) -> float:
    """The distance beyond which the variogram is flat, or no pair lies."""
    if curve.kernel == "spherical":
        return min(curve.range, diameter)
    distances = diameter * np.geomspace(1e-9, 1, 2000)
    heights = curve.structured(distances)
    return float(distances[np.argmax(heights >= heights[-1] * (1 - _FLAT))])


def _fitted(curve: Variogram, cap: float, factor: float) -> Floats:
    """A polynomial in t - 1/2 that is 0 at t = 0, where t is distance / cap or, if needed, its root."""
    t = (1 + chebyshev.chebpts2(200)) / 2
    basis = np.vander(t - 0.5, _COEFFICIENTS, increasing=True)
    targets = factor * np.column_stack([curve.structured(cap * t), curve.structured(cap * t**2)])
    fits = np.linalg.lstsq(basis[:, 1:] - basis[0, 1:], targets)[0]
    fits = np.vstack([-basis[0, 1:] @ fits, fits])
    rooted = int(np.abs(basis @ fits - targets).max(axis=0).argmin())
    return np.r_[rooted, fits[:, rooted]]


@inlined
def planar_lanes(gains: Gains, unit: int, columns: Floats, offset: int, squared: Lanes) -> Lanes:
    """Add the squared distances on the first two axes, from a unit to the lanes of `columns` at `offset`."""
    start = unit * gains.values.shape[1]
    across = repeat(gains.values, start) - load(columns, offset)
    up = repeat(gains.values, start + 1) - load(columns, columns.shape[1] + offset)
    return multiply_add(across, across, multiply_add(up, up, squared))


@inlined
def distance_lanes(gains: Gains, unit: int, columns: Floats, offset: int) -> Lanes:
    """Squared distances on all axes of space."""
    return planar_lanes(
        gains,
        unit,
        columns,
        offset,
        _squared_lanes(gains.values, unit, columns, offset, index(2), gains.axes),
    )


@inlined
def curve_lanes(curves: Floats, start: int, t: Lanes) -> Lanes:
    """The polynomial that begins at element `start` of the table."""
    x, value = t - filled_like(t, 0.5), repeat_like(t, curves, start + _CURVE_WIDTH - 1)
    for place in range(_CURVE_WIDTH - 2, 1, -1):
        value = multiply_add(value, x, repeat_like(t, curves, start + place))
    return value


@inlined
def gain_lanes(gains: Gains, unit: int, columns: Floats, offset: int) -> Lanes:
    distance = root(distance_lanes(gains, unit, columns, offset))
    features = _squared_lanes(gains.values, unit, columns, offset, gains.axes, gains.values.shape[1])
    return gain_at(gains, distance, features)


@inlined
def gain_at(gains: Gains, distance: Lanes, features: Lanes) -> Lanes:
    """The gain of pairs at these distances, whose features have these squared distances."""
    gain, start = multiply_add(distance, filled_like(distance, gains.slope), features), index(0)
    while start < gains.curves.size:
        t = least(distance * repeat_like(distance, gains.curves, start), filled_like(distance, 1.0))
        gain = gain + curve_lanes(
            gains.curves, start, root(t) if first(repeat(gains.curves, start + 1)) > 0 else t
        )
        start += _CURVE_WIDTH
    return gain


@inlined
def _squared_lanes(values: Floats, unit: int, columns: Floats, offset: int, axis: int, end: int) -> Lanes:
    squared = filled(0.0)
    while axis < end:
        gap = load(columns, axis * columns.shape[1] + offset) - repeat(values, unit * values.shape[1] + axis)
        squared = multiply_add(gap, gap, squared)
        axis += 1
    return squared
