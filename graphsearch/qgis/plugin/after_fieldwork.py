"""The tools that estimate, validate a map and make the report, from the layer of sites."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFileDestination,
)

from .fields import Choice, Column, Count, Field, File, Percentage, Switch, WholeLayer
from .job import Job
from .sites import design_of
from .tool import FURTHER, Tool


class Codes(Field):
    def values(self, job: Any) -> list[Any]:
        return [code.strip() for code in job.read("String", self).split(";") if code.strip()]


def _result(label: str, help: str, *, required: bool = True) -> Column:
    return Column(
        "VARIABLE", "--variable", label, help, "result" if required else None, required, layer="SITES"
    )


def _mapped(*, required: bool) -> Column:
    help = "The field that holds the map's class at each site."
    default = "value" if required else None
    return Column("MAPPED", "--mapped", "Mapped class", help, default, required, not required, layer="SITES")


SITES = WholeLayer("SITES", "", "Sites", "The layer of sites, with all its rows.", required=True)
DENSITY = Switch(
    "DENSITY",
    "--density",
    "The result is per hectare or per kilometre",
    "Tick this for a density, such as tonnes per hectare. The total is then that of the whole area.",
    default=False,
)
DOMAIN = Column(
    "DOMAIN", "--domain", "Groups", "Each value of this field gets its own estimate.", layer="SITES"
)
CATEGORY = Field(
    "CATEGORY",
    "--category",
    "Class of interest",
    "The class whose share is the main result. If you give one, numbers are read as class codes.",
    advanced=True,
)
DESIGN = File("DESIGN", "", "Design file", "By default it is the .json file beside the sites.", advanced=True)
SHARED = (
    DESIGN,
    Codes(
        "MISSING",
        "--missing",
        "Codes for no value",
        "Values that mean that there is no result, such as -9999. Separate them with semicolons.",
        advanced=True,
    ),
    Count("PANEL", "--panel", "Panel", "The panel to use, if several have results.", advanced=True),
    Choice(
        "METHOD",
        "--method",
        "Variance estimator",
        "How the standard errors are found.",
        default=0,
        advanced=True,
        choices=(
            ("The design's default", None),
            *((n, n) for n in ("model", "neighbours", "local-mean", "srs")),
        ),
    ),
    Percentage(
        "LEVEL", "--level", "Confidence level (%)", "The intervals' coverage.", default=95, advanced=True
    ),
    FURTHER,
)


class SitesTool(Tool):
    stage = "After fieldwork"

    def inputs(self, job: Job) -> list[Any]:
        """The design, the sites and the flags of all other fields."""
        design = next(iter(DESIGN.values(job)), None) or design_of(job.read("VectorLayer", SITES))
        if design is None:
            raise QgsProcessingException(
                f"No design lies beside these sites. Choose its .json file as “{DESIGN.label}”, under the "
                "advanced parameters."
            )
        return [Path(design).absolute(), *SITES.values(job), *job.words(*self.fields)]

    def destination(self, job: Job, name: str) -> str:
        return str(self.parameterAsFileOutput(job.parameters, name, job.context))


class EstimateTool(SitesTool):
    key, title = "estimate", "Estimate from the results"
    about = (
        "Estimate totals, means and proportions, with their intervals. Where a site has no result, set its "
        "status. Leave the reserves that you did not need empty."
    )
    fields: tuple[Field, ...] = (
        *(SITES, _result("Result", "Numbers give a total and a mean, and text gives each class's share.")),
        *(DENSITY, DOMAIN, CATEGORY, *SHARED),
    )
    tables: tuple[tuple[str, str, str], ...] = (("OUTPUT", "--output", "Estimates"),)
    figures: tuple[str, ...] = ("total", "standard_error", "mean", "mean_standard_error")

    def add_outputs(self) -> None:
        for name, _, label in self.tables:
            self.addParameter(QgsProcessingParameterFileDestination(name, label, "CSV files (*.csv)"))
        for figure in self.figures:
            self.addOutput(QgsProcessingOutputNumber(figure.upper(), figure.replace("_", " ").capitalize()))

    def carry_out(self, job: Job) -> dict[str, Any]:
        files = {name: self.destination(job, name) for name, _, _ in self.tables}
        found = job.command(
            "estimate", *self.inputs(job), *(f"{flag}={files[n]}" for n, flag, _ in self.tables)
        )
        for note in found["notes"]:
            job.tell(note)
        for name, _, label in self.tables:
            details = QgsProcessingContext.LayerDetails(label, job.context.project(), name)
            details.forceName = True
            job.context.addLayerToLoadOnCompletion(files[name], details)
        return {**files, **self.headline(found, job)}

    def headline(self, found: dict[str, Any], job: Job) -> dict[str, Any]:
        names = ("Total", "Mean") if found["category"] is None else ("Count", f"Share of {found['category']}")
        job.feedback.pushInfo("")
        _say(job, names[0], found["total"], found["interval"], found["level"])
        _say(job, names[1], found["mean"], found["mean_interval"], found["level"])
        return {figure.upper(): found[figure] for figure in self.figures}


class ValidateTool(EstimateTool):
    key, title = "validate", "Validate a map"
    about = (
        "Estimate a map's overall, user's and producer's accuracies, and each class's area corrected for the "
        "map's errors. Design the survey with the map as “Class map to validate”."
    )
    fields = (
        *(SITES, _result("Reference class", "The true class, found on the ground or from imagery.")),
        *(_mapped(required=True), DOMAIN, *SHARED),
    )
    tables = (
        ("OUTPUT", "--output", "Accuracies and areas"),
        ("CONFUSION", "--confusion", "Confusion matrix"),
    )
    figures = ("overall_accuracy", "standard_error")

    def headline(self, found: dict[str, Any], job: Job) -> dict[str, Any]:
        overall = found["accuracy"]["overall"]
        job.feedback.pushInfo("")
        _say(job, "Overall accuracy", overall["value"], overall["interval"], found["level"])
        return {"OVERALL_ACCURACY": overall["value"], "STANDARD_ERROR": overall["standard_error"]}


class ReportTool(SitesTool):
    key, title = "report", "Make the survey's report"
    about = (
        "Write one page that stands alone and prints well. Before fieldwork it is the sampling plan. With a "
        "result, it adds what happened at the sites, and the estimates."
    )
    fields = (
        *(SITES, _result("Result", "Leave this empty before fieldwork.", required=False)),
        *(DENSITY, DOMAIN, CATEGORY, _mapped(required=False), *SHARED),
    )

    def add_outputs(self) -> None:
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Report", "HTML files (*.html)"))

    def carry_out(self, job: Job) -> dict[str, Any]:
        page = self.destination(job, "OUTPUT")
        job.command("report", *self.inputs(job), f"--output={page}")
        return {"OUTPUT": page}


def _say(job: Job, name: str, value: float | None, interval: list[float | None], level: float) -> None:
    estimate, low, high = map(_rounded, (value, *interval))
    job.feedback.pushInfo(f"{name}: {estimate} ({100 * level:g}% interval {low} to {high}).")


def _rounded(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
