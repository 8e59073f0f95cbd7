"""The parts of a population that get a line of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.estimation.weighting.sample import WeightedSample


class Domains(NamedTuple):
    """A column's groups, and the group of each line of the list. `units` is for a column of the frame."""

    column: str
    labels: list[str]
    of_lines: np.ndarray
    of_units: np.ndarray | None


class Part(NamedTuple):
    """The whole, a stratum or a domain.

    Attributes:
        inside: The sites that lie in it, whatever their status.
        members: Those of them that were measured.
        units: Its rows of the frame, if they are known.
        within: For a domain, the whole.
    """

    kind: str
    label: str | None
    inside: np.ndarray
    members: np.ndarray
    units: Ints | None
    column: str | None = None
    within: "Part | None" = None

    @property
    def name(self) -> str:
        return "the whole" if self.kind == "whole" else f"{self.kind} '{self.label}'"


def parts_of(sample: WeightedSample, domains: Sequence[Domains] = ()) -> list[Part]:
    cycles, everywhere = sample.graph.cycles, np.ones(len(sample.rows), dtype=bool)
    parts = [whole := Part("whole", None, everywhere, sample.measured, np.flatnonzero(sample.covered))]
    for number in np.flatnonzero(sample.copies) if len(cycles) > 1 else ():
        inside, rows = sample.strata == number, cycles[number].order
        label, units = cycles[number].stratum, rows[sample.covered[rows]]
        parts.append(Part("stratum", label, inside, inside & sample.measured, units))
    for column, labels, of_lines, of_units in domains:
        groups = of_lines[sample.sites["line"].to_numpy()] if of_units is None else of_units[sample.rows]
        for label in labels:
            inside = groups == label
            known = None if of_units is None else np.flatnonzero((of_units == label) & sample.covered)
            parts.append(Part("domain", label, inside, inside & sample.measured, known, column, whole))
    return parts
