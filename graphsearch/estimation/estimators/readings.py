"""One variable in one panel: its weighted sample, its values and the parts to describe."""

from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator
from graphsearch.estimation.estimators.parts import Domains, parts_of
from graphsearch.estimation.field_data.variables import Values
from graphsearch.estimation.weighting.frame import unit_counts
from graphsearch.estimation.weighting.regression import Auxiliary
from graphsearch.estimation.weighting.sample import WeightedSample


class Reading:
    """What every figure starts from.

    Attributes:
        classes: The variable's classes, or [None] for numbers.
        values: A column for each class, zero where nothing was measured.
        binary: Whether the variable is a number that is 0 or 1 at every site, and so a share.
        counts: Whether the classes' columns count several rows of a site.
        visited: The sites that were measured in this panel, and not just read off their own lines.
        per: For a ratio, the column of its denominator.
        mapped: For a map's accuracy, its classes, marked as `values` marks those that were found.
        by_unit: The estimator in which each unit counts once, or each pixel of a group.
        by_extent: The one in which it counts by its area or length; the same if it has none.
        summing: The one that gives totals: `by_extent` for a variable measured per unit of extent.
    """

    per: Floats | None = None
    mapped: Floats = np.zeros((0, 0))

    def __init__(
        self,
        sample: WeightedSample,
        values: Values,
        domains: Sequence[Domains],
        *,
        assist: Sequence[Auxiliary] = (),
        density: bool = False,
    ) -> None:
        self.sample, self.visited = sample, sample.measured
        self.classes, self.values, _, self.binary, self.counts = values
        self.parts, self.counted = parts_of(sample, domains), values.classes != [None]
        self.domains = domains
        self.measured: Floats = sample.measured[:, None].astype(float)
        population = sample.frame.population
        self.extent_unit = population.extent_unit
        self.by_unit = self.by_extent = Estimator(sample, unit_counts(population), assist)
        if population.extents is not None:
            self.by_extent = Estimator(sample, population.extents, assist)
        self.summing = self.by_extent if density and not self.counted else self.by_unit
