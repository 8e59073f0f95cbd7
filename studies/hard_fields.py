"""Made-up frames and variables, of kinds on which intervals tend to fail."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from graphsearch.base.arrays import Floats
from studies.surfaces import patches, smooth_trends

_WAVES = 300


def made_up_frames(rng: np.random.Generator) -> dict[str, Floats]:
    """Places of 4,000 units each: a grid, a town with sparse outskirts, and villages."""
    grid = np.indices((80, 50)).reshape(2, -1).T * 1.0
    radius, angle = rng.lognormal(0, 0.9, 4000), rng.uniform(0, 2 * np.pi, 4000)
    centres, widths = rng.random((15, 2)), rng.uniform(0.005, 0.08, 15)
    village = rng.choice(15, 4000, p=rng.dirichlet(np.ones(15)))
    return {
        "grid": grid,
        "town": radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]),
        "villages": centres[village] + widths[village, None] * rng.standard_normal((4000, 2)),
    }


def random_fields(
    places: Floats, scale: float, smoothness: float, rng: np.random.Generator, count: int
) -> Floats:
    """Matérn fields as sums of random waves, standardised over the frame."""
    fields = []
    for _ in range(count):
        frequencies = (
            rng.standard_normal((2, _WAVES)) / np.sqrt(rng.chisquare(2 * smoothness, _WAVES)) / scale
        )
        fields.append(np.cos(places @ frequencies + rng.uniform(0, 2 * np.pi, _WAVES)).sum(axis=1))
    return _standardised(np.column_stack(fields))


def made_up_variables(places: Floats, rng: np.random.Generator, count: int) -> pd.DataFrame:
    """`count` variables of each kind. The columns are labelled by kind."""
    low, high = np.quantile(places, [0.02, 0.98], axis=0)
    places, shape = (places - low) / (high - low).max(), (len(places), count)

    def smooth() -> Floats:
        return random_fields(places, 0.15, 2.5, rng, count)

    def gradient() -> Floats:
        return _standardised(places @ rng.standard_normal((2, count)))

    def heights(least: float, most: float) -> Floats:
        return rng.uniform(least, most, count) * rng.choice([-1, 1], count)

    def noise() -> Floats:
        return rng.standard_normal(shape)

    from_pond = cdist(places, places[rng.integers(len(places), size=count)]).argsort(axis=0).argsort(axis=0)
    from_middle = _standardised(np.linalg.norm(places - np.median(places, axis=0), axis=1)[:, None])
    kinds = {
        "smooth": np.where(np.arange(count) % 2, smooth(), smooth_trends(places, rng, count)),
        "long range": random_fields(places, 0.25, 0.5, rng, count),
        "half noise": random_fields(places, 0.25, 0.5, rng, count) + noise(),
        "pure noise": noise(),
        "rough outskirts": smooth() + 0.4 * np.clip(from_middle, 0, 3) * noise(),
        "patches": 3 * patches(places, rng, count) + 0.5 * noise(),
        "ponds": gradient() + heights(1, 3) * (from_pond < len(places) * rng.uniform(0.004, 0.025, count)),
        "odd plots": gradient() + heights(1, 3) * (rng.random(shape) < rng.uniform(0.005, 0.03, count)),
        "steps": gradient() + heights(1, 4) * (smooth() > rng.uniform(0, 1.8, count)),
        "outliers": smooth() + heights(4, 10) * (rng.random(shape) < rng.uniform(0.003, 0.015, count)),
        "present or absent": 1.0 * (smooth() + 0.3 * noise() > rng.uniform(0, 1.2, count)),
        "exponentials of smooth fields": np.exp(smooth() * rng.uniform(0.5, 1.5, count)),
        "skewed and rough": np.exp(random_fields(places, 0.05, 0.5, rng, count)),
        "half zeros": np.maximum(smooth(), 0) * np.exp(0.5 * noise()),
    }
    return pd.DataFrame(np.hstack(list(kinds.values())), columns=np.repeat(list(kinds), count))


def curves_in_size(sizes: Floats) -> pd.DataFrame:
    """Variables that are exact functions of the size."""
    ratio = sizes / np.median(sizes)
    curves = [ratio**power for power in (-2, -1, 0.5, 2, 3)] + [np.log1p(ratio), ratio + (ratio > 1.3)]
    return pd.DataFrame(np.column_stack(curves), columns=["curves in the size"] * len(curves))


def _standardised(columns: Floats) -> Floats:
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)
