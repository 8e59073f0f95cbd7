"""A map against the classes found on the ground: its confusion matrix and its accuracies."""

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import Figures, proportion, share_figures
from graphsearch.estimation.estimators.totals import labels, named
from graphsearch.estimation.variance.uncertainty import Uncertainty

ACCURACIES = ("overall_accuracy", "users_accuracy", "producers_accuracy")


def accuracy_columns(reading: Reading, mapped: Floats, uncertainty: Uncertainty) -> dict[str, Floats]:
    """Columns for the main table. `mapped` marks each site's class on the map, as `reading.values` does."""
    estimator, right, count = reading.by_extent, reading.values * mapped, len(reading.classes)
    shares = []
    for part in reading.parts:
        shares.append(proportion(estimator, right.sum(axis=1, keepdims=True), part))
        # Each class rests on its own number of sites, and so has its own degrees of freedom.
        for among in (mapped, reading.values):
            shares += [proportion(estimator, right[:, [k]], part, among[:, [k]]) for k in range(count)]
    found = np.array(list(share_figures(uncertainty, shares))).reshape(len(reading.parts), -1, 4)
    blocks = found[:, [0] * count], found[:, 1 : 1 + count], found[:, 1 + count :]
    columns: dict[str, Floats] = {}
    for name, block in zip(ACCURACIES, blocks, strict=True):
        columns |= named(name, (Figures(*own.T) for own in block))
    return columns


def confusion_table(reading: Reading, mapped: Floats, uncertainty: Uncertainty) -> pd.DataFrame:
    """For each part, mapped class and class on the ground: the sites, and their share of the part."""
    count, shares, sites = len(reading.classes), [], []
    # Pairs that no site has are all alike, so one empty column stands for them.
    pairs = mapped.argmax(axis=1) * count + reading.values.argmax(axis=1)
    met = np.unique(pairs[reading.sample.measured])
    cells = (pairs[:, None] == np.r_[met, -1]) * reading.measured
    column_of = np.full(count**2, len(met))
    column_of[met] = np.arange(len(met))
    for part in reading.parts:
        shares.append(proportion(reading.by_extent, cells, part))
        sites.append(cells[part.members].sum(axis=0).astype(int)[column_of])
    found = (Figures(*(f[column_of] for f in own)) for own in share_figures(uncertainty, shares))
    table = pd.DataFrame(labels(reading.parts, reading.classes * count))
    table.insert(
        len(table.columns) - 2, "mapped", list(np.repeat(reading.classes, count)) * len(reading.parts)
    )
    return table.assign(measured=np.concatenate(sites), **named("share", found))
