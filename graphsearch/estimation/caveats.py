"""What an estimate's reader must be told: the estimator's limits, the assumptions, and weak spots."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.base.notices import Notice
from graphsearch.estimation.analysis import Analysis
from graphsearch.estimation.estimators.linear import SMALL_DOMAIN
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import NOT_EVALUATED
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variance.design_based import MODEL, NEIGHBOURHOOD, REPLICATES
from graphsearch.estimation.variance.model import MODEL_NOTE
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stages import Stage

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
FEWEST_SITES = 5  # In a domain, for a useful interval.


def caution(code: str, text: str, rows: Iterable[int] = ()) -> Notice:
    return Notice(code, "warning", text, rows=tuple(rows))


def population(sample: WeightedSample) -> str | None:
    """The part of the frame that the estimates describe; None for all of it."""
    frame, covered = sample.frame, sample.covered
    planned = None if frame.graph is None else covered_part(frame.graph)
    if covered.all():
        return planned
    limits = []
    if absent := [label for label, copies in zip(frame.labels, sample.copies, strict=True) if not copies]:
        limits.append(f"outside stratum {listing(absent)}")
    if not covered[sample.copies[frame.strata] > 0].all():
        limits.append("on the stretch of the cycle that the crew reached")
    return f"the {covered.sum():,} units {' and '.join(limits)}, of {planned or f'{len(covered):,}'}"


def assumptions(survey: FinishedSurvey, analysis: Analysis) -> list[Notice]:
    samples, method, notes = [reading.sample for reading in analysis.readings], analysis.method, {}
    if survey.panels.contrast:
        notes["contrast"] = f"The figures are {survey.panels.contrast}."
    if samples[-1].covered.all() and (described := population(samples[-1])):
        notes["part-of-frame"] = f"These estimates describe only {described}."
    notes["variance-method"] = _METHODS[method]
    counts = [s.stages[0].varying[members].sum() for s in samples for members in s.stages[0].lists]
    if method not in ("srs", REPLICATES) and any(1 < count <= NEIGHBOURHOOD for count in counts):
        notes["small-strata"] = (
            f"Where a stratum has at most {NEIGHBOURHOOD} random sites, the srs formula is used."
        )
    crossing = [part for part in analysis.parts if part.within is not None]
    if any(1 < part.members.sum() <= SMALL_DOMAIN for part in crossing):
        notes["small-domains"] = (
            f"The mean or proportion of a domain with at most {SMALL_DOMAIN} sites gets no credit for spread."
        )
    if not survey.request.assist and any(part.units is not None for part in crossing):
        notes["domain-sizes"] = (
            "The frame gives each domain's size, so a domain's total is its mean times its size. These "
            "totals need not add up to the whole's."
        )
    notes |= _weighting(survey, analysis.readings) | _fieldwork(samples)
    return [Notice(code, "note", text) for code, text in notes.items()]


def _weighting(survey: FinishedSurvey, readings: Sequence[Reading]) -> dict[str, str]:
    first, request, notes = readings[0], survey.request, {}
    if request.assist:
        notes["regression"] = (
            f"Regression on {', '.join(request.assist)} assists the estimates. It adds a small bias, which "
            "shrinks with n, and a poor fit costs only precision."
        )
    elif any(reading.by_extent.calibrates for reading in readings):
        notes["calibration"] = (
            "The weights are unequal, so means are calibrated on what the frame knows of the units' number "
            "and size. Totals are not, so a mean need not be the total over the number of units."
        )
    if all(reading.binary for reading in readings):
        notes["zero-or-one"] = "The values are all 0 or 1, so the intervals are those of a proportion."
    if unit := first.extent_unit:
        grouped = getattr(first.sample.frame.population.footprints, "always_within", False)
        things = "pixels" if grouped else "units"
        sums = f"Counts are of {things}" if first.counted else f"Totals add up the {things}' values"
        if request.density and not first.counted:
            sums = f"Totals take the variable as measured per {unit}"
        elif not first.counted:
            sums += f"; if the variable is measured per {unit}, give `density=True`"
        notes["extents"] = f"Means and proportions weigh each unit by its extent, in {unit}. {sums}."
    return notes


def _fieldwork(samples: Sequence[WeightedSample]) -> dict[str, str]:
    stages, notes = [stage for sample in samples for stage in sample.stages], {}
    reserves = sum(
        max(len(members) - stage.frame.graph.cycles[stratum].n, 0)
        for stage in stages
        if stage.frame.graph
        for members, stratum in zip(stage.lists, stage.list_strata, strict=True)
    )
    non_target, missed = (sum(getattr(s, kind).sum() for s in stages) for kind in ("non_target", "missed"))
    if reserves:
        notes["reserves-used"] = f"Reserves used: {reserves}. " + (
            "The weights allow for going on until enough sites were measured. If the number of reserves was "
            'set beforehand, give `stopping="fixed"`.'
            if any(stage.stops for stage in stages)
            else "The probabilities are those of the longer sample."
        )
    if reserves > non_target + missed:
        notes["spare-reserves"] = (
            "More reserves have values than sites failed. Mark any not visited as unused."
        )
    if any(stage.visits.cut_short for stage in stages):
        notes["cut-short"] = (
            "The survey was cut short. The probabilities are those of the list's first sites; this assumes "
            "that the crew did not stop because of what it found."
        )
    if non_target:
        notes["non-target"] = (
            f"Non-target sites: {non_target}. They count as zeros in totals, and means are over the "
            "estimated number of target units."
        )
    if missed:
        notes["non-response"] = (
            f"Non-response sites: {missed}. Their weight goes to the measured sites of their stratum. This "
            "assumes that they are in the target population and missing at random; if not, the estimate is "
            "biased in a way that the interval does not show."
        )
    return notes


def cautions(survey: FinishedSurvey, analysis: Analysis, rows: pd.DataFrame) -> Iterator[Notice]:
    """Weak spots of this survey, and of these `rows` of its table, one for each part."""
    sample = analysis.readings[-1].sample
    if not sample.covered.all():
        yield caution(
            "part-not-measured",
            f"These estimates describe only {population(sample)}. Nothing was measured in the rest, so "
            "nothing can stand in for it.",
        )
    for reading in analysis.readings:
        yield from _weak_spots(survey, reading.sample.stages[0], analysis.method)
    parts = list(zip(analysis.parts, rows.itertuples(), strict=True))
    if single := [part.name for part, row in parts if row.measured == 1 and pd.isna(row.mean_standard_error)]:
        text = f"Only one site was measured in {listing(single)}, so its mean has no standard error."
        yield caution("one-site", text)
    domains = [
        (part, row) for part, row in parts if part.kind == "domain" and sample.varying[part.inside].any()
    ]
    if few := [
        f"'{part.label}' ({row.measured})" for part, row in domains if 1 < row.measured < FEWEST_SITES
    ]:
        yield caution(
            "few-sites",
            f"These domains have fewer than {FEWEST_SITES} measured sites, which is too few for a useful "
            f"interval: {listing(few)}. Merge them with others, or make them strata in the next design.",
        )
    for column, labels, _, of_units in analysis.readings[-1].domains:
        if of_units is not None and (unmet := sorted(set(of_units[sample.covered]).difference(labels))):
            text = f"No site was measured where '{column}' is {listing(unmet)}, so that has no estimate."
            yield caution("domain-without-sites", text)
    reading = analysis.readings[-1]
    per_unit = reading.summing is reading.by_unit and not (reading.counted or reading.binary)
    if sample.point and not sample.point.pixel and reading.extent_unit and per_unit:
        yield caution(
            "total-of-points",
            "The sites are points within cells or pieces of line, so the total, which adds up one value for "
            f"each unit, depends on how the frame was cut. If the variable is measured per "
            f"{reading.extent_unit}, give `density=True`. Otherwise use only the mean.",
        )
    sampled = [(part, row) for part, row in parts if sample.varying[(part.within or part).inside].any()]
    if flat := [part.name for part, row in sampled if _is_flat(row, len(analysis.readings) > 1)]:
        yield caution(
            "zero-standard-error",
            f"A standard error is zero for {listing(flat)}, because the weighted values do not vary in this "
            "sample. That does not show that the estimate is exact.",
        )


def _weak_spots(survey: FinishedSurvey, stage: Stage, method: str) -> Iterator[Notice]:
    lonely = stage.lonely_strata() if method != REPLICATES else np.flatnonzero(stage.copies == 1).tolist()
    if lonely:
        one = "replicate" if method == REPLICATES else "random site"
        yield caution(
            "lonely-stratum",
            f"{_named(stage, lonely)} rests on one {one}, from which no variance can be estimated. "
            "The square of its estimate stands in, which overstates the standard error. Use more sites or "
            "replicates.",
        )
    if failed := [stage.strata[stop.targets[0]] for stop in stage.stops if stop.share < 1e-9]:
        yield caution(
            "no-base-site-in-target",
            f"{_named(stage, sorted(set(failed)))} has no base site in the target population. Its total is "
            "estimated as 0, which is unbiased but is too low here, as reserves were measured. Go by the "
            "interval, which allows for them.",
        )
    if len(lost := stage.sites[stage.missed & ~stage.random]):
        yield caution(
            "certain-non-response",
            f"Certain sites gave no response: id {listing(lost['id'].unique())}. The stratum's "
            "other sites stand in for them, in proportion to any size, which is poor if they are unusual.",
            survey.returned.row_numbers(lost),
        )
    if len(skipped := stage.visits.skipped):
        yield caution(
            "sites-skipped",
            f"Sites are {NOT_EVALUATED} although the list was not simply cut short: "
            f"{survey.returned.places(skipped)}. The others of their stratum stand in for them. If the crew "
            "chose which to leave out, the estimate is biased in a way that the interval does not show.",
            survey.returned.row_numbers(skipped),
        )
    if clumped := [h for h in stage.visits.cut_short if stage.copies[h] and _is_clumped(stage, h)]:
        yield caution(
            "sites-not-spread",
            f"{_named(stage, clumped)} was cut short, and its sites are not spread: they leave more of the "
            "frame far from any site than most random samples do. The estimate is less precise than planned.",
        )


def _is_clumped(stage: Stage, stratum: int) -> bool:
    graph, rng = stage.frame.graph, np.random.default_rng(0)
    assert graph is not None
    cycle, points = graph.cycles[stratum], graph.population.points
    sites, chances = np.unique(stage.rows[stage.strata == stratum]), cycle.inclusion_probabilities / cycle.n
    probes = points[rng.choice(cycle.order, _PROBES, p=chances)]
    random = [rng.choice(cycle.order, len(sites), replace=False, p=chances) for _ in range(_RANDOM_SAMPLES)]
    gaps = [scipy.spatial.KDTree(points[rows]).query(probes)[0].mean() for rows in [sites, *random]]
    return bool(gaps[0] > np.median(gaps[1:]))


def _named(stage: Stage, strata: Sequence[int]) -> str:
    labels = [stage.frame.labels[number] for number in strata]
    return "The sample" if labels == [None] else f"Stratum {listing(labels)}"


def _is_flat(row: Any, contrast: bool) -> bool:
    # The interval of a proportion is never empty, but that of its change can be.
    flat_mean = (pd.isna(row.category) or contrast) and row.mean_standard_error <= 1e-12 * abs(row.mean)
    return bool(flat_mean or row.standard_error <= 1e-12 * abs(row.total))
