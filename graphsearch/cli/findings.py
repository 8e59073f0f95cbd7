"""Printing what `estimate` found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from graphsearch.cli.console import figure, print_table
from graphsearch.cli.spelling import with_flags
from graphsearch.report.estimate_phrases import contrast_suffix, interval_title, part_name

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.estimation.results import Estimate


def as_json_object(result: "Estimate") -> dict[str, Any]:
    """The result's fields, with flags in its notes. The run's notices are given once, beside them."""
    fields = result.as_dict()
    for found in (fields, *fields["variables"].values()):
        found["notes"] = [with_flags(note) for note in found["notes"]]
        del found["notices"]
    return fields


def show(result: "Estimate", domains: Sequence[str]) -> None:
    results = list(result.variables.values()) or [result]
    shared = [note for note in result.notes if all(note in one.notes for one in results)]
    for one in results:
        _show_one(one, domains)
        counts = ", ".join(f"{count:,} {status}" for status, count in one.sites.items())
        print(f"\n{'Visits' if one.contrast and not one.paired else 'Sites'}: {counts}.")
        if one.model is not None:
            _show_model(one, one.model)
        if len(results) > 1:
            print("".join(f"{with_flags(note)}\n" for note in one.notes if note not in shared))
    print("\n".join(map(with_flags, shared)))


def _show_one(result: "Estimate", domains: Sequence[str]) -> None:
    from graphsearch.estimation.estimators.quantiles import quantile_name

    table, counted = _chosen(result.table, result, domains), result.category is not None
    titles = {"total": "count", "mean": "proportion"} if counted else {"total": "total", "mean": "mean"}
    extent = {"extent": f"extent, {result.extent_unit}"} if "extent" in table else {}
    if counted and extent:
        titles, extent = extent | {"mean": "proportion"}, {}
    _print_figures(result, table, titles)
    further = [extent, {"ratio": f"per {result.per}"} if result.per else {}]
    further += [{quantile_name(share): f"quantile {share:g}"} for share in result.quantiles]
    for titles in filter(None, further):
        print()
        _print_figures(result, table, titles)
    if result.confusion is not None:
        print()
        titles = {"users_accuracy": "user's accuracy", "producers_accuracy": "producer's accuracy"}
        _print_figures(result, _without_strata_of_one_class(table), titles)
        print()
        overall = table[table["category"] == result.category].assign(category=None)
        _print_figures(result, overall, {"overall_accuracy": "overall accuracy"})
        _print_confusion(result, _chosen(result.confusion, result, domains))


def _chosen(table: "pd.DataFrame", result: "Estimate", domains: Sequence[str]) -> "pd.DataFrame":
    """The rows to print: all, or those of the one domain that was named."""
    if result.domain is None or len(domains) > 1 or (table["part"] == "difference").any():
        return table
    rows = table[table["part"] == "domain"]
    return rows[rows["label"] == result.domain.partition("=")[2]]


def _without_strata_of_one_class(table: "pd.DataFrame") -> "pd.DataFrame":
    """Where each stratum is one mapped class, a stratum's producer's accuracy can only be 0 or 1."""
    in_stratum = table["part"] == "stratum"
    mapped_classes = table[in_stratum].groupby("label")["users_accuracy"].count()
    return table[~in_stratum] if (mapped_classes == 1).all() else table


def _print_figures(result: "Estimate", table: "pd.DataFrame", titles: dict[str, str]) -> None:
    from graphsearch.estimation.estimators.statistics import column_names

    classes = ["category"] if table["category"].notna().any() else []
    counts = {"sites": "sites", "visits": "visits"} if result.contrast else {"measured": "sites"}
    header, printed = [result.variable, *(["class"] if classes else []), *counts.values()], []
    for title in titles.values():
        header += [title + contrast_suffix(result), "std error", interval_title(result)]
    defined = table[list(titles)].notna().any(axis=1) | (table["part"] == "whole") | (len(table) == 1)
    for row in table[defined].to_dict("records"):
        printed.append([part_name(row), *(row[name] for name in [*classes, *counts])])
        for value, error, low, high in (map(row.get, column_names(name)) for name in titles):
            printed[-1] += [value, error, _interval(low, high)]
    print_table(header, printed)


def _print_confusion(result: "Estimate", table: "pd.DataFrame") -> None:
    classes = list(table["category"].unique())
    rows = table[: len(classes) ** 2].to_dict("records")
    cells = [f"{row['share']:.3f} ({row['measured']})" for row in rows]
    part = part_name(rows[0]).replace("whole", "the whole", 1)
    print(f"\nThe confusion matrix, in shares of {part}, with the number of sites in brackets:")
    printed = [[label, *cells[k * len(classes) : (k + 1) * len(classes)]] for k, label in enumerate(classes)]
    print_table([f"mapped \\ {result.variable}", *classes], printed)


def _show_model(result: "Estimate", model: dict[str, Any]) -> None:
    total, mean = ("total", "mean") if result.category is None else ("count", "proportion")
    if result.category is not None and result.extent is not None:
        total, model = "extent", model | {"interval": model["extent_interval"]}
    subject = f" of {result.category}" if result.category is not None else ""
    print(
        "With --method model, which allows for the gain from spreading the sites, the "
        f"{interval_title(result)}{subject} is {_interval(*model['interval'])} for the {total} and "
        f"{_interval(*model['mean_interval'])} for the {mean}."
    )


def _interval(low: object, high: object) -> str:
    return "-" if figure(low) == "-" else f"{figure(low)} to {figure(high)}"
