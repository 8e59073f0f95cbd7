"""graphsearch plan"""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.errors import InputError, command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, figure, print_json, print_table
from graphsearch.cli.estimate import Level
from graphsearch.cli.reading import FrameOptions, option

if TYPE_CHECKING:
    from graphsearch.core.population import Population
    from graphsearch.estimation.precision import Precision
    from graphsearch.planning import Plan, ProportionPlan

_IN_SAMPLE = "In-sample: the design was made with this variable, and will do worse for any other."
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)\s*(?:,|$)"
_GUESS = re.compile(rf"{_NUMBER}|(.+?)={_NUMBER}", re.DOTALL)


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
    layout: options.DesignOptions,
    effort: options.EffortOptions,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Before fieldwork: a design's true and reported standard errors, and the smallest n for a precision."""
    from graphsearch.design import Design
    from graphsearch.planning import plan_proportion, plan_sample_size
    from graphsearch.storage.designs import is_design_file

    if (variable is None) == (not share):
        raise InputError(
            "Give either --variable COL, a column that resembles what will be measured, or --share P, a "
            "guess at a proportion."
        )
    wanted: dict[str, Any] = {"standard_error": standard_error, "relative_error": relative_error}
    sizing = relative_error is not None or standard_error is not None
    searching = any(group != type(group)() for group in (objective, effort))
    loaded = Design.load(design) if is_design_file(design) else None
    if not sizing and (loaded is None or searching or layout.given or reported):
        raise InputError(
            "A frame and the flags of a search serve to find a sample size, so add --relative-error or "
            "--standard-error. To judge a design as it is, give only its file and --variable or --share."
        )
    if share and (searching or method or reported):
        raise InputError(
            "A plan from --share needs no search. Leave out --measure, --method, --reported and the budget."
        )
    population = reading.read(design) if loaded is None else loaded.population
    if variable is None:
        guesses = _guesses(share or [])
        judged = None if loaded is None else plan_proportion(loaded, guesses)
        sized = plan_proportion(loaded or population, guesses, **wanted, **layout.given) if sizing else None
        _show_proportions(judged, sized, as_json)
        return
    found = None if loaded is None else loaded.precision(variable, method=method, level=level)
    plan = None
    if sizing:
        settings = {"measures": objective.specs(population), **wanted, **layout.given, **effort.keywords}
        plan = plan_sample_size(
            loaded or population, variable, seeds=seeds, method=method, reported=reported, **settings
        )
    if as_json:
        searched = plan and {**vars(plan), "candidates": plan.candidates.to_dict("records")}
        print_json({**(asdict(found) if found else {}), "sample_size": searched})
        return
    _show_extents(population, variable)
    if found is not None:
        _show_precision(found)
    if plan is not None:
        _show_plan(plan)


def _guesses(texts: list[str]) -> dict[str, float]:
    """Read "0.3" or "forest=0.9,water=70%". A comma ends an entry only after its number."""
    from graphsearch.planning.proportions import OTHERS

    guesses = {}
    for text in texts:
        entries = list(_GUESS.finditer(text))
        labels = [(entry[3] or OTHERS).strip() for entry in entries]
        if not entries or "".join(entry[0] for entry in entries) != text or len(set(labels)) < len(labels):
            raise InputError(
                f"Cannot read --share {text}. Write 0.3, or forest=0.9,water=0.7, with a point for decimals "
                "and each stratum once."
            )
        for label, entry in zip(labels, entries, strict=True):
            guesses[label] = float(entry[1] or entry[4]) / (100 if entry[2] or entry[5] else 1)
    return guesses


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


def _show_proportions(judged: "ProportionPlan | None", sized: "ProportionPlan | None", as_json: bool) -> None:
    if as_json:
        own, other = (
            one and {**vars(one), "strata": one.strata.to_dict("records")} for one in (judged, sized)
        )
        print_json({**(own or {}), "sample_size": other})
        return
    for plan in filter(None, (judged, sized)):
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
            sizes = ",".join(f"{line.stratum}={line.n}" for line in plan.strata.itertuples())
            print(f"Search with {command_line('-n', sizes)}. For small strata's own figures, try --min-n K.")
        print()
    print("These figures give no credit for spread, which lowers the error where the class lies in patches.")
