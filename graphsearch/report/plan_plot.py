"""The picture of a plan: precision against cost."""

from matplotlib.axes import Axes

from graphsearch.base.errors import InputError
from graphsearch.planning.requests import PlanResult
from graphsearch.planning.survey_plans import SurveyPlan
from graphsearch.report.canvas import DESIGN, RANDOM, chart_axes, fitted_text


def plot_plan(plan: PlanResult | SurveyPlan, *, ax: Axes | None = None) -> Axes:
    """Draw precision against cost, for the planned design and for simple random sampling.

    Args:
        plan: What `plan` returned for a `target`, a `margin`, a change to `detect` or a `budget`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The plan is of another kind, and holds no forecasts for other costs.

    Example:
        >>> import graphsearch as gs
        >>> gs.plot_plan(gs.plan("examples/wetland.csv", cv=0.5, margin=0.1)).get_xlabel()
        'number of sites'
    """
    chosen = plan.sample_size if isinstance(plan, PlanResult) else plan
    if not isinstance(chosen, SurveyPlan) or chosen.curve is None:
        raise InputError(
            "There is nothing to plot. A plot needs a one-stage plan with a `target`, a `margin` or a "
            "`budget`."
        )
    ax, goals = chart_axes(ax), chosen.goals
    ratios = goals["error_ratio"].fillna(0) if chosen.met is not None else goals["margin"]
    worst = goals.loc[ratios.idxmax()]
    reached = 1.0 if chosen.met is None else worst["error_ratio"]
    # The curves are ratios to the targets. They are shown in the terms of the goal that binds most.
    error = worst["standard_error" if worst["source"] == "share" else "relative_error"]
    reported = chosen.conditions["reported"] and worst["reported_margin"] > 0 and worst["margin"] > 0
    if reported:
        error *= worst["reported_margin"] / worst["margin"]
    target = 100 * error / (reached or 1)
    for (name, curve), colour in zip(chosen.curve.groupby("design"), (DESIGN, RANDOM), strict=True):
        label = "forecast for this design" if name == "planned" else "simple random sampling"
        ax.plot(curve["cost"], target * curve["error_ratio"], color=colour, label=label)
    cost = chosen.n if chosen.expected_cost is None else chosen.expected_cost
    ax.plot(cost, 100 * error, "o", color=DESIGN, label=f"the plan: {chosen.n:,} sites")
    if chosen.met is not None:
        ax.axhline(target, color="black", linestyle=":", linewidth=1, label="target")
    unit = "percentage points" if worst["source"] == "share" else "% of the total"
    ax.set_ylabel(f"{'reported ' if reported else ''}standard error, {unit}")
    ax.set_xlabel("number of sites" if chosen.expected_cost is None else "expected cost")
    subject = worst["variable"] + ("" if worst["domain"] is None else f" in {worst['domain']}")
    ax.set_title(fitted_text(subject) + " (the hardest target)" * (len(goals) > 1), parse_math=False)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax
