"""The weak spots of a survey, as warnings."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.base.errors import listing
from graphsearch.base.notices import Notice
from graphsearch.estimation.analysis import Analysis
from graphsearch.estimation.assumptions import population
from graphsearch.estimation.field_data import NOT_EVALUATED
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variance.design_based import REPLICATES
from graphsearch.estimation.weighting.stages import Stage

_PROBES, _RANDOM_SAMPLES = 2000, 20
FEWEST_SITES = 5  # In a domain, for a useful interval.


def caution(code: str, text: str, rows: Iterable[int] = ()) -> Notice:
    return Notice(code, "warning", text, rows=tuple(rows))


def cautions(survey: FinishedSurvey, analysis: Analysis, rows: pd.DataFrame) -> Iterator[Notice]:
    """Weak spots of this survey, and of these `rows` of its table, one for each part."""
    sample = analysis.readings[-1].sample
    if not sample.covered.all():
        yield caution(
            "part-not-measured",
            f"These estimates describe only {population(sample)}. Nothing was measured in the rest, so it "
            "cannot be estimated.",
        )
    for reading in analysis.readings:
        yield from _weak_spots(survey, reading.sample.stages[0], analysis.method)
    unit = "cluster" if len(sample.stages) > 1 else "site"
    parts = list(zip(analysis.parts, rows.itertuples(), strict=True))
    if single := [
        part.name
        for part, row in parts
        if row.measured and pd.isna(row.mean_standard_error) and pd.notna(row.mean)
    ]:
        text = f"Only one {unit} was measured in {listing(single)}, so its mean has no standard error."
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
            text = (
                f"No site was measured where '{column}' is {listing(unmet)}, so there is no estimate for "
                "that part of the frame."
            )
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
        unit = "cluster" if isinstance(stage.within, Stage) else "site"
        one = "replicate" if method == REPLICATES else f"random {unit}"
        yield caution(
            "lonely-stratum",
            f"{_named(stage, lonely)} rests on one {one}, from which no variance can be estimated. The "
            "square of its estimate is used as the variance, which overstates the standard error. Use more "
            "sites or replicates.",
        )
    if failed := [stage.strata[stop.targets[0]] for stop in stage.stops if stop.share < 1e-9]:
        yield caution(
            "no-base-site-in-target",
            f"{_named(stage, sorted(set(failed)))} has no base site in the target population. Its total is "
            "estimated as 0, which is unbiased but is too low here, because some of its reserves were "
            "measured. Rely on the interval, which allows for them.",
        )
    if len(lost := stage.sites[stage.missed & ~stage.random]):
        yield caution(
            "certain-non-response",
            f"Sites that were drawn with certainty gave no response: id {listing(lost['id'].unique())}. "
            "Their values are estimated from the stratum's other sites, in proportion to size if the design "
            "has one. This can mislead if they are unusual.",
            survey.returned.row_numbers(lost),
        )
    if len(skipped := stage.visits.skipped):
        yield caution(
            "sites-skipped",
            f"Some sites are {NOT_EVALUATED}, although the survey did not simply stop before them: "
            f"{survey.returned.places(skipped)}. Their weight goes to the other sites of their stratum. If "
            "the crew chose which to leave out, the estimate is biased in a way that the interval does not "
            "show.",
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
