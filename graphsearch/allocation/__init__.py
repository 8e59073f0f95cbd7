"""From what is asked for to the eligible units, their strata and costs, each n and each unit's chance."""

from graphsearch.allocation.counts import neyman_counts, sample_size_range
from graphsearch.allocation.eligibility import covered_part, eligible_part
from graphsearch.allocation.first_cycles import allocate, leads_to
from graphsearch.allocation.probabilities import capped_probabilities
from graphsearch.allocation.strata import strata_of

__all__ = [
    "allocate",
    "capped_probabilities",
    "covered_part",
    "eligible_part",
    "leads_to",
    "neyman_counts",
    "sample_size_range",
    "strata_of",
]
