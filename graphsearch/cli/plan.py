"""graphsearch plan"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import check_plot_output
from graphsearch.base.errors import command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.estimate import Level
from graphsearch.cli.plan_output import show
from graphsearch.cli.progress import showing_share, working
from graphsearch.cli.reading import FrameOptions, option, output_option


@dataclass(frozen=True)
class PlanOptions:
    """What will be measured and how precisely, as `plan` takes it."""

    variable: Annotated[
        list[str] | None,
        option("--variable", "COL", "A proxy: a column that resembles what will be measured. Repeatable."),
    ] = None
    correlation: Annotated[
        float | None, option("--correlation", "R", "The proxy's correlation with what will be measured.")
    ] = None
    cv: Annotated[
        float | None, option("--cv", "C", "A guess at the variable's standard deviation over its mean.")
    ] = None
    shares: Annotated[
        list[str] | None,
        typer.Option(
            "--share",
            "--accuracy",
            metavar="P",
            help="Plan for a proportion from a guess at it: 0.3, or for each stratum, forest=0.9,water=0.7.",
        ),
    ] = None
    target: Annotated[
        list[str] | None,
        option(
            "--target",
            "COL=R",
            "A column and its wanted standard error, as a share of its total, such as biomass=0.05. "
            "Repeatable.",
        ),
    ] = None
    relative_error: Annotated[
        float | None, option("--relative-error", "R", "The wanted standard error, as a share of the total.")
    ] = None
    standard_error: Annotated[
        float | None,
        option("--standard-error", "E", "The wanted standard error of the total, or of the proportion."),
    ] = None
    margin: Annotated[
        float | None,
        option(
            "--margin",
            "R",
            "The wanted margin of error: 0.1 is 10% of the total or mean, or 10 points of a proportion.",
        ),
    ] = None
    detect: Annotated[
        float | None,
        option("--detect", "D", "The change between two surveys to detect, in the same terms as --margin."),
    ] = None
    power: Annotated[
        float | None,
        option("--power", "P", "The chance of detecting the change of --detect. The default is 0.8."),
    ] = None
    revisit_correlation: Annotated[
        float | None,
        option(
            "--revisit-correlation", "R", "The correlation of the two surveys, if they visit the same sites."
        ),
    ] = None
    domain: Annotated[
        list[str] | None,
        option("--domain", "COL", "The targets must also hold for each label of this column. Repeatable."),
    ] = None
    response_rate: Annotated[
        float | None, option("--response-rate", "R", "The share of the sites that will be measured.")
    ] = None
    budget: options.Budget = None
    cluster_cost: Annotated[
        float | None,
        option(
            "--cluster-cost",
            "C",
            "In two stages, the cost of reaching a cluster. --cost gives that of a unit.",
        ),
    ] = None
    reported: Annotated[
        bool,
        typer.Option(
            "--reported",
            help="Plan for the standard error that the survey will report, rather than the true one.",
        ),
    ] = False
    seeds: Annotated[
        int, typer.Option(metavar="K", help="The number of searches for each sample size that is tried.")
    ] = 3
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The variance estimator: neighbours, local-mean, srs or model. The default is that of "
            "`graphsearch estimate`.",
        ),
    ] = None
    level: Level = 0.95


def command(
    design: Annotated[
        Path,
        typer.Argument(
            metavar="DESIGN",
            help="A design file. With a wanted precision or a budget, it may also be a frame.",
        ),
    ],
    *,
    wanted: PlanOptions,
    output: Annotated[Path | None, output_option("FILE", "Save a design that meets the targets.")] = None,
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Plot precision against cost to a .png, .svg or .pdf file.")
    ] = None,
    objective: options.ObjectiveOptions,
    survey: options.DesignOptions,
    effort: options.EffortOptions,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find a design's precision, or the sample size that you need.

    Give a design to see how precise it will be. Add a wanted precision or a budget to find the cheapest
    design that meets it.
    """
    from graphsearch.design import Design
    from graphsearch.planning.requests import plan
    from graphsearch.storage.designs import is_design_file
    from graphsearch.storage.earlier import check_design_output

    keywords = {**asdict(wanted), **objective.keywords, **survey.given, **effort.keywords}
    inputs = (design, effort.params, objective.pilot, *survey.files())
    if output is not None:
        check_design_output(output, inputs=inputs)
    if plot is not None:
        check_plot_output(plot, inputs=inputs)
        # Only a plan by targets forecasts other costs, and stating a response rate asks for one.
        keywords["response_rate"] = 1.0 if wanted.response_rate is None else wanted.response_rate
    source = Design.load(design) if is_design_file(design) else reading.read(design)
    with working(None), showing_share("trying sample sizes") as progress:
        found = plan(source, output=output, progress=progress, **keywords)
    if plot is not None:
        from graphsearch.report.canvas import save_plot
        from graphsearch.report.plan_plot import plot_plan

        save_plot(plot_plan, found, plot)
    if as_json:
        print_json({**found.as_dict(), **({"output": output} if output else {})})
        return
    population = source.units if isinstance(source, Design) else source
    if population.by_extent and wanted.variable:
        names = "' and '".join(wanted.variable)
        print(f"Totals are of '{names}' times each unit's extent, in {population.extent_unit}.\n")
    show(*filter(None, (found.precision, found.sample_size)))
    if output is not None:
        print(f"Saved {output}. Next: {command_line('graphsearch', 'draw', output)} -o sites.csv")
    elif hasattr(found.sample_size, "design"):
        print("To save such a design, add -o design.json.")
