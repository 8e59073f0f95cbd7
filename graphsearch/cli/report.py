"""graphsearch report"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.base.atomic import check_report_output, write_text
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.estimate_options import EstimateOptions, Texts
from graphsearch.cli.findings import as_json_object
from graphsearch.cli.progress import showing_share
from graphsearch.cli.reading import option, output_option
from graphsearch.cli.spelling import with_flags


@dataclass(frozen=True, kw_only=True)
class ReportOptions(EstimateOptions):
    variable: Annotated[
        Texts, option("--variable", "COL", "After fieldwork, a measured column to estimate. Repeatable.")
    ] = None


def command(
    design: options.DesignFile,
    sites: Annotated[Path, typer.Argument(metavar="SITES", help="The site list, as drawn or as returned.")],
    *,
    output: Annotated[Path, output_option("FILE", "The page to write.")] = Path("survey.html"),
    title: Annotated[str | None, option("--title", "TEXT", "The survey's name, for the heading.")] = None,
    proxy: Annotated[
        Texts, option("--proxy", "COL", "A column of the frame, for the expected precision. Repeatable.")
    ] = None,
    asked: ReportOptions,
    weights: Annotated[
        Path | None, option("--weights", "FILE", "Also write the adjusted weights, as `estimate` does.")
    ] = None,
    distribution: Annotated[
        list[Path] | None, option("--distribution", "FILE", "Also write the distribution function.")
    ] = None,
    confusion: Annotated[
        Path | None, option("--confusion", "FILE", "Also write the confusion matrix.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a survey's sampling plan, or its results, as one page.

    Before fieldwork, the page has a map, the sites and the rules for the crew. Afterwards it adds the
    estimates.
    """
    check_report_output(output, inputs=(design, sites))
    from graphsearch.report.survey.page import respelled
    from graphsearch.report.survey.reporting import survey_report

    keywords: dict[str, Any] = {
        "weights": weights,
        "confusion": confusion,
        "distribution": distribution or (),
    }
    keywords |= {"title": title, "proxy": proxy or (), **asked.keywords()}
    with showing_share("making the report") as show:
        report = survey_report(design, sites, progress=show, **keywords)
    write_text(output, respelled(report._page, with_flags))
    if as_json:
        checked = {"passed": report.verification.passed}
        checked["reasons"] = list(map(with_flags, report.verification.reasons))  # type: ignore[assignment]
        estimate = report.estimate and as_json_object(report.estimate)
        print_json({"output": output, **report.as_dict(), "verification": checked, "estimate": estimate})
    elif report.stage == "plan" and report.estimate is not None:
        print(
            f"Wrote the sampling plan, with trial estimates, to {output}. After fieldwork, run this again "
            "with the column that was measured."
        )
    elif report.stage == "plan":
        print(f"Wrote the sampling plan to {output}. After fieldwork, run this again with --variable COL.")
    else:
        counts = ", ".join(f"{count:,} {status}" for status, count in report.outcomes.items())
        print(f"Wrote the survey's report to {output}. Sites: {counts}.")
