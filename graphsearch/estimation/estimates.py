"""Estimates from the returned site list of one of our designs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from graphsearch.base.results import with_notices
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data import ListOptions, Sites, naming_the_file, returned_list
from graphsearch.estimation.prefixes import visits
from graphsearch.estimation.requests import Request, gathered
from graphsearch.estimation.results import Estimate
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variables import estimate_variables
from graphsearch.estimation.weighting.stages import Point


class Estimating(Graph):
    """The part of a `Design` that estimates."""

    @with_notices
    def estimate(
        self,
        sites: Sites,
        variable: str | Sequence[str],
        *,
        domain: str | Sequence[str] | None = None,
        category: str | None = None,
        panel: int | None = None,
        method: str | None = None,
        level: float = 0.95,
        quantiles: float | Sequence[float] = (),
        distribution: bool = False,
        per: str | None = None,
        assist: str | Sequence[str] = (),
        change: Sequence[int] | None = None,
        trend: bool = False,
        times: Sequence[float] = (),
        mapped: str | None = None,
        density: bool = False,
        stopping: str | None = None,
        id: str | None = None,
        status_column: str | None = None,
        status: Mapping[Any, str] | None = None,
        missing: object = (),
        classes: Mapping[Any, str] | None = None,
        layer: str | None = None,
        sheet: str | int | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        header_row: int | None = None,
    ) -> Estimate:
        """Estimate totals, means, proportions and more from a site list that has come back from the field.

        The list is joined to the design by id, and the inclusion probabilities come from the design.

        Args:
            sites: The list, or its file, with the measured column added. For one sample, ids and values
                are enough.
            variable: The measured column, or several. Numbers give totals and means. Text gives counts and
                proportions.
            domain: A column of the list or the frame, to estimate each of its groups, or COLUMN=VALUE to
                lead with one group. There may be several.
            category: The class of `variable` to lead with. It also makes numeric codes count as classes.
            panel: The panel to use, if several have results.
            method: The variance estimator: "neighbours", "local-mean", "srs", "model" or "replicates". The
                default is "replicates" if the list has them, "model" for a rewired design, and otherwise
                "neighbours".
            level: The intervals' nominal coverage.
            quantiles: Shares between 0 and 1, such as 0.5 for the median.
            distribution: Whether to estimate the distribution function too.
            per: A column of the list or the frame, for the ratio of the two totals.
            assist: Columns of the frame, for the regression estimator.
            change: Two panels. The figures are then the second's less the first's.
            trend: Whether the figures are slopes over all panels that have results.
            times: The time of each of those panels, for a trend. The default is the panel's number.
            mapped: The column of a map's classes, to validate against those in `variable`.
            density: Whether the variable is measured per hectare or kilometre, so that its total is over
                the area or length.
            stopping: "quota" if reserves were used until enough sites were measured, or "fixed" if their
                number was set beforehand. By default the list shows which.
            id: The list's id column, if it is not named as in the frame.
            status_column: The list's status column, if it was renamed.
            status: The list's own status codes, each with its meaning.
            missing: Codes that stand for no value, such as -9999.
            classes: Spellings of classes, each with the class that it counts as.
            layer: The layer of a GeoPackage, or the file in a zip archive.
            sheet: The sheet of a workbook, by name or by number from 1.
            encoding: The encoding of a text file or a shapefile.
            delimiter: The character between the columns of a text file.
            decimal: The decimal mark, "." or ",".
            header_row: The row of column names, from 1.

        Returns:
            The figures for the whole, with a `table` of those for each stratum and domain.

        Raises:
            InputError: If the design could not have drawn the list, or a cell or an option cannot be used.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=0, rng=1, jobs=1).design
            >>> sites = design.draw(rng=1)  # The frame's own biomass stands in for measurements.
            >>> result = design.estimate(sites, "biomass", domain="habitat")
            >>> result.interval[0] < result.total < result.interval[1]
            True
        """
        keywords = dict(locals())
        request, options = gathered(Request, keywords), gathered(ListOptions, keywords)
        table = options.table(sites, [id or self.population.id_name, *request.columns])
        with naming_the_file(sites, table):
            returned = returned_list(self, table, request.columns, options)
            grouped = getattr(self.population.footprints, "always_within", False)
            point = Point() if grouped or returned.has_drawn("point_density") else None
            return estimate_variables(
                FinishedSurvey(request, returned, partial(visits, self, returned), point)
            )


#: The same for a plain `Graph`, which is its first argument.
estimate = Estimating.estimate
