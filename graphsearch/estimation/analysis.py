"""The work on one variable: its table, the further figures asked for, and what must be said of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.estimation import caveats
from graphsearch.estimation.estimators.accuracy import accuracy_columns, confusion_table
from graphsearch.estimation.estimators.change import Contrast
from graphsearch.estimation.estimators.quantiles import distribution_table, quantile_columns, quantile_name
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.totals import linear_figures, main_table, named
from graphsearch.estimation.estimators.weights import weights_table
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.field_data.classes import find_label
from graphsearch.estimation.requests import Request
from graphsearch.estimation.results import Estimate, line_figure, line_figures
from graphsearch.estimation.variance.design_based import DEFAULT_METHOD, MODEL, REPLICATES, default_method
from graphsearch.estimation.variance.uncertainty import Uncertainty

MOST_SITES_BESIDE = 2000  # Beyond this, the model is fitted only if it is asked for.


class Analysis:
    def __init__(
        self,
        request: Request,
        variable: str,
        category: object,
        mapped: str | None,
        method: str | None,
        level: float,
    ) -> None:
        self.request, self.variable, self.level = request, variable, level
        samples = request.samples(variable)
        on_map = None if mapped is None else request.groups(samples[0].sites, variable, mapped)
        if on_map is not None and category is None:
            category = samples[0].sites["value"][samples[0].measured].min()
        self.readings, self.category = request.readings(
            samples, variable, category, on_map.labels if on_map else ()
        )
        replicated = min(sample.copies.max() for sample in samples) > 1
        if method == REPLICATES and not replicated:
            raise InputError(
                "The method 'replicates' needs results from a list drawn with --replicates 2 or more."
            )
        self.method = method or (REPLICATES if replicated else default_method(request.graph))
        self._beside = method is None and self.method == DEFAULT_METHOD
        self.cautions: list[str] = []
        self._extras: dict[str, Any] = {}
        first = self.readings[0]
        if request.coefficients is not None:
            usable = Contrast(self.readings, request.coefficients, self.method, level).method
            if method not in (None, usable):
                self.cautions.append(
                    f"The method '{method}' needs the same {'sites' if method == MODEL else 'replicates'} in "
                    f"every panel, so '{usable}' is used."
                )
            self.method = usable
        self._uncertainty = Uncertainty(first.sample, self.method, level)
        self._place, self.domain = self._leading_part()
        self.table = self._table(self.method, range(len(first.parts)))
        if on_map is not None:
            self._add_accuracy(on_map.of_lines[first.sample.sites["line"]], on_map.labels)

    def add(self, shares: Sequence[float], distribution: bool, per: str | None) -> None:
        """The figures that only numbers have."""
        if per is not None:
            self._add_ratio(per)
        if shares:
            columns, cut_short = quantile_columns(self.readings[0], shares, self._uncertainty)
            self.table = self.table.assign(**columns)
            line = self._line(self.table, self._place)
            self._extras["quantiles"] = {share: line_figure(line, quantile_name(share)) for share in shares}
            if cut_short:
                self.cautions.append(
                    f"There are too few sites for the quantile {listing(cut_short)}: it may well lie "
                    "beyond the measured values, where its interval cannot reach."
                )
        if distribution:
            self._extras["distribution"] = distribution_table(self.readings[0], self._uncertainty)

    def result(self) -> Estimate:
        request, readings, line = self.request, self.readings, self._line(self.table, self._place)
        lines = self.table.iloc[readings[0].classes.index(self.category) :: len(readings[0].classes)]
        self.cautions += caveats.cautions(request, readings, self.method, lines)
        statuses = pd.concat([reading.sample.sites["status"] for reading in readings])
        beside = self._beside and len(statuses) <= MOST_SITES_BESIDE and request.contrast is None
        return Estimate(
            variable=self.variable,
            category=self.category,
            domain=self.domain,
            **line_figures(line, "total", "mean", "extent", "ratio"),
            size=float(line["size"]),
            level=self.level,
            method=self.method,
            sites={name: int((statuses == name).sum()) for name in (MEASURED, NON_TARGET, NON_RESPONSE)},
            notes=(*caveats.assumptions(request, readings, self.method, lines), *self.cautions),
            table=self.table,
            population=caveats.population(readings[0].sample),
            contrast=request.contrast,
            extent_unit=request.graph.population.extent_unit if readings[0].has_extents else None,
            **self._extras,
            _weights=lambda: weights_table(readings, self.variable),
            _model=self._by_model if beside else None,
        )

    def _table(self, method: str, places: Sequence[int]) -> pd.DataFrame:
        if self.request.coefficients is not None:
            return Contrast(self.readings, self.request.coefficients, method, self.level).table(places)
        first = self.readings[0]
        errors = self._uncertainty if method == self.method else Uncertainty(first.sample, method, self.level)
        return main_table(first, errors, [first.parts[place] for place in places])

    def _line(self, table: pd.DataFrame, place: int) -> dict[Any, Any]:
        classes = self.readings[0].classes
        return table.iloc[place * len(classes) + classes.index(self.category)].to_dict()

    def _leading_part(self) -> tuple[int, str | None]:
        """The place of the first domain that is asked for by name, or else of the whole."""
        parts, found = self.readings[0].parts, []
        for column, wanted in self.request.domains:
            places = {str(part.label): place for place, part in enumerate(parts) if part.column == column}
            if wanted is not None:
                if (label := find_label(list(places), wanted)) is None:
                    raise unknown(f"'{column}' among the measured sites:", wanted, places)
                found.append((places[label], f"{column}={label}"))
        return found[0] if found else (0, None)

    def _by_model(self) -> dict[str, Any]:
        figures = line_figures(self._line(self._table(MODEL, [self._place]), 0), "total", "mean", "extent")
        return {name: value for name, value in figures.items() if name.endswith(("error", "interval"))}

    def _add_ratio(self, per: str) -> None:
        """The ratio rests on the sites that have both values."""
        request = self.request
        readings = request.readings(request.samples(self.variable, also=per), self.variable, None)[0]
        below = [np.nan_to_num(request.returned.numbers(r.sample.sites, per))[:, None] for r in readings]
        figures = [
            [r.summing.ratio(r.values, own, r.parts[place]) for r, own in zip(readings, below, strict=True)]
            for place in range(len(readings[0].parts))
        ]
        if request.coefficients is None:
            spreads = Uncertainty(readings[0].sample, self.method, self.level).spreads(
                own[0] for own in figures
            )
        else:
            spreads = Contrast(readings, request.coefficients, self.method, self.level).spreads(figures)
        ratios = pd.DataFrame(named("ratio", linear_figures(spreads)), index=_keys(readings[0]))
        self.table = pd.concat(
            [self.table, ratios.reindex(_keys(self.readings[0])).reset_index(drop=True)], axis=1
        )
        self._extras["per"] = per
        if lost := sum(
            a.sample.measured.sum() - b.sample.measured.sum()
            for a, b in zip(self.readings, readings, strict=True)
        ):
            self.cautions.append(
                f"Sites without a number for '{per}': {lost}. For the ratio they count as {NON_RESPONSE}."
            )
        if np.isnan(self._line(self.table, self._place)["ratio"]):
            self.cautions.append(f"The estimated total of '{per}' is zero, so there is no ratio.")

    def _add_accuracy(self, on_map: np.ndarray, labels: list[str]) -> None:
        reading = self.readings[0]
        spelt = {label: find_label(reading.classes, label) for label in labels}
        mapped = np.column_stack([[spelt.get(label) == own for label in on_map] for own in reading.classes])
        mapped = mapped * reading.measured
        if not (mapped.any(axis=0) & reading.values.any(axis=0)).any():
            raise InputError(
                f"The map's classes ({listing(labels)}) are not those of '{self.variable}'. Give both the "
                "same names, as with --class 1=forest."
            )
        self.table = self.table.assign(**accuracy_columns(reading, mapped, self._uncertainty))
        count = len(reading.classes)
        lines = self.table.iloc[self._place * count : (self._place + 1) * count].to_dict("records")
        self._extras["confusion"] = confusion_table(reading, mapped, self._uncertainty)
        self._extras["accuracy"] = {"overall": line_figure(lines[0], "overall_accuracy")} | {
            kind: {line["category"]: line_figure(line, f"{kind}_accuracy") for line in lines}
            for kind in ("users", "producers")
        }


def _keys(reading: Reading) -> list[str]:
    return [repr((part.kind, part.column, part.label)) for part in reading.parts]
