"""`survey_report`: one page with a survey's plan, and later its results."""

import inspect
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphsearch.audit.listed import Listed
from graphsearch.audit.redrawing import draw_command
from graphsearch.audit.verification import Verification, verify
from graphsearch.base.atomic import FilePath, check_report_output, write_text
from graphsearch.base.errors import InputError, command_line
from graphsearch.base.notices import announce, collected, collecting, note, quietly, warn
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.design import Design
from graphsearch.estimation.field_data import ListOptions, Sites, naming_the_file
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.precision import Precision
from graphsearch.estimation.requests import gathered
from graphsearch.estimation.results import Estimate
from graphsearch.estimation.variance.design_based import REPLICATES
from graphsearch.report.estimate_files import checked_outputs, write_estimate
from graphsearch.report.methods import methods
from graphsearch.report.survey.page import page
from graphsearch.report.survey.sites import SiteList, site_list
from graphsearch.storage.matching import find_design


@dataclass(frozen=True, eq=False)
class SurveyReport(Result):
    """A survey's own report.

    Attributes:
        stage: "plan" before fieldwork, and "results" once the list holds statuses or results.
        fingerprint: The design's fingerprint.
        seed: The seed of the draw; None unless the list is that seed's draw.
        methods: A methods paragraph.
        outcomes: After fieldwork, the number of sites with each status.
        verification: What `verify` finds for the design and the list.
        estimate: The estimates, if a variable was named.
        precision: The expected precision for each proxy.
    """

    stage: str
    fingerprint: str
    seed: int | None
    methods: str
    outcomes: dict[str, int]
    verification: Verification
    estimate: Estimate | None
    precision: tuple[Precision, ...]
    _page: str = field(repr=False)

    def save(self, path: FilePath) -> None:
        """Write the page. It replaces an earlier report, but no other file.

        Raises:
            InputError: The name does not end in .html, or the file cannot be written.

        Example:
            >>> import graphsearch as gs
            >>> design = gs.search("examples/wetland.csv", 20, moves=0, rng=1, jobs=1).design
            >>> gs.survey_report(design, design.draw(rng=7)).save("plan.html")
        """
        check_report_output(path)
        write_text(path, self._page)


