"""Each variable's `Estimate`, with what must be said of it, and several of them as one."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import Notice, announce, record
from graphsearch.estimation import caveats
from graphsearch.estimation.analysis import Analysis
from graphsearch.estimation.assumptions import assumptions, population
from graphsearch.estimation.caveats import caution
from graphsearch.estimation.estimators import statistics
from graphsearch.estimation.estimators.accuracy import ACCURACIES, confusion_table
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.quantiles import distribution_table, quantile_columns, quantile_name
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.weights import joined_weights, weights_table
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.field_data.classes import find_label
from graphsearch.estimation.results import Estimate, row_figure, row_figures
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variance.design_based import DEFAULT_METHOD, MODEL, REPLICATES, default_method
from graphsearch.estimation.variance.uncertainty import can_compare

MOST_SITES_BESIDE = 2000  # Beyond this, the model is fitted only if it is asked for.
_MOST_CODES = 30


def estimate_variables(survey: FinishedSurvey) -> Estimate:
    request, names = survey.request, survey.variables
    if request.density and survey.returned.population.extents is None:
        raise InputError(
            "`density` needs units with an area or a length, as the cells of a map and the pieces of a line "
            "have. Multiply the variable by each unit's area in a column of its own."
        )
    read = {
        name: survey.readings(name, category, mapped=request.mapped if name == names[0] else None)
        for name, category in zip(names, _categories(survey), strict=True)
    }
    for_numbers = request.quantiles or request.distribution or request.per or request.density
    if for_numbers and all(readings[0].counted for readings, _ in read.values()):
        raise InputError(
            f"Column '{names[0]}' holds classes, but `quantiles`, `distribution`, `per` and `density` need "
            "numbers."
        )
    results = [_estimate(survey, name, *read[name]) for name in names]
    said = [
        notice
        if all(notice in other.notices for other in results)
        else replace(notice, text=f"{result.variable}: {notice.text}")
        for result in results
        for notice in result.notices
    ]
    for notice in dict.fromkeys(said):
        # The notes are part of the result, so they are not logged as well.
        (record if notice.level == "note" else announce)(notice)
    return results[0] if len(names) == 1 else _together(results)


def _estimate(
    survey: FinishedSurvey, variable: str, readings: list[Reading], category: str | None
) -> Estimate:
    request, first, last = survey.request, readings[0], readings[-1]
    method, cautions = _method(request.method, readings)
    analysis = Analysis(readings, survey.panels.coefficients, method, request.level)
    table = analysis.table(analysis.parts, ACCURACIES if first.mapped.size else {})
    place, domain = _leading_part(survey, analysis.parts)
    count, leading, extras = len(first.classes), first.classes.index(category), dict[str, Any]()
    if not first.counted:
        table, extras = _with_numeric_figures(survey, variable, analysis, table, place, cautions)
    rows = table.iloc[place * count : (place + 1) * count].to_dict("records")
    if first.mapped.size:
        extras["confusion"] = confusion_table(first, analysis.uncertainty)
        extras["accuracy"] = {"overall": row_figure(rows[0], "overall_accuracy")} | {
            kind: {row["category"]: row_figure(row, f"{kind}_accuracy") for row in rows}
            for kind in ("users", "producers")
        }

    def by_model() -> dict[str, Any]:
        row = replace(analysis, method=MODEL).table([analysis.parts[place]], {}).iloc[leading]
        figures = row_figures(row.to_dict(), "total", "mean", "extent")
        return {name: value for name, value in figures.items() if name.endswith(("error", "interval"))}

    cautions += caveats.cautions(survey, analysis, table.iloc[leading::count])
    notices = tuple(dict.fromkeys([*assumptions(survey, analysis), *cautions]))
    statuses = pd.concat([sample.statuses for sample in dict.fromkeys(r.sample for r in readings)])
    by_default = request.method is None and method == DEFAULT_METHOD
    beside = by_default and len(readings) == 1 and len(first.sample.stages) == 1
    result = Estimate(
        variable=variable,
        category=category,
        domain=domain,
        **row_figures(rows[leading], "total", "mean", "extent", "ratio"),
        size=float(rows[leading]["size"]),
        level=request.level,
        method=method,
        sites={name: int((statuses == name).sum()) for name in (MEASURED, NON_TARGET, NON_RESPONSE)},
        notes=tuple(notice.text for notice in notices),
        table=table,
        population=population(last.sample),
        contrast=survey.panels.contrast,
        extent_unit=first.extent_unit,
        slope_per=survey.panels.step,
        paired=request.paired,
        distinct_sites=rows[leading].get("sites"),
        visits=rows[leading].get("visits"),
        **extras,
        _weights=lambda: weights_table(readings, variable, survey.panels.columns or survey.panels.numbers),
        _model=by_model if beside and len(statuses) <= MOST_SITES_BESIDE else None,
    )
    object.__setattr__(result, "notices", notices)
    return result


def _method(asked: str | None, readings: list[Reading]) -> tuple[str, list[Notice]]:
    """The variance estimator, with a caution if it is not the one that was asked for."""
    samples = [reading.sample for reading in readings]
    replicated, graph = min(sample.copies.max() for sample in samples) > 1, samples[0].stages[0].frame.graph
    if asked == REPLICATES and not replicated:
        raise InputError(
            "The method 'replicates' needs results from a list drawn with `replicates=2` or more."
        )
    if graph is None:
        return _method_without_design(asked, all(sample.frame.placed for sample in samples)), []
    method = asked or (REPLICATES if replicated else default_method(graph))
    if can_compare(method, samples):
        return method, []
    same = "sites" if method == MODEL else "replicates"
    text = f"The method '{method}' needs the same {same} in every panel, so '{DEFAULT_METHOD}' is used."
    return DEFAULT_METHOD, [caution("method-replaced", text)] if asked else []


def _method_without_design(asked: str | None, placed: bool) -> str:
    if asked == MODEL:
        raise InputError(
            "The method 'model' needs the whole frame, which only a design file has.", option="method"
        )
    if asked not in (None, "srs") and not placed:
        raise InputError(
            f"The method '{asked}' needs the position of every site that was measured or is non-target. Name "
            'their columns with `coords`, or give `method="srs"`.'
        )
    return asked or ("local-mean" if placed else "srs")


def _with_numeric_figures(
    survey: FinishedSurvey,
    variable: str,
    analysis: Analysis,
    table: pd.DataFrame,
    place: int,
    cautions: list[Notice],
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table with any ratio and quantiles, and further fields of the result. It adds to `cautions`."""
    request, first = survey.request, analysis.readings[0]
    extras: dict[str, Any] = {"per": request.per}
    if (per := request.per) is not None:
        # The ratio rests on the sites that have both values.
        both = replace(analysis, readings=survey.readings(variable, per=per)[0])
        ratios = pd.DataFrame(both.columns({"ratio": statistics.ratio}, both.parts))
        ratios = ratios.set_axis([part.key for part in both.parts]).reindex([p.key for p in analysis.parts])
        table = pd.concat([table, ratios.reset_index(drop=True)], axis=1)
        before, after = (sum(r.sample.measured.sum() for r in one.readings) for one in (analysis, both))
        if lost := before - after:
            text = f"Sites without a number for '{per}': {lost}. For the ratio they count as {NON_RESPONSE}."
            cautions.append(caution("ratio-gaps", text))
        if np.isnan(table["ratio"].iloc[place]):
            text = f"The estimated total of '{per}' is zero, so there is no ratio."
            cautions.append(caution("no-ratio", text))
    if shares := request.quantiles:
        columns, cut_short = quantile_columns(first, shares, analysis.uncertainty)
        row = (table := table.assign(**columns)).iloc[place].to_dict()
        extras["quantiles"] = {share: row_figure(row, quantile_name(share)) for share in shares}
        if cut_short:
            text = (
                f"There are too few sites for the quantile {listing(cut_short)}: it may well lie beyond the "
                "measured values, where its interval cannot reach."
            )
            cautions.append(caution("quantile-beyond-sample", text))
    if request.distribution:
        extras["distribution"] = distribution_table(first, analysis.uncertainty)
    return table, extras


