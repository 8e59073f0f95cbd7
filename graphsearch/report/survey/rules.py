"""What a crew must do so that the sites visited remain a probability sample."""

from collections.abc import Iterator

from graphsearch.design import Design
from graphsearch.report.survey.sites import SiteList


def field_rules(design: Design, sites: SiteList) -> Iterator[tuple[str, str]]:
    """Each rule's heading and text."""
    within = " of the same stratum" if len(design.cycles) > 1 else ""
    each = " of each stratum" if within else ""
    yield (
        "Visit every base site",
        "Measure at the position in the list. Never move a site, or swap it for one that is easier to reach "
        "or looks more typical.",
    )
    yield (
        "Record a status for every site that you try",
        "Write 'measured'; or 'non-target' if the site is not part of the population, such as a lake that "
        "proves to be dry land; or 'non-response' if it belongs to the population but could not be measured. "
        "If there was nothing to count, the site is measured and its result is 0.",
    )
    if not (sites.table["role"] == "reserve").any():
        text = "This list has no reserves. A site that cannot be measured is recorded, and is not replaced."
    elif design.second_stage:
        text = (
            "Replace a lost unit by the next reserve of its cluster, and a lost cluster by the next reserve "
            f"cluster{within}. Follow the order of the list, and skip none."
        )
    else:
        text = (
            f"Replace a non-target or non-response site by the first unused reserve{within}, in the order of "
            "the list. Never skip a reserve, and never choose the nearest one."
        )
    yield "Reserves", f"{text} Keep every row in the list."
    yield (
        "Non-response",
        f"The measured sites{within} stand in for those without a response. That assumes that the two are "
        "alike, so try again where you can, and write down the reason where you cannot.",
    )
    if all(cycle.traits.rotated for cycle in design.cycles):
        text = (
            f"Visit the sites{each} in the order of the list, so that those reached are a probability sample."
        )
    else:
        text = "The first sites of the list may not cover the whole area, so try to finish the list."
    yield "If the survey may stop early", f"{text} Mark the sites that were never tried 'not-evaluated'."
    if sites.has_subplots:
        yield "Subplots", "This page gives the middle of each site. The list's file places every subplot."
    if sites.has("panel"):
        yield "Panels", "Each panel is the sample for one visit. Finish one panel before you begin the next."
    if sites.has("replicate"):
        yield "Replicates", "Visit all replicates. A site that is in several is measured only once."
