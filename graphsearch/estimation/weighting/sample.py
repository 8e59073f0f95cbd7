"""One panel's evaluated sites with their weights, made from the stages that selected them."""

from collections.abc import Collection

from graphsearch.base.arrays import Floats
from graphsearch.estimation.weighting.stages import Point, Stage, Visits


class WeightedSample:
    """What every estimator starts from. Its arrays run along the sites, as those of a `Stage` do.

    Args:
        visits: What the crew did, from a design of ours or from a user's own weights.
        point: The last stage, if a site is a random point in its unit.
        stopping: The rule by which reserves were used, if it is known.
        without: The numbers of strata to leave out.

    Attributes:
        stages: The stages that drew listed units, the first one first.
        covered: For each unit of the frame, whether the estimates describe it.
    """

    def __init__(
        self, visits: Visits, point: Point | None, stopping: str | None, without: Collection[int] = ()
    ) -> None:
        first = last = Stage(visits, point, stopping, without)
        self.stages, self.point, self.frame, self.copies = [first], point, first.frame, first.copies
        self.sites, self.rows, self.strata = last.sites, last.rows, last.strata
        self.measured, self.missed, self.non_target = last.measured, last.missed, last.non_target
        self.probabilities, self.weights = last.probabilities, last.weights
        self.free, self.varying = last.free, last.varying
        self.covered = visits.reached & (first.copies > 0)[self.frame.strata]

    def at_stages(self, values: Floats) -> list[Floats]:
        """For each stage, the values along its units whose weighted sum carries that stage's error."""
        return [values]
