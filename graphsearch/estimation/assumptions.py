"""What an estimate's reader must be told: the estimator's limits and the assumptions that were made."""

from collections.abc import Sequence

from graphsearch.allocation import covered_part
from graphsearch.base.errors import listing
from graphsearch.base.notices import Notice
from graphsearch.estimation.analysis import Analysis
from graphsearch.estimation.estimators.linear import SMALL_DOMAIN
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import NON_RESPONSE, NON_TARGET
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variance.design_based import MODEL, NEIGHBOURHOOD, REPLICATES
from graphsearch.estimation.variance.model import MODEL_NOTE
from graphsearch.estimation.weighting.frame import NO_FRACTION
from graphsearch.estimation.weighting.sample import WeightedSample

_LOCAL_LIMITS = (
    "They are approximate, because one sample of this design has no unbiased variance estimator. They tend "
    "to be too large for smooth variables and large sampling fractions. For skewed variables, intervals "
    "miss the true value too often. Replicates give an unbiased variance."
)
_METHODS = {
    "neighbours": "Standard errors come from local neighbourhoods, after Grafström and Schelin. "
    + _LOCAL_LIMITS,
    "local-mean": "Standard errors come from local neighbourhoods, after Stevens and Olsen. " + _LOCAL_LIMITS,
    "srs": "Standard errors come from the formula for simple random sampling. It ignores the gain from "
    "spreading the sites, so they are usually too large.",
    MODEL: MODEL_NOTE,
    REPLICATES: "Standard errors come from the differences between independent replicates. With full "
    "response the variance of a total is estimated without bias, but few replicates make it unstable and the "
    "intervals wide.",
}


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
    if frame.stands_for is not None:
        return f"the population {limits[0]}"
    return f"the {covered.sum():,} units {' and '.join(limits)}, of {planned or f'{len(covered):,}'}"


def assumptions(survey: FinishedSurvey, analysis: Analysis) -> list[Notice]:
    samples, method, notes = [reading.sample for reading in analysis.readings], analysis.method, {}
    if survey.panels.contrast:
        notes["contrast"] = f"The figures are {survey.panels.contrast}."
    if samples[-1].covered.all() and (described := population(samples[-1])):
        notes["part-of-frame"] = f"These estimates describe only {described}."
    if (last := analysis.parts[-1]).between:
        notes["difference"] = f"The main result is the difference between two groups: {last.label}."
    notes["variance-method"] = _METHODS[method]
    notes |= _sources(survey, samples[0], method)
    counts = [s.stages[0].varying[members].sum() for s in samples for members in s.stages[0].lists]
    if method not in ("srs", REPLICATES) and any(1 < count <= NEIGHBOURHOOD for count in counts):
        notes["small-strata"] = (
            f"Where a stratum has at most {NEIGHBOURHOOD} randomly drawn sites, its standard error comes "
            "from the formula for simple random sampling."
        )
    crossing = [part for part in analysis.parts if part.within is not None]
    if any(1 < part.members.sum() <= SMALL_DOMAIN for part in crossing):
        notes["small-domains"] = (
            f"In a domain with at most {SMALL_DOMAIN} sites, the standard error of a mean or proportion "
            "ignores the gain from spreading the sites."
        )
    if not survey.request.assist and any(part.units is not None for part in crossing):
        notes["domain-sizes"] = (
            "The frame gives each domain's size, so a domain's total is its mean times its size. These "
            "totals need not add up to the overall total."
        )
    notes |= _weighting(survey, analysis.readings) | _fieldwork(list(dict.fromkeys(samples)))
    if survey.request.paired:
        notes.pop("non-response", None)
    return [Notice(code, "note", text) for code, text in notes.items()]


