"""Estimated totals and their variances in one stratum, allowing for non-response and replicates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.arrays import Floats
from graphsearch.errors import InputError
from graphsearch.estimation.returns import MEASURED, NON_RESPONSE
from graphsearch.estimation.variances import CERTAIN, estimate_variance


class Totals(NamedTuple):
    """For V variables: totals, variances, and the number of sites or replicates behind the variances."""

    totals: Floats
    variances: Floats
    behind: int


def stratum_totals(sites: pd.DataFrame, values: Floats, points: Floats, method: str | None) -> Totals:
    """Totals of `values` (one line a site, zero unless measured). With no method, variances are left at 0."""
    replicates = [
        _sample_totals(sites.iloc[lines], values[lines], points, None if method == "replicates" else method)
        for lines in sites.groupby("replicate").indices.values()
    ]
    totals, count = np.array([one.totals for one in replicates]), len(replicates)
    if method == "replicates":
        return Totals(totals.mean(axis=0), totals.var(axis=0, ddof=1) / count, count)
    variances = sum(one.variances for one in replicates) / count**2
    return Totals(totals.mean(axis=0), np.asarray(variances), sum(one.behind for one in replicates))


def donors_of(sites: pd.DataFrame) -> np.ndarray:
    """The measured sites that stand in for non-response: those drawn by chance, if there are any."""
    measured = (sites["status"] == MEASURED).to_numpy()
    by_chance = measured & (sites["probability"].to_numpy() < CERTAIN)
    return by_chance if by_chance.any() else measured


def _sample_totals(sites: pd.DataFrame, values: Floats, points: Floats, method: str | None) -> Totals:
    probabilities = sites["probability"].to_numpy()
    missed, donors = (sites["status"] == NON_RESPONSE).to_numpy(), donors_of(sites)
    z = _expanded(values, 1 / probabilities, missed, donors, sites["id"])
    random = probabilities < CERTAIN
    variances = np.zeros(values.shape[1])
    if method is not None and missed.any() and donors.sum() == 1:
        # Copies of a single value would look like perfect agreement.
        return Totals(z.sum(axis=0), z[missed | random | donors].sum(axis=0) ** 2, 1)
    if method is not None:
        places = points[sites["row"].to_numpy()[random]]
        variances = estimate_variance(method, places[None], probabilities[None, random], z[None, random])[0]
        if certain := int((missed & ~random).sum()):
            # A certain site adds no sampling error, but its stand-in value is a guess.
            variances += certain * (1 + certain / donors.sum()) * values[donors].var(axis=0, ddof=1)
    return Totals(z.sum(axis=0), variances, int(random.sum() or donors.sum()))


def _expanded(
    values: Floats, weights: Floats, missed: np.ndarray, donors: np.ndarray, ids: pd.Series
) -> Floats:
    """Terms that sum to the total with the donors' weights raised, and that vary as that total does."""
    if not missed.any():
        return values * weights[:, None]
    if not donors.any():
        raise InputError(
            f"No site was measured in the stratum of id {ids.iloc[0]}, so nothing can stand in for its "
            "non-response. Measure a reserve there."
        )
    mean = np.average(values[donors], axis=0, weights=weights[donors])
    raised = 1 + weights[missed].sum() / weights[donors].sum()
    linearised = np.where(donors[:, None], mean + raised * (values - mean), values)
    linearised[missed] = mean
    return linearised * weights[:, None]