def _leading_part(survey: FinishedSurvey, parts: list[Part]) -> tuple[int, str | None]:
    """The place of the first domain that is asked for by name, or else of the whole."""
    found = (
        [(len(parts) - 1, f"{parts[-1].column or 'stratum'}={parts[-1].label}")] if parts[-1].between else []
    )
    for column, wanted in survey.domains:
        places = {str(part.label): place for place, part in enumerate(parts) if part.column == column}
        if wanted is not None:
            if (label := find_label(list(places), wanted)) is None:
                raise unknown(f"'{column}' among the measured sites:", wanted, places)
            found.append((places[label], f"{column}={label}"))
    return found[0] if found else (0, None)


def _categories(survey: FinishedSurvey) -> list[str | None]:
    """Of several variables, the class belongs to those that have it, or else to those that hold text."""
    names, category = survey.variables, survey.request.category
    if category is None or len(names) == 1:
        return [category] * len(names)
    has_it, is_text = [], []
    for name in names:
        sites = survey.returned.sites(name, panel=survey.panels.numbers[-1])
        labels = sorted(set(sites["value"][sites["status"] == MEASURED]))
        numbers = pd.to_numeric(pd.Series(labels).str.replace(",", "."), errors="coerce")
        is_text.append(bool(numbers.isna().all()))
        like_codes = len(labels) <= _MOST_CODES and all(label.isdecimal() for label in labels)
        has_it.append((is_text[-1] or like_codes) and find_label(labels, str(category)) is not None)
    chosen = has_it if any(has_it) else is_text if any(is_text) else [True] + [False] * (len(names) - 1)
    return [category if takes_it else None for takes_it in chosen]


def _together(results: list[Estimate]) -> Estimate:
    variables = {result.variable: result for result in results}
    stacked: dict[str, Any] = {}
    for field in ("table", "distribution"):
        tables = {
            name: table for name, one in variables.items() if (table := getattr(one, field)) is not None
        }
        if tables:
            stacked[field] = pd.concat(tables, names=["variable", None]).reset_index(0).reset_index(drop=True)
    return replace(
        results[0],
        variables=variables,
        _weights=lambda: joined_weights({name: result.weights for name, result in variables.items()}),
        **stacked,
    )
