"""One group of designs with its figures and verdicts, and its tables as people read them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from graphsearch.estimation.precision import amounts
from graphsearch.measures import Measure, Score
from graphsearch.measures.bound import lower_bound, why_no_bound
from graphsearch.report import phrases, prose
from graphsearch.report.balance import balance_row
from graphsearch.report.contenders import RIVALS, SRS, Group
from graphsearch.report.scoring import Row, measure_row, variable_row
from graphsearch.report.subjects import choose_variables
from graphsearch.report.verdict import Verdict, judge

QUICK_BOUND_UNITS = 400  # Up to here a bound takes a second or two.


@dataclass(frozen=True)
class Cell:
    """One method on one row, in words. `bar` is the ratio to SRS as a share of the row's largest."""

    method: str
    ratio: str
    value: str
    sites: str
    bar: float
    exact: bool
    in_sample: bool


@dataclass(frozen=True, eq=False)
class Section:
    group: Group
    rows: list[Row]
    caveats: list[str]
    #: A row for each covariate.
    balance: list[Row]

    @classmethod
    def scored(
        cls, group: Group, measures: Iterable[Measure], variables: list[str] | None, bound: bool | None = None
    ) -> "Section":
        names, left_out = choose_variables(group.reference.population, variables)
        rows = [measure_row(group, measure) for measure in measures]
        notes = []
        if bound or (bound is None and len(group.reference.population) <= QUICK_BOUND_UNITS):
            rows = [_bounded(group, row) for row in rows]
        if bound and all(row.bound is None for row in rows):
            notes = list(
                dict.fromkeys(why_no_bound(group.reference, row.measure) for row in rows if row.measure)
            )
        rows += [variable_row(group, name) for name in names]
        balance = [balance_row(group, name) for name in group.reference.population.covariates]
        return cls(group, rows, [*prose.caveats(group, rows, left_out), *filter(None, notes)], balance)

    @property
    def title(self) -> str:
        return phrases.setting_of(self.group.reference)

    @property
    def methods(self) -> list[str]:
        return [*self.group.designs, *self.group.rivals, SRS]

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        designs = self.group.designs
        return {
            name: judge(name, design, self.rows, [other for other in designs if other != name], self.balance)
            for name, design in designs.items()
        }

    def rows_of(self, kind: str) -> list[Row]:
        return [row for row in (*self.rows, *self.balance) if row.kind == kind]

    def meaning(self, row: Row) -> str:
        if row.measure is not None:
            return row.measure.description(self.group.reference)
        if row.kind == "covariate":
            return ""
        total = amounts(self.group.reference.population, row.name).sum()
        return f"true mean {phrases.number(total / self._size)}"

    def cells(self, row: Row) -> list[Cell]:
        """For a variable or a standardised covariate, `value` is the standard error of its mean."""
        ratios = {method: row.ratio(method) for method in self.methods}
        largest = max((ratio.value for ratio in ratios.values() if ratio), default=1.0)
        cells = []
        for method, ratio in ratios.items():
            score, sites = row.scores.get(method), row.srs_sites(method, self.group.reference)
            exact = ratio is not None and ratio.standard_error is None
            shown = score
            if score and row.kind != "measure":
                shown = _standard_error(score, self._size if row.kind == "variable" else 1)
            cells.append(
                Cell(
                    method=method,
                    ratio="1" if ratio and method == SRS else phrases.with_error(ratio),
                    value=phrases.with_error(shown),
                    sites="" if sites is None else f"{'' if exact else '≈'}{sites:,}",
                    bar=max(ratio.value, 0) / largest if ratio else 0.0,
                    exact=exact,
                    in_sample=method in row.in_sample,
                )
            )
        return cells

    def records(self) -> Iterator[dict[str, Any]]:
        """The rows of `Comparison.table`."""
        for row in self.rows:
            for method, score in row.scores.items():
                ratio = row.ratio(method)
                yield {
                    "kind": row.kind,
                    "name": row.name,
                    "method": method,
                    "value": score.value,
                    "standard_error": score.standard_error,
                    "ratio": ratio and ratio.value,
                    "ratio_standard_error": ratio and ratio.standard_error,
                    "srs_sites": row.srs_sites(method, self.group.reference),
                    "exact": score.standard_error is None,
                    "in_sample": method in row.in_sample,
                    "note": score.note,
                    "bound": None if method == SRS else row.bound,
                }

    def balance_records(self) -> Iterator[dict[str, Any]]:
        """The rows of `Comparison.balance`."""
        for row in self.balance:
            for method, score in row.scores.items():
                error, ratio = _standard_error(score, 1), row.ratio(method)
                figures = {
                    "error": error.value,
                    "standard_error": error.standard_error,
                    "ratio": ratio and ratio.value,
                }
                yield {"covariate": row.name, "method": method, **figures}

    @property
    def _size(self) -> float:
        """What a total is divided by to give a mean."""
        frame = self.group.reference.population
        return float(frame.extents.sum()) if frame.by_extent and frame.extents is not None else len(frame)


def _standard_error(variance: Score, divisor: float) -> Score:
    value = variance.value**0.5 / divisor
    if not variance.standard_error:
        return Score(value, variance.standard_error)
    return Score(value, value * variance.standard_error / (2 * variance.value))


def rivals_in(sections: Iterable[Section]) -> list[str]:
    methods = {method for section in sections for method in section.methods}
    return [rival for rival in RIVALS if rival in methods]


def _bounded(group: Group, row: Row) -> Row:
    if row.measure is None or why_no_bound(group.reference, row.measure):
        return row
    return replace(row, bound=lower_bound(group.reference, row.measure))
