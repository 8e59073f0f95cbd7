"""What an estimate's reader must be told: the estimator's limits, the assumptions, and weak spots."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.estimation.estimators.linear import SMALL_DOMAIN
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import NOT_EVALUATED
from graphsearch.estimation.requests import Request
from graphsearch.estimation.variance.design_based import MODEL, NEIGHBOURHOOD, REPLICATES
from graphsearch.estimation.variance.model import MODEL_NOTE
from graphsearch.estimation.weighting.sample import WeightedSample

_LOCAL_LIMITS = (
    "It is approximate, because one sample of this design has no unbiased variance estimator: it tends to be "
    "too large for smooth variables and large sampling fractions, and intervals cover too rarely for skewed "
    "variables. Replicates give an unbiased one."
)
_METHODS = {
    "neighbours": f"Standard errors: local neighbourhoods, after Grafström and Schelin. {_LOCAL_LIMITS}",
    "local-mean": f"Standard errors: local neighbourhoods, after Stevens and Olsen. {_LOCAL_LIMITS}",
    "srs": "Standard errors: the formula for simple random sampling. It gives no credit for spread, so it is "
    "usually too large.",
    MODEL: MODEL_NOTE,
    REPLICATES: "Standard errors: between independent replicates. With full response the variance of a "
    "total is estimated without bias, but few replicates make it unstable and the intervals wide.",
}


_PROBES, _RANDOM_SAMPLES = 2000, 20


def population(sample: WeightedSample) -> str | None:
    """The part of the frame that the estimates describe; None for all of it."""
    planned, cycles = covered_part(sample.graph), sample.graph.cycles
    if sample.covered.all():
        return planned
    limits = []
    if absent := [cycle.stratum for cycle, copies in zip(cycles, sample.copies, strict=True) if not copies]:
        limits.append(f"outside stratum {listing(absent)}")
    if not sample.visits.reached[sample.copies[sample.graph.stratum_numbers] > 0].all():
        limits.append("on the stretch of the cycle that the crew reached")
    units = f"the {sample.covered.sum():,} units {' and '.join(limits)}"
    return f"{units}, of {planned or f'{len(sample.covered):,}'}"


def assumptions(request: Request, readings: Sequence[Reading], method: str, lines: pd.DataFrame) -> list[str]:
    samples, first = [reading.sample for reading in readings], readings[0]
    notes = [f"The figures are {request.contrast}."] if request.contrast else []
    if first.sample.covered.all() and (described := population(first.sample)):
        notes.append(f"These estimates describe only {described}.")
    notes.append(_METHODS[method])
    few = any(1 < s.varying[own].sum() <= NEIGHBOURHOOD for s in samples for own in s.lists)
    if few and method not in ("srs", REPLICATES):
        notes.append(f"Where a stratum has at most {NEIGHBOURHOOD} random sites, the srs formula is used.")
    if ((lines["part"] == "domain") & lines["measured"].between(2, SMALL_DOMAIN)).any():
        notes.append(
            f"The mean or proportion of a domain with at most {SMALL_DOMAIN} sites gets no credit for spread."
        )
    return [*notes, *_weighting(request, readings), *_fieldwork(samples)]


def _weighting(request: Request, readings: Sequence[Reading]) -> Iterator[str]:
    first, unit = readings[0], request.graph.population.extent_unit
    if request.assist:
        yield (
            f"Regression on {', '.join(request.assist)} assists the estimates. It adds a small bias, which "
            "shrinks with n, and a poor fit costs only precision."
        )
    elif any(reading.by_extent.calibrates for reading in readings):
        yield (
            "The weights are unequal, so means are calibrated on what the frame knows of the units' number "
            "and size. Totals are not, so a mean need not be the total over the number of units."
        )
    if first.has_extents:
        things = "pixels" if getattr(request.graph.population.footprints, "always_within", False) else "units"
        sums = f"Counts are of {things}" if first.counted else f"Totals add up the {things}' values"
        if request.density and not first.counted:
            sums = f"Totals take the variable as measured per {unit}"
        elif not first.counted:
            sums += f"; if the variable is measured per {unit}, give --density"
        yield f"Means and proportions weigh each unit by its extent, in {unit}. {sums}."


def _fieldwork(samples: Sequence[WeightedSample]) -> Iterator[str]:
    cycles = samples[0].graph.cycles
    reserves = sum(max(len(own) - cycles[s.strata[own[0]]].n, 0) for s in samples for own in s.lists)
    non_target, missed = (sum(getattr(s, kind).sum() for s in samples) for kind in ("non_target", "missed"))
    if reserves and any(sample.stops for sample in samples):
        yield (
            f"Reserves used: {reserves}. The weights allow for going on until enough sites were measured. If "
            "the number of reserves was set beforehand, give --stopping fixed."
        )
    elif reserves:
        yield f"Reserves used: {reserves}. The probabilities are those of the longer sample."
    if reserves > non_target + missed:
        yield "More reserves have values than sites failed. Mark any not visited as unused."
    if any(sample.visits.cut_short for sample in samples):
        yield (
            "The survey was cut short. The probabilities are those of the list's first sites; this assumes "
            "that the crew did not stop because of what it found."
        )
    if non_target:
        yield (
            f"Non-target sites: {non_target}. They count as zeros in totals, and means are over the "
            "estimated number of target units."
        )
    if missed:
        yield (
            f"Non-response sites: {missed}. Their weight goes to the measured sites of their stratum. This "
            "assumes that they are in the target population and missing at random; if not, the estimate is "
            "biased in a way that the interval does not show."
        )


def cautions(request: Request, readings: Sequence[Reading], method: str, lines: pd.DataFrame) -> list[str]:
    """Weak spots of this survey, and of these `lines` of its table, one for each part."""
    sample, found = readings[0].sample, []
    if not sample.covered.all():
        found.append(
            f"These estimates describe only {population(sample)}. Nothing was measured in the rest, so "
            "nothing can stand in for it."
        )
    for reading in readings:
        found += _weak_spots(request, reading.sample, method)
    parts = list(zip(readings[0].parts, lines.itertuples(), strict=True))
    if single := [p.name for p, line in parts if line.measured == 1 and pd.isna(line.mean_standard_error)]:
        found.append(f"Only one site was measured in {listing(single)}, so its mean has no standard error.")
    sampled = [(p, line) for p, line in parts if sample.varying[(p.within or p).inside].any()]
    if flat := [part.name for part, line in sampled if _is_flat(line, request.contrast is not None)]:
        found.append(
            f"A standard error is zero for {listing(flat)}, because the weighted values do not vary in this "
            "sample. That does not show that the estimate is exact."
        )
    return list(dict.fromkeys(found))


def _weak_spots(request: Request, sample: WeightedSample, method: str) -> Iterator[str]:
    lonely = sample.lonely_strata() if method != REPLICATES else np.flatnonzero(sample.copies == 1).tolist()
    if lonely:
        one = "replicate" if method == REPLICATES else "random site"
        yield (
            f"{_named(sample, lonely)} rests on one {one}, from which no variance can be estimated. "
            "The square of its estimate stands in, which overstates the standard error. Use more sites or "
            "replicates."
        )
    if (lost := sample.missed & ~sample.random).any():
        yield (
            f"Certain sites gave no response: id {listing(sample.sites['id'][lost].unique())}. The stratum's "
            "other sites stand in for them, in proportion to any size, which is poor if they are unusual."
        )
    if len(skipped := sample.visits.skipped):
        yield (
            f"Sites are {NOT_EVALUATED} although the list was not simply cut short: "
            f"{request.returned.places(skipped)}. The others of their stratum stand in for them. If the crew "
            "chose which to leave out, the estimate is biased in a way that the interval does not show."
        )
    windows = [h for h in sample.visits.cut_short if sample.copies[h] and _is_clumped(sample, h)]
    if windows:
        yield (
            f"{_named(sample, windows)} was cut short, and its sites are not spread: they leave more of "
            "the frame far from any site than most random samples do. The estimate is less precise than "
            "planned."
        )


def _is_clumped(sample: WeightedSample, stratum: int) -> bool:
    graph, rng = sample.graph, np.random.default_rng(0)
    cycle, points = graph.cycles[stratum], graph.population.points
    sites, chances = np.unique(sample.rows[sample.strata == stratum]), cycle.inclusion_probabilities / cycle.n
    probes = points[rng.choice(cycle.order, _PROBES, p=chances)]
    random = [rng.choice(cycle.order, len(sites), replace=False, p=chances) for _ in range(_RANDOM_SAMPLES)]
    own, *others = (scipy.spatial.KDTree(points[rows]).query(probes)[0].mean() for rows in [sites, *random])
    return bool(own > np.median(others))


def _named(sample: WeightedSample, strata: Sequence[int]) -> str:
    labels = [sample.graph.cycles[number].stratum for number in strata]
    return "The sample" if labels == [None] else f"Stratum {listing(labels)}"


def _is_flat(line: Any, contrast: bool) -> bool:
    # The interval of a proportion is never empty, but that of its change can be.
    flat_mean = (pd.isna(line.category) or contrast) and line.mean_standard_error <= 1e-12 * abs(line.mean)
    return bool(flat_mean or line.standard_error <= 1e-12 * abs(line.total))
