"""The parts of a population that get a row of their own in a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, unknown
from graphsearch.estimation.field_data.classes import find_label
from graphsearch.estimation.weighting.sample import WeightedSample


class Domains(NamedTuple):
    """A column's groups, each site's group, and each unit's if the frame has the column."""

    column: str
    labels: list[str]
    of_sites: np.ndarray
    of_units: np.ndarray | None


class Part(NamedTuple):
    """The whole, a stratum, a domain, or the difference `between` two of these.

    Attributes:
        inside: The sites that lie in it, whatever their status.
        members: Those of them that were measured.
        units: Its rows of the frame, if they are known.
        within: For a domain that cuts across strata, the whole.
    """

    kind: str
    label: str | None
    inside: np.ndarray
    members: np.ndarray
    units: Ints | None
    column: str | None = None
    within: "Part | None" = None
    between: "tuple[Part, Part] | None" = None

    @property
    def key(self) -> str:
        """What it is known by in every panel."""
        return repr((self.kind, self.column, self.label))

    @property
    def name(self) -> str:
        return "the whole" if self.kind == "whole" else f"{self.kind} '{self.label}'"


def parts_of(sample: WeightedSample, domains: Sequence[Domains] = ()) -> list[Part]:
    frame, everywhere = sample.frame, np.ones(len(sample.rows), dtype=bool)
    parts = [whole := Part("whole", None, everywhere, sample.measured, np.flatnonzero(sample.covered))]
    for number in np.flatnonzero(sample.copies) if len(frame.labels) > 1 else ():
        inside, units = sample.strata == number, np.flatnonzero((frame.strata == number) & sample.covered)
        parts.append(Part("stratum", frame.labels[number], inside, inside & sample.measured, units))
    for column, labels, groups, of_units in domains:
        for label in labels:
            inside = groups == label
            known = None if of_units is None else np.flatnonzero((of_units == label) & sample.covered)
            # A domain that is made of whole strata has a fixed number of sites, as a stratum has.
            strata = known is not None and np.isin(frame.strata, frame.strata[known]).sum() == len(known)
            within = None if strata else whole
            parts.append(Part("domain", label, inside, inside & sample.measured, known, column, within))
    return parts


def difference(parts: Sequence[Part], labels: Sequence[str], column: str | None) -> Part:
    """The second of two groups of a domain column less the first; without a column, of two strata."""
    groups = {str(part.label): part for part in parts if part.label is not None and part.column == column}
    if not groups:
        raise InputError("`difference` compares two groups. Name their column with `domain`.")
    for label in labels:
        if find_label(list(groups), label) is None:
            raise unknown(f"'{column}' among the measured sites:" if column else "stratum", label, groups)
    first, second = (groups[str(find_label(list(groups), label))] for label in labels)
    inside, members = first.inside | second.inside, first.members | second.members
    label = f"{second.label} less {first.label}"
    return Part("difference", label, inside, members, None, column, between=(first, second))
