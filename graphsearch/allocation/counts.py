"""Each stratum's n: as given, in proportion, or by Neyman's allocation."""

import heapq
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphsearch.allocation.costs import cost_factors
from graphsearch.allocation.probabilities import column_sizes, existing_units
from graphsearch.allocation.strata import Members, same_labels, strata_advice, strata_of
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, setting
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey


def stratum_counts(
    population: Population, survey: Survey, n: Any, members: Members, sizes: Floats
) -> dict[str | None, int]:
    if isinstance(n, Mapping):
        return _given_counts(n, members, strata_advice(population, survey.strata))
    assert isinstance(n, int)
    if None in members:
        return {None: n}
    existing = existing_units(population, survey)
    held, least, most = count_limits(survey, members, existing)
    if not least.sum() <= n <= most.sum():
        needs = f"{survey.min_n} units (`min_n`), and " if survey.min_n > 1 else ""
        panels = f", and enough units for {survey.panels} panels" if survey.panels > 1 else ""
        raise InputError(
            f"n = {n} cannot be shared among {len(members)} strata: each needs {needs}at least one site "
            f"that is not an existing site{panels}. Choose n from {least.sum()} to {most.sum()}."
            + strata_advice(population, survey.strata),
            code="n-out-of-range",
        )
    # A stratum needs two random sites to show its variance, so the rules that choose sizes give it two.
    chosen_here = survey.allocate is not None or survey.strata_count is not None or survey.cost is not None
    if chosen_here and not survey.min_n and (two := np.minimum(held + 2, most)).sum() <= n:
        least = two
    if survey.allocate is None:
        how = "in proportion"
        counts = _proportional(n, np.array([sizes[rows].sum() for rows in members.values()]), least, most)
    else:
        how = f"by Neyman's rule from '{survey.allocate}'"
        free = [rows[~existing[rows]] for rows in members.values()]
        weights = _neyman_weights(population, survey.allocate, survey.size, free)
        factors = cost_factors(population, survey)
        weights *= [factors[rows].mean() for rows in members.values()]
        counts = held + neyman_counts(n - int(held.sum()), weights, least - held, most - held)
    how += ", allowing for costs" * (survey.cost is not None and survey.cost_exponent > 0)
    shared = dict(zip(members, counts.tolist(), strict=True))
    note("allocated", f"Allocated {how}: " + listing((f"{label}={n}" for label, n in shared.items()), 40))
    return shared


def sample_size_range(population: Population, survey: Survey) -> tuple[int, int]:
    """The least and the greatest single n that can be allocated among these eligible units."""
    members = strata_of(population, survey.strata)
    _, least, most = count_limits(survey, members, existing_units(population, survey))
    return int(least.sum()), int(most.sum())


def neyman_counts(n: int, weights: Floats, least: Ints, most: Ints) -> Ints:
    """The whole numbers within these bounds that sum to n and minimise the sum of weights**2 / counts.

    The sum is convex, so it is exact to give each further unit to the stratum that gains most by it.
    """
    counts, tops, squares = least.tolist(), most.tolist(), (weights / (weights.max() or 1)) ** 2

    def claim(stratum: int) -> tuple[float, float, int]:
        held = counts[stratum]
        return -squares[stratum] / max(held * (held + 1), 1e-300), held / tops[stratum], stratum

    claims = sorted(claim(stratum) for stratum in np.flatnonzero(least < most).tolist())
    for _ in range(n - sum(counts)):
        stratum = heapq.heappop(claims)[-1]
        counts[stratum] += 1
        if counts[stratum] < tops[stratum]:
            heapq.heappush(claims, claim(stratum))
    return np.array(counts, dtype=np.int64)


def count_limits(survey: Survey, members: Members, existing: np.ndarray) -> tuple[Ints, Ints, Ints]:
    """Each stratum's existing sites, and its least and greatest n."""
    units = np.array([len(rows) for rows in members.values()])
    held = np.array([existing[rows].sum() for rows in members.values()])
    least = np.minimum(np.maximum(held + 1, survey.min_n), units)
    return held, least, np.maximum(held + (units - held) // survey.panels, least)


def _neyman_weights(population: Population, proxy: str, size: str | None, strata: list[Ints]) -> Floats:
    """N_h S_h; with unequal sizes, the like for a draw in proportion to size."""
    sizes = column_sizes(population, size)
    ratios, weights = population.numbers(proxy) / sizes, np.zeros(len(strata))
    # On cells and pieces, a variable is measured for each unit of area or length.
    sizes = sizes if population.extents is None else sizes * population.extents
    for number, rows in enumerate(strata):
        size_of, ratio = sizes[rows], ratios[rows]
        if len(rows) > 1 and np.ptp(ratio) > 1e-12 * np.abs(ratio).max():
            spread = np.average((ratio - np.average(ratio, weights=size_of)) ** 2, weights=size_of)
            weights[number] = size_of.sum() * np.sqrt(spread * len(rows) / (len(rows) - 1))
    if not weights.any():
        raise InputError(
            f"{setting('allocate', proxy)}: the column does not vary within any stratum, or only as `size` "
            "does, so it favours no allocation. Choose a column that resembles what will be measured."
        )
    return weights


def _given_counts(given: Mapping[str, int], members: Members, advice: str) -> dict[str | None, int]:
    if None in members:
        raise InputError("A sample size for each stratum needs `strata=COLUMN`.")
    missing = [label for label in members if label not in given]
    # The units of a stratum with n = 0 have been left out already, unless it is misspelt.
    strangers = [
        label
        for label, n in given.items()
        if label not in members and (n or same_labels(label, list(map(str, missing))))
    ]
    if missing or strangers:
        hint = " To leave a stratum out, give it n = 0." if missing else ""
        raise InputError(
            "The strata in `n` are not the frame's. In `n` but not in the frame: "
            f"{listing(strangers) or 'none'}. In the frame but not in `n`: "
            f"{listing(missing) or 'none'}.{advice or hint}",
            code="strata-mismatch",
        )
    return {label: given[str(label)] for label in members}


def _proportional(n: int, shares: Floats, least: Ints, most: Ints) -> Ints:
    """Largest remainders of quotas that are proportional wherever the bounds allow."""
    low, high = 0.0, float((most / shares).max())
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(shares * middle, least, most).sum() < n else (low, middle)
    quotas = np.clip(shares * high, least, most)
    counts = np.floor(quotas + 1e-9).astype(np.int64)
    counts[np.argsort(counts - quotas, kind="stable")[: n - counts.sum()]] += 1
    return counts
