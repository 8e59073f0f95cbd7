"""What `graphsearch plan` prints."""

import math
from typing import TYPE_CHECKING, Any

from graphsearch.base.errors import command_line
from graphsearch.cli.console import figure, print_table

if TYPE_CHECKING:
    from graphsearch.estimation.precision import Precision
    from graphsearch.planning.clusters import ClusterPlan
    from graphsearch.planning.proportions import ProportionPlan
    from graphsearch.planning.sizes import Plan
    from graphsearch.planning.survey_plans import SurveyPlan

_IN_SAMPLE = "In-sample: the design was made with this variable, so expect less precision for any other."
_NO_CREDIT = (
    "A plan from a guess ignores the gain from spreading the sites. If nearby units are alike, the true "
    "error will be smaller."
)


def show(*parts: Any) -> None:
    """Print the given design's precision and the sample size, and then once what holds for both."""
    for part in parts:
        _SHOWN[type(part).__name__](part)
    # A plan by targets lists such columns, and has given a warning of its own.
    if any(getattr(part, "in_sample", False) is True for part in parts):
        print(_IN_SAMPLE)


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
            f"standard error that a survey will report ({found.method})",
            found.reported_standard_error,
            source + times,
        ],
        ["standard error of simple random sampling", found.srs_standard_error, "exact"],
        [f"coverage of {100 * found.level:g}% intervals ({found.method})", f"{found.coverage:.1%}", how],
        ["their mean margin of error", found.margin, source],
    ]
    print_table([found.variable, "value", ""], rows)
    print()


def _show_plan(plan: "Plan") -> None:
    header = ["n", "true standard error", "luckiest seed", "unluckiest", f"reported ({plan.method})"]
    print_table(header, plan.candidates.itertuples(index=False))
    kind, fresh = ("reported", plan.reported_errors) if plan.reported else ("true", plan.fresh_errors)
    reached = sum(error <= plan.target for error in fresh)
    print(
        f"\nAbout n = {plan.n:,} reaches a {kind} standard error of {figure(plan.target)}; simple random "
        f"sampling needs {plan.srs_n:,}.\nOf {len(fresh)} fresh searches at that size, {reached} reached it "
        f"({_span(fresh)}). One design's standard error is partly luck, so allow a few more sites."
    )
    if plan.reported:
        print(f"Their true standard errors are {_span(plan.fresh_errors)}.")
    else:
        print(
            "A survey with these designs would report a standard error of about "
            f"{_span(plan.reported_errors)}. If that figure must reach the target, add --reported."
        )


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
        print(
            f"Search with {command_line('-n', sizes)}. If a small stratum needs a precise estimate of its "
            "own, try --min-n K."
        )
    print(f"{_NO_CREDIT}\n")


def _show_survey_plan(plan: "SurveyPlan") -> None:
    cost = "" if plan.expected_cost is None else f", at an expected cost of {figure(plan.expected_cost)}"
    if plan.srs_n is None:
        print(f"This design has {plan.n:,} sites{cost}.\n")
    else:
        kind = "cheapest design that meets the targets" if plan.met else "best design within reach"
        print(f"The {kind} has {plan.n:,} sites{cost}.")
        within = " within the domains" * bool(plan.goals["domain"].notna().any())
        aim = "To meet the same targets" if plan.met else "For the same precision"
        print(f"{aim}, simple random sampling{within} needs {plan.srs_n:,} sites.")
        if plan.srs_n < plan.n and len(plan.strata) > 1:
            print("This design can need more, because every stratum has a least number of sites (--min-n).")
        if (rate := plan.conditions["response_rate"]) < 1:
            print(f"About {round(rate * plan.n):,} of the {plan.n:,} sites are expected to be measured.")
        if plan.cost_exponent == 0:
            print("Within a stratum, probabilities ignore the costs (--cost-exponent 0).")
        print()
        if len(plan.strata) > 1:
            print_table(list(plan.strata), plan.strata.itertuples(index=False))
            print()
    _show_goals(plan)
    if plan.by_correlation is not None:
        print("The lower the proxy's correlation with what you will measure, the more sites are needed:")
        table = plan.by_correlation.dropna(axis="columns")
        header = ["correlation", "this design's error / target", "sites needed", "expected cost"]
        print_table(header[: table.shape[1]], table.itertuples(index=False))
        print()
    if plan.goals["source"].isin(["cv", "share"]).any():
        print(_NO_CREDIT)


def _show_goals(plan: "SurveyPlan") -> None:
    goals, level, power = plan.goals, plan.conditions["level"], plan.conditions["power"]
    errors = goals["relative_error"].where(goals["source"] != "share", goals["standard_error"])

    def shares(column: Any) -> list[str | None]:
        units = [" points" if source == "share" else "%" for source in goals["source"]]
        return [
            None if math.isnan(v) else f"{100 * v:.3g}{unit}" for v, unit in zip(column, units, strict=True)
        ]

    columns = {
        "variable": list(goals["variable"]),
        "domain": [label or "all" for label in goals["domain"]] if goals["domain"].notna().any() else [],
        "standard error": shares(errors),
        f"{100 * level:g}% margin": shares(goals["margin"]),
        "reported margin": shares(goals["reported_margin"]),
        "detectable change": shares(goals["detectable_change"]),
        "target": [{True: "met", False: "missed", None: None}[met] for met in goals["met"]],
    }
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True))
    if "reported margin" in filled:
        print("The reported margin is the one that `graphsearch estimate` will give from a single sample.")
    print(
        "The detectable change is the change between two surveys that is detected with a chance of "
        f"{power:.0%}.\n"
    )


def _show_cluster_plan(plan: "ClusterPlan") -> None:
    if plan.best_per_cluster is not None:
        table = plan.candidates.assign(relative_error=plan.candidates["relative_error"].map("{:.2%}".format))
        header = ["units in a cluster", "clusters", "cost", "standard error", "of the total"]
        print_table(header, table.itertuples(index=False))
        print(
            "These errors are forecasts. At these costs, the best number of units in a cluster is "
            f"{plan.best_per_cluster}.\n"
        )
    cost = "" if plan.expected_cost is None else f" Its expected cost is {figure(plan.expected_cost)}."
    print(
        f"A design with {plan.n:,} clusters and {plan.per_cluster:,} units in each has a true standard error "
        f"of {figure(plan.standard_error)}, which is {plan.relative_error:.2%} of the total. The choice of "
        f"clusters gives {plan.between_clusters:.0%} of its variance.{cost}\n"
        f"Another search with -n {plan.n} --per-cluster {plan.per_cluster} gives about the same."
    )


_SHOWN: dict[str, Any] = {
    "Precision": _show_precision,
    "ClusterPlan": _show_cluster_plan,
    "Plan": _show_plan,
    "ProportionPlan": _show_proportion,
    "SurveyPlan": _show_survey_plan,
}
