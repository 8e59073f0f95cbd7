"""graphsearch plan"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.errors import command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, figure, print_json, print_table
from graphsearch.cli.estimate import Level
from graphsearch.cli.progress import showing_share
from graphsearch.cli.reading import FrameOptions, option

if TYPE_CHECKING:
    from graphsearch.core.population import Population
    from graphsearch.estimation.precision import Precision
    from graphsearch.planning.proportions import ProportionPlan
    from graphsearch.planning.sizes import Plan

_IN_SAMPLE = "In-sample: the design was made with this variable, and will do worse for any other."


def command(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A design file; with a wanted error, a frame will do.")
    ],
    *,
    variable: Annotated[
        str | None,
        option("--variable", "COL", "A column of the frame that resembles what will be measured."),
    ] = None,
    share: Annotated[
        list[str] | None,
        typer.Option(
            "--share",
            "--accuracy",
            metavar="P",
            help="Plan for a proportion from a guess at it: 0.3, or for each stratum, forest=0.9,water=0.7.",
        ),
    ] = None,
    relative_error: Annotated[
        float | None,
        typer.Option(help="Find the smallest n whose standard error is this share of the total."),
    ] = None,
    standard_error: Annotated[
        float | None,
        typer.Option(help="Find the smallest n with this standard error of the total, or of the proportion."),
    ] = None,
    reported: Annotated[
        bool, typer.Option("--reported", help="The wanted error is the one that the survey will report.")
    ] = False,
    seeds: Annotated[int, typer.Option(help="Searches for each n tried; a second each by default.")] = 3,
    method: Annotated[
        str | None,
        typer.Option(
            help="The variance estimator: neighbours, local-mean, srs or model. By default, as in `estimate`."
        ),
    ] = None,
    level: Level = 0.95,
    objective: options.ObjectiveOptions,
    survey: options.DesignOptions,
    effort: options.EffortOptions,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Before fieldwork: a design's true and reported standard errors, and the smallest n for a precision."""
    from graphsearch.design import Design
    from graphsearch.planning.requests import plan
    from graphsearch.storage.designs import is_design_file

    source = Design.load(design) if is_design_file(design) else reading.read(design)
    population = source.population if isinstance(source, Design) else source
    with showing_share("trying sample sizes") as show:
        found = plan(
            source,
            variable=variable,
            shares=share,
            standard_error=standard_error,
            relative_error=relative_error,
            reported=reported,
            seeds=seeds,
            method=method,
            level=level,
            measures=objective.specs(population),
            progress=show,
            **survey.given,
            **effort.keywords,
        )
    if as_json:
        print_json(found.as_dict())
        return
    if variable is not None:
        _show_extents(population, variable)
    for part in filter(None, (found.precision, found.sample_size)):
        _SHOWN[type(part).__name__](part)
    if share:
        print(
            "These figures give no credit for spread, which lowers the error where the class lies in patches."
        )


def _show_extents(population: "Population", variable: str) -> None:
    if population.by_extent:
        print(f"Totals are of '{variable}' times each unit's extent, in {population.extent_unit}.\n")


def _show_precision(found: "Precision") -> None:
    how = f"simulated, ± {100 * found.coverage_error:.1f} points" if found.coverage_error else "exact"
    source, times = how.partition(",")[0], ""
    if found.standard_error > 1e-9 * abs(found.total):
        times = f"; {found.reported_standard_error / found.standard_error:.2f} times the true one"
    rows: list[list[object]] = [
        ["true total", found.total, "exact"],
        [
            "true standard error",
            found.standard_error,
            f"exact; {100 * found.relative_error:.3g}% of the total",
        ],
        [
            f"the one that a survey will report ({found.method})",
            found.reported_standard_error,
            source + times,
        ],
        ["standard error of simple random sampling", found.srs_standard_error, "exact"],
        [f"coverage of {100 * found.level:g}% intervals ({found.method})", f"{found.coverage:.1%}", how],
        ["their mean half-width", found.margin, source],
    ]
    print_table([found.variable, "value", ""], rows)
    print(f"{_IN_SAMPLE}\n" if found.in_sample else "")


def _show_plan(plan: "Plan") -> None:
    header = ["n", "true standard error", "luckiest seed", "unluckiest", f"reported ({plan.method})"]
    print_table(header, plan.candidates.itertuples(index=False))
    kind, fresh = ("reported", plan.reported_errors) if plan.reported else ("true", plan.fresh_errors)
    reached = sum(error <= plan.target for error in fresh)
    print(
        f"\nAbout n = {plan.n:,} reaches a {kind} standard error of {figure(plan.target)}; simple random "
        f"sampling needs {plan.srs_n:,}.\nOf {len(fresh)} fresh searches at that size, {reached} reached it "
        f"({_span(fresh)}). One design's standard error is partly luck, so allow a margin."
    )
    if plan.reported:
        print(f"Their true standard errors are {_span(plan.fresh_errors)}.")
    else:
        print(
            f"A survey with them would report about {_span(plan.reported_errors)}. If that figure must reach "
            "the target, add --reported."
        )
    if plan.in_sample:
        print(_IN_SAMPLE)


def _span(errors: tuple[float, ...]) -> str:
    return " to ".join(dict.fromkeys([figure(min(errors)), figure(max(errors))]))


def _show_proportion(plan: "ProportionPlan") -> None:
    if stratified := plan.strata["stratum"][0] is not None:
        header = ["stratum", "share of the frame", "guess", "n", "standard error"]
        print_table(header, plan.strata.itertuples(index=False))
        print()
    subject = "This design, with" if plan.target is None else "The smallest sample that will do, with"
    print(
        f"{subject} n = {plan.n:,}, estimates a proportion of {figure(plan.proportion)} with a standard "
        f"error of {figure(plan.standard_error)}."
    )
    if plan.target is not None and stratified:
        sizes = ",".join(f"{row.stratum}={row.n}" for row in plan.strata.itertuples())
        print(f"Search with {command_line('-n', sizes)}. For small strata's own figures, try --min-n K.")
    print()


_SHOWN: dict[str, Any] = {
    "Precision": _show_precision,
    "Plan": _show_plan,
    "ProportionPlan": _show_proportion,
}
