"""Estimates from the returned site list of one of our designs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.base.results import with_notices
from graphsearch.core.graph import Graph
from graphsearch.estimation.design_visits import design_visits
from graphsearch.estimation.field_data import ListOptions, Sites, naming_the_file, returned_list
from graphsearch.estimation.field_data.positions import check_positions
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.requests import Request, gathered
from graphsearch.estimation.results import Estimate
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variables import estimate_variables
from graphsearch.estimation.weighting.stages import Point

_SMALL_FRACTION = 0.05  # Of the units. Below it, a standard error hardly depends on how sites were placed.


class Estimating(Graph):
    """The part of a `Design` that estimates."""

    @with_notices
    def estimate(
        self,
        sites: Sites,
        variable: str | Sequence[str] = (),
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
        change: Sequence[int | str] | None = None,
        trend: bool = False,
        times: Sequence[float] = (),
        paired: bool = False,
        difference: Sequence[object] = (),
        rows: str | None = None,
        mapped: str | None = None,
        density: bool = False,
        within_cell: bool = False,
        whole_units: bool = False,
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
            change: Two panels, or the columns of two visits. The figures are then the second's less the
                first's.
            trend: Whether the figures are slopes over all panels that have results. If the list has one
                panel, they are slopes over the columns in `variable`.
            times: The time of each panel or column, for a trend. The default is the panel's number, or the
                year in the column's name.
            paired: Whether a change or a trend compares each site only with itself. Sites with fewer than
                two measured visits are then left out.
            difference: Two groups of the first `domain` column, or two strata. The figures are then the
                second's less the first's.
            rows: "sum" or "mean", if the list has several rows for a site, such as trees or subplots.
            mapped: The column of a map's classes, to validate against those in `variable`.
            density: Whether the variable is measured per hectare or kilometre, so that its total is over
                the area or length.
            within_cell: Whether the sites are random points within their cells or pieces of line. By
                default the list shows it.
            whole_units: Whether each site's value is that of its whole cell or piece of line.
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
        table = options.table(sites, [id or self.units.id_name, *request.columns])
        with naming_the_file(sites, table):
            returned = returned_list(self, table, request.columns, options)
            _check_fingerprint(self, returned.sheet)
            off_centre = check_positions(returned.sheet, several_rows=bool(rows))
            point = _point_stage(
                self, returned.sheet, off_centre, within_cell=within_cell, whole_units=whole_units
            )
            return estimate_variables(
                FinishedSurvey(request, returned, partial(design_visits, self, returned), point)
            )


def _point_stage(
    graph: Graph, sheet: Sheet, off_centre: bool | None, *, within_cell: bool, whole_units: bool
) -> Point | None:
    """The stage of random points, if the user or the list says that there was one."""
    if within_cell and whole_units:
        raise InputError("Give only one of `within_cell` and `whole_units`.")
    footprints = graph.units.footprints
    if getattr(footprints, "always_within", False):
        return Point(pixel=not within_cell)
    if whole_units or within_cell or sheet.ours("point_density"):
        return None if whole_units else Point()
    # Subplots hide a site's own position, but a whole list would have the column point_density.
    as_drawn = sheet.ours("subplot") and sheet.ours("weight") and sheet.ours("seed")
    if footprints is None or off_centre is False or as_drawn:
        return None
    if off_centre:
        text = (
            "The sites are not at their units' centres, so they are taken as random points within the units."
        )
        note("random-points", f"{text} If each value is that of a whole unit, give `whole_units=True`.")
        return Point()
    if graph.n < _SMALL_FRACTION * len(graph.population):
        return None
    warn(
        "placement-unknown",
        "The list does not show how the sites were placed. They are taken as random points within their "
        "units, which gives the larger standard error. Give `within_cell=True` to confirm that, or "
        "`whole_units=True` if each value is that of a whole cell or piece of line.",
    )
    return Point()


def _check_fingerprint(graph: Graph, sheet: Sheet) -> None:
    heading = sheet.ours("fingerprint")
    if heading is None or graph.extension or (ours := getattr(graph, "fingerprint", None)) is None:
        return
    if others := sorted(set(sheet.text(heading)) - {"", ours}):
        warn(
            "other-fingerprint",
            f"The list says that it was drawn from the design {listing(others)}, but this design is {ours}. "
            "This design's probabilities are used. Check that it is the right file.",
        )


#: The same for a plain `Graph`, which is its first argument.
estimate = Estimating.estimate
