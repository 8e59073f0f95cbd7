"""The tools that plan a sample size, and that design and draw a survey."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingParameterVectorDestination,
    QgsProcessingUtils,
)

from . import frame, sites
from .fields import Choice, Column, Count, Field, Number, Percentage, Raster, Switch
from .job import Job
from .tool import FURTHER, Tool

MARGIN = Percentage(
    "MARGIN",
    "--margin",
    "Margin of error (%)",
    "How far the 95% interval may reach on each side: as a percentage of the mean, or in percentage points "
    "for a proportion.",
    default=10,
)
CV = Percentage(
    "CV",
    "--cv",
    "Guessed coefficient of variation (%)",
    "The standard deviation of what you will measure, as a percentage of its mean. Give this, a proportion "
    "or a proxy.",
)
SHARE = Percentage(
    "SHARE",
    "--share --accuracy",
    "Guessed proportion (%)",
    "Give this to plan for a class's share of the area, or for a map's accuracy.",
)
PROXY = Column(
    "PROXY",
    "--variable --target",
    "Proxy field",
    "A field that resembles what you will measure.",
    advanced=True,
)
PROXY_RASTER = Raster(
    "PROXY_RASTER",
    "--variable",
    "Proxy raster",
    "A raster that resembles what you will measure.",
    advanced=True,
)
RESPONSE = Percentage(
    "RESPONSE_RATE",
    "--response-rate",
    "Sites that can be measured (%)",
    "The plan allows for the loss of the others.",
    advanced=True,
)
SITES = Count("N", "--n -n", "Number of sites", "How many sites to measure.", default=40)
RESERVES = Count(
    "RESERVE",
    "--reserve",
    "Reserve sites",
    "Extra sites in each stratum, to replace failed ones in order.",
    default=0,
)
BUDGET = Number(
    "BUDGET", "--budget", "Budget", "With costs, this replaces the number of sites.", advanced=True
)
APART = Number(
    "LEAST_DISTANCE",
    "",
    "Least distance between sites",
    "It is in the same unit as the cell size.",
    advanced=True,
)
PANELS = Count("PANELS", "--panels", "Panels", "Separate samples for successive visits.", advanced=True)
WITHIN = Switch(
    "WITHIN_CELL",
    "--within-cell",
    "Put each site at a random point in its cell",
    "Otherwise a site stands for its whole cell, and lies at its centre.",
    default=True,
    advanced=True,
)
RESULT = Field(
    "RESULT", "", "Name of the result's field", "The crew fills it in.", default="result", advanced=True
)
RESULT_KIND = Choice(
    "RESULT_KIND",
    "",
    "The result is",
    "A class is text, such as a land cover or yes and no.",
    default=0,
    advanced=True,
    choices=(("A number", None), ("A class", "class")),
)
TIME = Number(
    "TIME", "--time", "Seconds to search", "More time gives a slightly better design.", 10, advanced=True
)
MOVES = Count(
    "MOVES",
    "--moves",
    "Moves to search",
    "This replaces the time, and can be repeated exactly.",
    advanced=True,
)
SEED = Count(
    "SEED",
    "--seed",
    "Seed",
    "It fixes the random choices of the search and the draw. By default a new one is chosen.",
    advanced=True,
)


class PlanTool(Tool):
    key, title, stage = "plan", "Plan a sample size", "Before fieldwork"
    about = "Find how many sites reach a margin of error. Use the same area and strata as for the design."
    fields = (
        *(frame.FRAME, frame.CELL_SIZE, MARGIN, CV, SHARE, frame.STRATA, frame.COVARIATES),
        *(PROXY, PROXY_RASTER, RESPONSE, *frame.ADVANCED, FURTHER),
    )

    def add_outputs(self) -> None:
        self.addOutput(QgsProcessingOutputNumber("N", "Number of sites"))

    def carry_out(self, job: Job) -> dict[str, Any]:
        # The area is read first, so that a proxy raster's column takes no name that the area has.
        frame.FRAME.values(job)
        guess = job.words(CV, SHARE, PROXY, PROXY_RASTER)
        if len(guess) != 1:
            raise QgsProcessingException(f"Give one of “{CV.label}”, “{SHARE.label}” and a proxy.")
        wanted = job.words(MARGIN, RESPONSE, FURTHER)
        plan = job.command("plan", *frame.frame_words(job), "--scheme=rewired", *guess, *wanted)[
            "sample_size"
        ]
        caveat = " A plan from a guess ignores the gain from spreading the sites." * bool(
            job.words(CV, SHARE)
        )
        job.feedback.pushInfo(f"\nYou need {plan['n']:,} sites to reach that precision.{caveat}")
        return {"N": plan["n"]}


class DesignTool(Tool):
    key, title, stage = "design", "Design and draw a survey", "Before fieldwork"
    about = (
        "Choose well-spread sites with exact inclusion probabilities. The design is saved beside the sites: "
        "keep both files. Draw once, since drawing again until the sites look convenient biases the "
        "estimates."
    )
    fields = (
        *(frame.FRAME, frame.CELL_SIZE, SITES, RESERVES, frame.COVARIATES, frame.STRATA, *frame.ADVANCED),
        *(BUDGET, APART, PANELS, WITHIN, RESULT, RESULT_KIND, TIME, MOVES, SEED, FURTHER),
    )

    def add_outputs(self) -> None:
        self.addParameter(QgsProcessingParameterVectorDestination("OUTPUT", "Sites"))
        self.addOutput(QgsProcessingOutputFile("DESIGN", "Design"))

    def carry_out(self, job: Job) -> dict[str, Any]:
        output = self._output(job)
        design, drawn = job.scratch / "design.json", job.scratch / "sites.gpkg"
        words = frame.frame_words(job) + (BUDGET.words(job) or SITES.words(job))
        words += (MOVES.words(job) or TIME.words(job)) + job.words(RESERVES, PANELS, SEED, FURTHER)
        for distance in filter(None, APART.values(job)):
            words += ["--measure=energy", f"--measure=xi:radius={distance}"]
        job.feedback.setProgressText("Searching for a well-spread design.")
        found = job.command("search", words[0], "--scheme=rewired", *words[1:], f"--output={design}")
        is_cut = frame.FRAME.values(job) and any(word.startswith("--cell-size") for word in words)
        within = WITHIN.words(job) if is_cut else []
        draw = job.command("draw", design, *job.words(PANELS, SEED), *within, f"--output={drawn}")
        sites.dress(
            drawn, sites.design_beside(output), job.read("String", RESULT), bool(RESULT_KIND.values(job))
        )
        sites.keep(drawn, design, output)
        cost = f" The expected cost is {found['expected_cost']:,.0f}." if found.get("expected_cost") else ""
        job.feedback.pushInfo(
            f"\nDrew {found['n']:,} sites from {found['N']:,} units with seed {draw['seed']}.{cost}"
        )
        job.feedback.pushInfo(f"Keep {sites.design_beside(output)} beside the sites: estimates need both.")
        return {"OUTPUT": str(output), "DESIGN": str(sites.design_beside(output))}

    def _output(self, job: Job) -> Path:
        asked = self.parameterAsOutputLayer(job.parameters, "OUTPUT", job.context)
        if Path(asked).suffix.lower() != ".gpkg" or not Path(asked).parent.is_dir():
            raise QgsProcessingException("Save “Sites” as a .gpkg file, in a folder that exists.")
        output = sites.unused_path(Path(asked).absolute())
        if output != Path(asked).absolute():
            job.tell(
                f"{Path(asked).name} is in use and may hold field data, so the new sites are {output.name}.",
                warning=True,
            )
        if Path(QgsProcessingUtils.tempFolder()) in output.parents:
            job.tell(
                "These sites are temporary, and vanish with QGIS. For a real survey, save “Sites” to a file.",
                warning=True,
            )
        sites.load_afterwards(output, asked, job.context)
        return output