def _sources(survey: FinishedSurvey, sample: WeightedSample, method: str) -> dict[str, str]:
    """Where the weights come from, and what their stages add."""
    notes = {}
    if sample.frame.graph is None:
        finite = sample.probabilities.max() > NO_FRACTION
        notes["outside-sample"] = (
            f"The weights come from {'the sizes of the strata' if sample.frame.known else 'the list'}. The "
            f"standard errors have {'a' if finite else 'no'} finite population correction"
            + (", as the sizes are taken to count units." if finite else ".")
        )
        if method == "srs":
            notes["variance-method"] = "Standard errors come from the textbook formula for random sampling."
        else:
            notes["variance-method"] = _METHODS[method].removesuffix(" Replicates give an unbiased variance.")
            notes["assumes-spread"] = (
                f"The method '{method}' assumes that the sample was spread in space, as by GRTS, the local "
                'pivotal method or a grid. For any other sample, give `method="srs"`.'
            )
    if len(sample.stages) > 1:
        notes["clusters"] = (
            f"The sites lie in {sample.stages[0].measured.sum():,} clusters. The standard errors come from "
            "the clusters' estimated totals, which reflect the variation within the clusters too."
        )
    if survey.request.paired:
        notes["paired"] = (
            "Each site is compared only with itself, so the figures describe units that were in the target "
            f"population at two visits or more. Sites with fewer measured visits: {sample.missed.sum()}. "
            "Their weight goes to the other sites of their stratum, which assumes that they changed alike."
        )
    return notes


def _weighting(survey: FinishedSurvey, readings: Sequence[Reading]) -> dict[str, str]:
    first, request, notes = readings[0], survey.request, {}
    if request.assist:
        notes["regression"] = (
            f"The regression estimator is used, with {', '.join(request.assist)}. It adds a small bias, "
            "which shrinks as the sample grows. A poor fit only lowers the precision."
        )
    elif any(reading.by_extent.calibrates for reading in readings):
        notes["calibration"] = (
            "The weights are unequal, so means are calibrated to the known number and sizes of the frame's "
            "units. Totals are not, so a mean may differ from the total divided by the number of units."
        )
    if all(reading.binary for reading in readings):
        notes["zero-or-one"] = "The values are all 0 or 1, so the intervals are those of a proportion."
    if unit := first.extent_unit:
        grouped = getattr(first.sample.frame.population.footprints, "always_within", False)
        things = "pixels" if grouped else "units"
        sums = f"Totals add up the {things}' values"
        if first.counted:
            sums = f"A class's extent is in {unit}, and its count is a number of {things}"
        if request.density and not first.counted:
            sums = f"Totals take the variable as measured per {unit}"
        elif not first.counted:
            sums += f"; if the variable is measured per {unit}, give `density=True`"
        notes["extents"] = f"Means and proportions weigh each unit by its extent, in {unit}. {sums}."
    return notes


def _fieldwork(samples: Sequence[WeightedSample]) -> dict[str, str]:
    stages, notes = [stage for sample in samples for stage in sample.stages], {}
    reserves = sum(
        max(len(members) - stage.drawn_by.cycles[stratum].n, 0)
        for stage in stages
        if stage.drawn_by
        for members, stratum in zip(stage.lists, stage.list_strata, strict=True)
    )
    non_target, missed = (
        sum((s.statuses == kind).sum() for s in samples) for kind in (NON_TARGET, NON_RESPONSE)
    )
    if reserves:
        notes["reserves-used"] = f"Reserves used: {reserves}. " + (
            "The weights assume that the crew took reserves until enough sites were measured. If the "
            'number of reserves was set beforehand, give `stopping="fixed"`.'
            if any(stage.stops for stage in stages)
            else "The inclusion probabilities are those of a sample that includes them."
        )
    if reserves > non_target + missed:
        notes["spare-reserves"] = (
            "More reserves were used than were needed to replace failed sites. If a reserve was not "
            "visited, set its status to unused."
        )
    if any(stage.visits.cut_short for stage in stages):
        notes["cut-short"] = (
            "The survey was cut short. The sites that were reached are weighted as a smaller sample. This "
            "assumes that the crew did not stop because of what it found."
        )
    if non_target:
        notes["non-target"] = (
            f"Non-target sites: {non_target}. They count as zeros in totals, and means describe only the "
            "units in the target population."
        )
    if missed:
        donors = "cluster, or else of their stratum" if len(samples[0].stages) > 1 else "stratum"
        notes["non-response"] = (
            f"Non-response sites: {missed}. Their weight goes to the measured sites of their {donors}. "
            "This assumes that they are in the target population and missing at random; if not, the "
            "estimate is biased in a way that the interval does not show."
        )
    return notes