@with_notices
def survey_report(
    design: Design | FilePath,
    sites: Sites,
    variable: str | Sequence[str] = (),
    *,
    output: FilePath | None = None,
    title: str | None = None,
    proxy: str | Sequence[str] = (),
    progress: ShareDone | None = None,
    weights: FilePath | None = None,
    confusion: FilePath | None = None,
    distribution: FilePath | Sequence[FilePath] = (),
    domain: str | Sequence[str] | None = None,
    category: str | None = None,
    panel: int | None = None,
    method: str | None = None,
    level: float = 0.95,
    quantiles: float | Sequence[float] = (),
    per: str | None = None,
    assist: str | Sequence[str] = (),
    change: Sequence[int | str] | None = None,
    trend: bool = False,
    times: Sequence[float] = (),
    paired: bool = False,
    difference: Sequence[object] = (),
    rows: str | None = None,
    mapped: str | None = None,
    density: bool = False,
    within_cell: bool = False,
    whole_units: bool = False,
    stopping: str | None = None,
    id: str | None = None,
    status_column: str | None = None,
    status: Mapping[Any, str] | None = None,
    missing: object = (),
    classes: Mapping[Any, str] | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> SurveyReport:
    """Make a survey's own report: the sampling plan before fieldwork, and the results afterwards.

    The plan has a map, the list of sites, the rules for the crew and the method. Once the list holds
    statuses or results, the report adds what happened at the sites, the estimates and every notice.

    Args:
        design: The design, or its file. If a later search replaced the file, the earlier design is found.
        sites: The site list, or its file.
        variable: The measured column, or several. The keywords from `domain` on are those of
            `Design.estimate`.
        output: The page to write, such as survey.html.
        title: The survey's name, for the heading.
        proxy: Columns of the frame that resemble what will be measured, for the expected precision.
        progress: Called with the share of the work that is done.
        weights: A file for the adjusted weights, as in `write_estimate`; so are `confusion` and
            `distribution`.

    Returns:
        The report, with its figures. `save` writes its page.

    Raises:
        InputError: The list is not of this design, it cannot give these estimates, or an output would
            replace another kind of file.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
        >>> sites = design.draw(rng=7)
        >>> gs.survey_report(design, sites, output="plan.html").stage
        'plan'
        >>> gs.survey_report(design, sites.assign(depth=range(20)), "depth", output="survey.html").outcomes
        {'measured': 20}
    """
    given, advance = dict(locals()), progress or (lambda share: None)
    options, variables = gathered(ListOptions, given), _names(variable) or list(map(str, change or ()))
    design_file, sites_file = (one if isinstance(one, str | os.PathLike) else None for one in (design, sites))
    if output is not None:
        check_report_output(output, inputs=(design_file, sites_file))
    if checked_outputs(None, weights, confusion, distribution, (design_file, sites_file)) and not variables:
        raise InputError("`weights`, `confusion` and `distribution` need an estimate. Add `variable=COLUMN`.")
    if not isinstance(design, Design):
        design_file = find_design(design, sites, **_taken_by(find_design, given, "design", "sites"))
        design = Design.load(design_file)
    table = options.table(sites, [id or design.units.id_name, *variables])
    with naming_the_file(sites, table):
        listed = Listed(Sheet(design.units, table, id))
    checked = _verified(design, table, id)
    advance(0.2)
    result = _estimated(design, sites, listed, given) if variables else None
    with naming_the_file(sites, table):
        shown = site_list(design, listed, options, variables, result)
    _note_what_is_lacking(shown, result)
    advance(0.5)
    proxies = _names(proxy) or ([] if shown.visited else _proxies(design, variables))
    one_sample = None if method == REPLICATES else method
    precisions = tuple(design.precision(name, method=one_sample, level=level) for name in proxies)
    advance(0.8)
    files = _short(design_file, "DESIGN"), _short(sites_file, "SITES")
    draw = (checked.draw, draw_command(files[0], checked.draw)) if checked else None
    used = result.method if result else method or (REPLICATES if shown.has("replicate") else None)
    seed, paragraph = draw[0]["rng"] if draw else None, methods(design, draw=draw, method=used)
    command = command_line("graphsearch", "verify", *files, *_verify_flags(listed, id))
    texts = {"title": title, "methods": paragraph, "checked": checked, "seed": seed, "command": command}
    html = page(design, shown, result, precisions, notices=collected(), **texts)
    outcomes = {str(name): int(count) for name, count in shown.outcomes().sum().items() if shown.visited}
    facts = "results" if shown.visited else "plan", design.fingerprint, seed, paragraph, outcomes
    report = SurveyReport(*facts, checked, result, precisions, html)
    if result is not None:
        write_estimate(result, weights=weights, confusion=confusion, distribution=distribution)
    if output is not None:
        report.save(output)
    advance(1.0)
    return report


def _note_what_is_lacking(shown: SiteList, result: Estimate | None) -> None:
    if result is not None and not shown.visited:
        text = (
            "The list holds no field results or statuses, so the estimates are only a trial with the "
            "frame's own values."
        )
        note("trial-estimate", text)
    if result is None and shown.visited:
        note("no-variable", "To add estimates to the report, name the measured column with `variable`.")


def _short(file: FilePath | None, otherwise: str) -> str:
    """A page may be passed on, so it does not show the folders of its author's computer."""
    return otherwise if file is None else Path(file).name if Path(file).is_absolute() else str(file)


def _verify_flags(listed: Listed, id_name: str | None) -> list[str]:
    return ["--several-rows"] * bool(listed.keys.duplicated().any()) + (["--id", id_name] if id_name else [])


def _names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _taken_by(function: Any, given: Mapping[str, Any], *apart: str) -> dict[str, Any]:
    wanted = inspect.signature(function).parameters
    return {name: value for name, value in given.items() if name in wanted and name not in apart}


def _verified(design: Design, table: Any, id_name: str | None) -> Verification:
    """Several rows for a site are left to the estimate, which knows whether they are meant."""
    with quietly():
        checked = verify(design, table, id=id_name, several_rows=True)
    if checked:
        # The draw's warnings still hold, but its notes are advice for the day of the draw.
        with quietly(), collecting() as given:
            design.draw(**checked.draw)
        for notice in given:
            if notice.level == "warning":
                announce(notice)
    elif [notice.code for notice in checked.notices] == ["no-seed"]:
        note("not-verified", "The list records no seed, so it was not checked against its draw.")
    else:
        warn("not-verified", f"The list differs from the draw of its seed. {' '.join(checked.reasons)}")
    return checked


def _estimated(design: Design, sites: Sites, listed: Listed, given: Mapping[str, Any]) -> Estimate:
    """With the distribution function, wherever the variables and the request allow one."""
    asked = _taken_by(design.estimate, given, "sites", "distribution", "progress")
    headings = filter(None, map(listed.sheet.find, _names(given["variable"])))
    plain = not any(given[name] for name in ("category", "mapped", "change", "trend", "difference"))
    if plain and any(map(listed.sheet.table.is_mostly_numbers, headings)):
        with suppress(InputError):
            return design.estimate(sites, distribution=True, **asked)
    return design.estimate(sites, distribution=bool(given["distribution"]), **asked)


def _proxies(design: Design, variables: list[str]) -> list[str]:
    """The variables, and the column that allocated the sample, if the frame has numbers for them."""
    found = []
    for name in filter(None, [*variables, design.survey.allocate if design.survey else None]):
        with suppress(InputError):
            design.units.numbers(name)
            found.append(name)
    return list(dict.fromkeys(found))
