"""The flags that say what to estimate and how to read the returned list, for `estimate` and `report`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.base.errors import InputError
from graphsearch.cli.reading import TableOptions, option

Level = Annotated[float, typer.Option(metavar="LEVEL", help="The confidence level of the intervals.")]
Texts = list[str] | None


@dataclass(frozen=True, kw_only=True)
class _Figures:
    variable: Annotated[
        Texts, option("--variable", "COL", "A measured column: numbers, or classes. Repeatable.")
    ] = None
    domain: Annotated[
        Texts, option("--domain", "COL[=VALUE]", "Estimate each group of a column, or one group. Repeatable.")
    ] = None
    category: Annotated[
        str | None,
        typer.Option(
            metavar="CLASS",
            help="The class whose count and proportion are the main result, as in --json. With this option, "
            "numbers are read as class codes.",
        ),
    ] = None
    quantile: Annotated[
        Texts, option("--quantile", "Q", "A quantile, such as 0.5 for the median. Repeatable.")
    ] = None
    per: Annotated[str | None, option("--per", "COL", "Give the ratio of the total to this column's.")] = None
    assist: Annotated[
        str | None,
        option("--assist", "A,B", "Use the regression estimator, with these columns of the frame."),
    ] = None
    density: Annotated[
        bool, typer.Option("--density", help="The variable is measured per hectare or per kilometre.")
    ] = False
    within_cell: Annotated[
        bool,
        typer.Option(
            "--within-cell",
            help="The sites are random points within their units. By default the list shows this.",
        ),
    ] = False
    whole_units: Annotated[
        bool, typer.Option("--whole-units", help="Each value is that of a whole cell or piece of line.")
    ] = False
    mapped: Annotated[
        str | None,
        option(
            "--mapped",
            "COL",
            "The column of a map's classes, to estimate the map's accuracy against --variable.",
        ),
    ] = None
    panel: Annotated[
        int | None, typer.Option(metavar="P", help="The panel to use, if several have results.")
    ] = None
    change: Annotated[
        str | None,
        option(
            "--change", "P,Q", "Estimate the change from panel P to panel Q, or from column P to column Q."
        ),
    ] = None
    trend: Annotated[
        bool,
        typer.Option("--trend", help="Estimate the slope over all panels, or over the --variable columns."),
    ] = False
    times: Annotated[
        str | None,
        option("--times", "T,T,...", "Each panel's or column's time, such as its year, for --trend."),
    ] = None
    paired: Annotated[
        bool, typer.Option("--paired", help="In a change or a trend, compare each site only with itself.")
    ] = False
    difference: Annotated[
        str | None, option("--difference", "A,B", "Estimate group B minus group A of the --domain column.")
    ] = None
    rows: Annotated[
        str | None,
        option("--rows", "sum|mean", "Add up or average several rows for a site, such as trees or subplots."),
    ] = None
    stopping: Annotated[
        str | None,
        option(
            "--stopping",
            "quota|fixed",
            "Whether reserves were used until a quota of sites was measured, or their number was fixed "
            "beforehand. By default the list shows this.",
        ),
    ] = None
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The variance estimator: neighbours, local-mean, srs, model or replicates."
        ),
    ] = None
    level: Level = 0.95


@dataclass(frozen=True, kw_only=True)
class EstimateOptions(TableOptions, _Figures):
    id: Annotated[
        str | None, option("--id", "COL", "The list's id column, if it is not named as in the frame.")
    ] = None
    status_column: Annotated[
        str | None, option("--status-column", "COL", "The list's status column, if it was renamed.")
    ] = None
    status: Annotated[
        Texts,
        option(
            "--status",
            "CODE=MEANING",
            "What a status code means: measured, non-target, non-response, not-evaluated or unused. "
            "Repeatable.",
        ),
    ] = None
    missing: Annotated[
        Texts, option("--missing", "CODE", "A code for no value, such as -9999. Repeatable.")
    ] = None
    classes: Annotated[
        Texts, option("--class", "SPELLING=CLASS", "Count a spelling as this class. Repeatable.")
    ] = None

    def reading(self) -> dict[str, Any]:
        """The keywords of `find_design`."""
        return {name: getattr(self, name) for name in ("id", *TableOptions.__annotations__)}

    def keywords(self) -> dict[str, Any]:
        """The keywords of `Design.estimate`."""
        given = asdict(self)
        quantiles = ",".join(given.pop("quantile") or [])
        return given | {
            "quantiles": _numbers("--quantile", quantiles) if quantiles else (),
            "change": None if self.change is None else _names(self.change),
            "difference": _names(self.difference),
            "times": _numbers("--times", self.times) if self.times else (),
            "assist": _names(self.assist),
            "status": _pairs("--status", "CODE=MEANING", self.status),
            "classes": _pairs("--class", "SPELLING=CLASS", self.classes),
        }


@dataclass(frozen=True, kw_only=True)
class OutsideOptions:
    """For a sample that was drawn elsewhere, and so has no design file."""

    weight_column: Annotated[
        str | None, option("--weight-column", "COL", "With no design: the column of the sites' weights.")
    ] = None
    stratum_sizes: Annotated[
        Path | None,
        option("--stratum-sizes", "FILE", "With no design: a table of each stratum and its size."),
    ] = None
    strata: Annotated[str | None, option("--strata", "COL", "With no design: the column of the strata.")] = (
        None
    )
    clusters: Annotated[
        str | None,
        option("--clusters", "COL", "With no design: the column of the clusters that were drawn first."),
    ] = None
    panel_column: Annotated[
        str | None, option("--panel-column", "COL", "With no design: the column of each row's panel or year.")
    ] = None
    coords: Annotated[
        str | None, option("--coords", "X,Y", "With no design: the coordinate columns, or 'none'.")
    ] = None
    crs: Annotated[
        str | None, option("--crs", "CRS", "With no design: the coordinate system, such as EPSG:4326.")
    ] = None


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with decimal points, with commas between them, not '{text}'."
        ) from None


def _pairs(flag: str, form: str, given: Texts) -> dict[str, str]:
    pairs = {}
    for text in given or []:
        parts = text.split(",")
        for part in parts if all("=" in part for part in parts) else [text]:
            code, equals, meaning = part.rpartition("=")
            if not equals or not meaning.strip():
                raise InputError(f"{flag} takes {form}, not '{text}'.")
            pairs[code.strip()] = meaning.strip()
    return pairs
