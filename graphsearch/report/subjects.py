"""What is compared: the measures and the variables, and which of them a design has already seen."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from graphsearch.core.population import Population
from graphsearch.design import Design, measures_for
from graphsearch.measures import Measure, MeasureLike, make_measure
from graphsearch.measures.specs import split_spec

MOST_VARIABLES = 12
_TRACE_COLUMNS = ["seconds", "moves", "measure", "value"]


def choose_variables(
    population: Population, asked: list[str] | None
) -> tuple[list[str], dict[str, list[str]]]:
    """The columns to compare on, and the numeric ones that are left out, under their reason."""
    if asked is not None:
        return list({str(population.column(name).name): population.numbers(name) for name in asked}), {}
    chosen: list[str] = []
    left_out: dict[str, list[str]] = {}
    for name, column in population.table.items():
        if not pd.api.types.is_numeric_dtype(column):
            continue
        values = column.to_numpy(float, na_value=np.nan)
        if not np.isfinite(values).all():
            left_out.setdefault("with gaps", []).append(str(name))
        elif np.ptp(values) == 0:
            left_out.setdefault("the same everywhere", []).append(str(name))
        elif len(chosen) == MOST_VARIABLES:
            left_out.setdefault(f"beyond the first {MOST_VARIABLES}", []).append(str(name))
        else:
            chosen.append(str(name))
    return chosen, left_out


def choose_measures(
    designs: Iterable[Design], asked: list[MeasureLike] | None, *, need_variance: bool
) -> list[Measure]:
    """Those asked for, or every design's own and the standard ones; each once, whatever its weight."""
    found: dict[object, Measure] = {}
    for design in designs:
        for measure in measures_for(design, asked):
            found.setdefault(_identity(measure.spec), measure)
    measures = list(found.values())
    if asked is None and need_variance and not any(one.is_variance for one in measures):
        measures.append(make_measure("variance"))
    return measures


def trace_of(design: Design) -> pd.DataFrame:
    """The search's progress; empty if the design does not record one."""
    trace = design.record.get("trace")
    return pd.DataFrame(trace if isinstance(trace, Mapping) else None, columns=_TRACE_COLUMNS).dropna()


def was_searched_for(design: Design, measure: Measure) -> bool:
    """Whether the search minimised the measure, if only as a stand-in for another."""
    stages = [spec for label in trace_of(design)["measure"].unique() for spec in label.split(" + ")]
    return measure.spec in stages or _identity(measure.spec) in map(_identity, design.measures)


def _identity(spec: str) -> object:
    name, options = split_spec(spec)
    return name, frozenset((key, value) for key, value in options.items() if key != "weight")
