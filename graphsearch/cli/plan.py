"""graphsearch plan"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, figure, print_json, print_table
from graphsearch.cli.estimate import Level
from graphsearch.cli.reading import FrameOptions
from graphsearch.errors import InputError

if TYPE_CHECKING:
    from graphsearch.design import Design
    from graphsearch.estimation.precision import Precision
    from graphsearch.planning import Plan

_IN_SAMPLE = "In-sample: the design was made with this variable, and will do worse for any other."


def command(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A design file; with a wanted error, a frame will do.")
    ],
    *,
    variable: Annotated[
        str, typer.Option(metavar="COL", help="A column of the frame that resembles what will be measured.")
    ],
    relative_error: Annotated[
        float | None,
        typer.Option(help="Find the smallest n whose standard error is this share of the total."),
    ] = None,
    standard_error: Annotated[
        float | None, typer.Option(help="Find the smallest n with this standard error of the total.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="Searches for each n tried; a second each by default.")] = 3,
    method: Annotated[
        str | None, typer.Option(help="The variance estimator: neighbours (default), local-mean or srs.")
    ] = None,
    level: Level = 0.95,
    objective: options.ObjectiveOptions,
    layout: options.DesignOptions,
    effort: options.EffortOptions,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Before fieldwork: a design's true standard error and coverage, and the smallest n for a precision."""
    from graphsearch.design import Design
    from graphsearch.planning import plan_sample_size
    from graphsearch.storage.designs import is_design_file

    sizing = relative_error is not None or standard_error is not None
    loaded = Design.load(design) if is_design_file(design) else None
    if not sizing and (
        loaded is None or any(group != type(group)() for group in (objective, layout, effort))
    ):
        raise InputError(
            "A frame and the flags of a search serve to find a sample size, so add --relative-error or "
            "--standard-error. To judge a design as it is, give only its file and --variable."
        )
    population = reading.read(design) if loaded is None else loaded.population
    found = None if loaded is None else loaded.precision(variable, method=method, level=level)
    plan = None
    if sizing:
        settings = {"measures": objective.specs(population), **layout.keywords, **effort.keywords}
        settings = settings if loaded is None else _like(loaded, settings)
        plan = plan_sample_size(
            population,
            variable,
            seeds=seeds,
            standard_error=standard_error,
            relative_error=relative_error,
            **settings,
        )
    if as_json:
        sized = plan and {**vars(plan), "candidates": plan.candidates.to_dict("records")}
        print_json({**(asdict(found) if found else {}), "sample_size": sized})
        return
    if found is not None:
        _show_precision(found)
    if plan is not None:
        _show_plan(plan)


def _like(design: "Design", given: dict[str, Any]) -> dict[str, Any]:
    """The search's settings, with the design's own where no flag says otherwise."""
    from graphsearch.allocation import leads_to
    from graphsearch.design import measures_for
    from graphsearch.survey import Survey

    unequal = any(cycle.probabilities is not None for cycle in design.cycles)
    own = [measure for measure in measures_for(design) if measure.spec in design.measures]
    if len(own) < len(design.measures) and not given["measures"]:
        raise InputError("To search at other sizes, repeat the --measure that made this design.")
    survey = design.survey or Survey(
        design.n, None if unequal else design.cycles[0].scheme, reserve=design.reserve
    )
    asked = {name: given[name] or value for name, value in asdict(survey).items() if name != "n"}
    if not leads_to(Survey(design.n, **asked), design):
        raise InputError(
            "To search at other sizes, repeat the --strata, --size, --include and --keep-away that made this "
            "design: those given lead to other probabilities. To plan another design, give the frame."
        )
    return given | asked | {"measures": given["measures"] or own or None}


def _show_precision(found: "Precision") -> None:
    how = f"simulated, ± {100 * found.coverage_error:.1f} points" if found.coverage_error else "exact"
    rows: list[list[object]] = [
        ["true total", found.total, "exact"],
        [
            "true standard error",
            found.standard_error,
            f"exact; {100 * found.relative_error:.3g}% of the total",
        ],
        ["standard error of simple random sampling", found.srs_standard_error, "exact"],
        [f"coverage of {100 * found.level:g}% intervals ({found.method})", f"{found.coverage:.1%}", how],
        ["their mean half-width", found.margin, how.partition(",")[0]],
    ]
    print_table([found.variable, "value", ""], rows)
    print(f"{_IN_SAMPLE}\n" if found.in_sample else "")


def _show_plan(plan: "Plan") -> None:
    print_table(
        ["n", "standard error", "luckiest seed", "unluckiest"], plan.candidates.itertuples(index=False)
    )
    fresh = plan.fresh_errors
    reached = sum(error <= plan.target for error in fresh)
    print(
        f"\nAbout n = {plan.n:,} reaches a standard error of {figure(plan.target)}; simple random sampling "
        f"needs {plan.srs_n:,}.\nOf {len(fresh)} fresh searches at that size, {reached} reached it "
        f"({figure(min(fresh))} to {figure(max(fresh))}). One design's standard error is partly luck, so "
        "allow a margin.\nThese are true standard errors; the one that a survey estimates is usually larger."
    )
    if plan.in_sample:
        print(_IN_SAMPLE)
