"""A map against the classes found on the ground: its confusion matrix and its accuracies."""

import numpy as np
import pandas as pd

from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import proportion
from graphsearch.estimation.estimators.statistics import Statistic, labels, named
from graphsearch.estimation.variance.linearised import Figures, Linearised
from graphsearch.estimation.variance.uncertainty import Uncertainty


def _overall(reading: Reading, part: Part) -> list[Linearised]:
    right = (reading.values * reading.mapped).sum(axis=1, keepdims=True)
    return [proportion(reading.by_extent, right.repeat(len(reading.classes), axis=1), part)]


def _users(reading: Reading, part: Part) -> list[Linearised]:
    # Each class rests on its own number of sites, and so has its own degrees of freedom.
    pairs = zip(reading.values.T[..., None], reading.mapped.T[..., None], strict=True)
    return [proportion(reading.by_extent, found * mapped, part, mapped) for found, mapped in pairs]


def _producers(reading: Reading, part: Part) -> list[Linearised]:
    """Wherever the map has another class, there may be omissions that no site met."""
    return [
        proportion(
            reading.by_extent, found * mapped, part, found, strays=(reading.measured - mapped) * (1 - found)
        )
        for found, mapped in zip(reading.values.T[..., None], reading.mapped.T[..., None], strict=True)
    ]


ACCURACIES: dict[str, Statistic] = {
    "overall_accuracy": _overall,
    "users_accuracy": _users,
    "producers_accuracy": _producers,
}


def confusion_table(reading: Reading, uncertainty: Uncertainty) -> pd.DataFrame:
    """For each part, mapped class and class on the ground: the sites, and their share of the part."""
    count, shares, sites = len(reading.classes), [], []
    # Pairs that no site has are all alike, so one empty column stands for them.
    mapped, (sites_of, found_as) = reading.mapped.argmax(axis=1), np.nonzero(reading.values)
    met, columns = np.unique(mapped[sites_of] * count + found_as, return_inverse=True)
    cells = np.zeros((len(mapped), len(met) + 1))
    cells[sites_of, columns] = reading.values[sites_of, found_as]
    column_of = np.full(count**2, len(met))
    column_of[met] = np.arange(len(met))
    for part in reading.parts:
        shares.append(proportion(reading.by_extent, cells, part))
        sites.append((cells[part.members] > 0).sum(axis=0)[column_of])
    found = (Figures(*(f[column_of] for f in figures)) for figures in uncertainty.figures(shares))
    table = pd.DataFrame(labels(reading.parts, reading.classes * count))
    table.insert(
        len(table.columns) - 2, "mapped", list(np.repeat(reading.classes, count)) * len(reading.parts)
    )
    return table.assign(measured=np.concatenate(sites), **named("share", found))
