"""What existing sites, which are certain and stand only for themselves, do to the weights of the others."""

import numpy as np

from graphsearch.base.errors import listing
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph

#: The least share of its sites that a stratum's sample should be worth.
_WORTH = 0.75


def warn_of_existing_weight(graph: Graph) -> None:
    """Warn where the existing sites are a large part of the sample, but a small part of the frame."""
    if graph.survey is None or not graph.survey.include:
        return
    strata = graph.stratum_numbers[np.unique(graph.population.rows(graph.survey.include))]
    findings = []
    for cycle, old in zip(graph.cycles, np.bincount(strata, minlength=len(graph.cycles)), strict=True):
        new, units = cycle.n - old, len(cycle)
        # Kish's effective sample size, were the new sites equally likely.
        if new and (worth := units**2 / (old + (units - old) ** 2 / new)) < _WORTH * cycle.n:
            findings.append(
                f"in {cycle.place}, the {new} new site{'s carry' if new > 1 else ' carries'} "
                f"{min(1 - old / units, 0.99):.0%} of the weight, so the {cycle.n} sites ({old} existing) "
                f"have an effective sample size of about {worth:.0f}"
            )
    if findings:
        warn(
            "existing-sites-weigh-little",
            f"An existing site has weight 1, and stands only for itself. For a total or a mean, "
            f"{listing(findings, 3)}. Choose enough new sites for the precision that you need. If the "
            "existing sites were drawn from a design file, `graphsearch extend` keeps their weights.",
            option="existing",
        )
