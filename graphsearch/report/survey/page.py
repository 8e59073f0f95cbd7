"""The survey's report as one HTML page, which needs no other file and runs no script."""

import html
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from graphsearch.allocation import covered_part
from graphsearch.allocation.costs import sample_costs
from graphsearch.allocation.made_strata import descriptions
from graphsearch.base.notices import OPTION
from graphsearch.design import Design
from graphsearch.estimation.precision import Precision
from graphsearch.estimation.results import Estimate
from graphsearch.report.page import Picture, picture, templates
from graphsearch.report.phrases import counted, joined
from graphsearch.report.plane import map_note
from graphsearch.report.survey import maps, tables
from graphsearch.report.survey.findings import findings
from graphsearch.report.survey.rules import field_rules
from graphsearch.report.survey.sites import SiteList
from graphsearch.version import __version__

_MOST_MAPS, _MOST_DESCRIBED = 12, 30
#: An option that a notice names. Users' text is escaped, so it never holds these tags.
_AS_CODE = '<code class="option">{}</code>'
_SET_AS_CODE = re.compile(_AS_CODE.format("([^<]*)"))


def page(
    design: Design, sites: SiteList, result: Estimate | None, precisions: Sequence[Precision], **texts: Any
) -> str:
    """`texts` go to the template as they are."""
    labels = maps.label_column(sites.table)
    results = [] if result is None else list(result.variables.values()) or [result]
    return templates.get_template("survey.html").render(
        design=design,
        visited=sites.visited,
        subtitle=_subtitle(design, sites),
        facts=list(_facts(design)),
        maps=list(_maps(design, sites, labels)),
        strata=tables.strata_table(design, sites),
        sites=tables.sites_table(design, sites, labels),
        outcomes=tables.outcomes_table(sites),
        precision=precisions and tables.precision_table(precisions),
        findings=list(map(findings, results)),
        rules=list(field_rules(design, sites)),
        version=__version__,
        with_code=_with_code,
        **texts,
    )


def respelled(text: str, spell: Callable[[str], str]) -> str:
    """A page whose options are named as `spell` names them in a notice's text."""

    def option(found: re.Match[str]) -> str:
        return Markup(_AS_CODE).format(spell(f"`{html.unescape(found[1])}`").strip("`"))

    return _SET_AS_CODE.sub(option, text)


def _subtitle(design: Design, sites: SiteList) -> str:
    table = sites.table
    reserves = int((table["role"] == "reserve").sum())
    parts = [counted(len(table) - reserves, "base site" if reserves else "site")]
    parts += [counted(reserves, "reserve")] if reserves else []
    lists = [counted(table[name].nunique(), name) for name in ("panel", "replicate") if sites.has(name)]
    strata = f" in {len(design.cycles):,} strata" if len(design.cycles) > 1 else ""
    frame = covered_part(design) or f"a frame of {counted(len(design.units), 'unit')}"
    return f"{joined(parts)}{f' in {joined(lists)},' if lists else ''} from {frame}{strata}."


def _facts(design: Design) -> Iterator[str]:
    """What was done to the frame before the design was made."""
    if design.survey and (existing := len(design.survey.include)):
        yield f"{counted(existing, 'existing site is', 'existing sites are')} in every sample."
    if design.survey and design.survey.size:
        yield f"Inclusion probabilities are based on the sizes in column '{design.survey.size}'."
    if design.survey and design.survey.strata_count and not design.second_stage:
        members = {cycle.stratum: cycle.order for cycle in design.cycles[:_MOST_DESCRIBED]}
        described = descriptions(design.population, members, design.survey.stratify)
        yield from (f"Stratum {name}: {text}." for name, text in zip(members, described, strict=True))
    for made in design.units.derived_columns:
        yield f"The column '{made['column']}' comes from {made['source']}: {made['method']}."
    if design.population.weighed_by:
        yield f"The weights of the covariates come from {design.population.weighed_by}."
    if costs := sample_costs(design):
        yield str(costs)


def _maps(design: Design, sites: SiteList, labels: str) -> Iterator[Picture]:
    panels = list(sites.table.groupby("panel"))
    for panel, part in panels[:_MOST_MAPS]:
        caption = f"The sites of panel {panel}" if sites.has("panel") else "The sites that were drawn"
        if len(part) <= maps.MOST_LABELS:
            caption += f", with their {'ids' if labels == 'id' else 'numbers in the list'}"
        caption += f". {map_note(design.units)}"
        caption += f" Only the first {_MOST_MAPS} panels have a map." if len(panels) > _MOST_MAPS else ""
        draw = partial(maps.plot_sites, design, part, sites.coords[part.index], labels)
        yield picture(caption, draw, maps.map_size(design))


def _with_code(text: str) -> Markup:
    """The text, escaped, with the options that it names set as code."""
    pieces, end = [], 0
    for option in OPTION.finditer(text):
        pieces += [text[end : option.start()], Markup(_AS_CODE).format(option[0][1:-1])]
        end = option.end()
    return Markup().join([*pieces, text[end:]])
