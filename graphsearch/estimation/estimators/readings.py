"""One variable in one panel: its weighted sample, its values and the parts to describe."""

from collections.abc import Sequence
from typing import Any

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator
from graphsearch.estimation.estimators.parts import Domains, parts_of
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.sizes import unit_counts


class Reading:
    """What every figure starts from.

    Attributes:
        classes: The variable's classes, or [None] for numbers.
        values: A column for each class, zero where nothing was measured.
        by_unit: The estimator in which each unit counts once, or each pixel of a group.
        by_extent: The one in which it counts by its area or length; the same if it has none.
        summing: The one that gives totals: `by_extent` for a variable measured per unit of extent.
    """

    def __init__(
        self,
        sample: WeightedSample,
        classes: list[Any],
        values: Floats,
        domains: Sequence[Domains],
        *,
        assist: Sequence[str] = (),
        density: bool = False,
    ) -> None:
        self.sample, self.classes, self.values = sample, classes, values
        self.parts, self.counted = parts_of(sample, domains), classes != [None]
        self.measured: Floats = sample.measured[:, None].astype(float)
        extents = sample.graph.population.extents
        self.has_extents = extents is not None
        self.by_unit = Estimator(sample, unit_counts(sample.graph.population), assist)
        self.by_extent = self.by_unit if extents is None else Estimator(sample, extents, assist)
        self.summing = self.by_extent if density and not self.counted else self.by_unit
