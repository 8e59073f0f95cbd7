"""The part of a frame that a design covers: units that meet `where`, in strata whose n is not 0."""

import operator
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from graphsearch.allocation.strata import distinct_labels, label_among, same_labels, strata_of
from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import note, setting, warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Condition, Survey, condition

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def eligible_part(population: Population, survey: Survey) -> tuple[Population, Survey]:
    """The units that can be drawn, and the survey with a record of the whole frame."""
    return restricted(population, survey, eligible_rows(population, survey))


def eligible_rows(population: Population, survey: Survey) -> Ints:
    rows = np.flatnonzero(_meeting(population, survey))
    if not len(rows):
        raise InputError(
            f"No unit of the frame has {_in_words(survey)}. Loosen `where`.", code="no-eligible-units"
        )
    if survey.strata is not None and (omitted := _omitted_strata(survey)):
        members = strata_of(population.subset(rows), survey.strata)
        if kept := [part for label, part in members.items() if label not in omitted]:
            rows = rows[np.sort(np.concatenate(kept))]
    return rows


def restricted(population: Population, survey: Survey, rows: Ints) -> tuple[Population, Survey]:
    if len(rows) == len(population):
        return population, survey
    if len(outside := np.setdiff1d(population.rows(survey.include), rows)):
        raise InputError(
            f"`include` names id {listing(population.ids[outside])}, which `where` or an n of 0 leaves out. "
            "Take it out of `include`, or make it eligible."
        )
    survey = replace(survey, frame_units=survey.frame_units or len(population))
    note("part-of-frame", f"The design and its estimates cover only {_phrase(len(rows), survey)}.")
    return population.subset(rows), survey


def covered_part(graph: Graph) -> str | None:
    """The population that a design describes, in words; None if that is the whole frame."""
    survey = graph.survey
    return None if survey is None or survey.frame_units is None else _phrase(len(graph.units), survey)


def _phrase(units: int, survey: Survey) -> str:
    limits = [f"where {_in_words(survey)}"] if survey.where else []
    limits += [f"outside stratum {listing(omitted)}"] if (omitted := _omitted_strata(survey)) else []
    which = ", ".join(limits) or "that are eligible"
    return f"the {units:,} of the frame's {survey.frame_units:,} units {which}"


def _in_words(survey: Survey) -> str:
    clauses = [" or ".join(map("".join, group)) for group in _alternatives(survey)]
    several = len(clauses) > 1
    return " and ".join(f"({clause})" if several and " or " in clause else clause for clause in clauses)


def _omitted_strata(survey: Survey) -> list[str]:
    return [label for label, n in survey.n.items() if n == 0] if isinstance(survey.n, Mapping) else []


def _alternatives(survey: Survey) -> list[list[Condition]]:
    """A unit must meet one condition of each group. No unit has two values, so those of a column are one."""
    groups = defaultdict(list)
    for number, found in enumerate(map(condition, survey.where)):
        groups[found.column.casefold() if found.relation == "=" else number].append(found)
    return list(groups.values())


def _meeting(population: Population, survey: Survey) -> np.ndarray:
    meets = np.ones(len(population), dtype=bool)
    # A survey that records a whole frame has had its conditions applied.
    for group in _alternatives(survey) if survey.frame_units is None else ():
        meets &= np.any([_meets(population, one) for one in group], axis=0)
    return meets


def _meets(population: Population, one: Condition) -> np.ndarray:
    column = population.column(one.column)
    if one.relation in _COMPARISONS:
        return _compared(population, column, one)
    codes, labels = distinct_labels(column)
    wanted = _labels_meant(one, list(dict.fromkeys(labels)))
    equal = np.array([label in wanted for label in labels])[codes]
    return equal if one.relation == "=" else ~equal


def _named(one: Condition) -> str:
    return setting("where", "".join(one))


def _labels_meant(one: Condition, known: list[str]) -> set[str]:
    """The value is one label if the column has it, and otherwise a list with commas between."""
    texts = [one.value] if same_labels(one.value, known) else [part.strip() for part in one.value.split(",")]
    meant = {text: label_among(text, known) for text in texts}
    for text, label in meant.items():
        if label is None and text:
            raise InputError(f"{_named(one)}: {unknown('value', text, filter(None, known))}")
        if label and (others := [other for other in same_labels(text, known) if other not in meant.values()]):
            warn(
                "similar-labels",
                f"{_named(one)}: the column also has '{others[0]}', which counts as another value. If both "
                "mean the same, correct the frame or name both values.",
            )
    return {label for label in meant.values() if label is not None}


def _compared(population: Population, column: pd.Series, one: Condition) -> np.ndarray:
    limit = pd.to_numeric(one.value, errors="coerce")
    if pd.isna(limit):
        raise InputError(f"{_named(one)}: {one.relation} needs a number, with a point for decimals.")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    absent = np.flatnonzero(np.isnan(values))
    cells = column.iloc[absent]
    if len(text := absent[(cells.notna() & (cells.astype(str).str.strip() != "")).to_numpy()]):
        raise InputError(
            f"{_named(one)}: column '{column.name}' is not a number for id "
            f"{listing(population.ids[text])}. Mend those rows, or name labels with = or !=."
        )
    if len(absent):
        ids = listing(population.ids[absent])
        warn("empty-condition", f"{_named(one)} leaves out id {ids}, where the column is empty.")
    return _COMPARISONS[one.relation](values, limit)
