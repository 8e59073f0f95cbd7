"""Strata that are made for the user, and any strata in plain words."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from graphsearch.allocation.boundaries import clusters, optimal_boundaries
from graphsearch.allocation.eligibility import eligible_rows
from graphsearch.allocation.strata import Members, strata_columns
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, quietly, setting
from graphsearch.base.results import figure
from graphsearch.core.population import Population
from graphsearch.core.survey import MADE_STRATUM, Survey

MOST_STRATA = 1000
#: A stratum is called high or low in a column if its mean is this many standard deviations from the rest.
_MARKED = 0.5


def with_made_strata(population: Population, survey: Survey) -> tuple[Population, Survey]:
    """The frame with a column of the strata that the survey asks for, and the survey with those as strata."""
    if survey.strata_count is None or survey.strata is not None:
        return population, survey
    with quietly():
        rows = eligible_rows(population, survey)
    eligible = population if len(rows) == len(population) else population.subset(rows)
    columns = strata_columns(eligible, survey.stratify)
    numbers, method = _divided(eligible, columns, survey.strata_count, neyman=survey.allocate is not None)
    names = [f"S{number + 1:0{len(str(numbers.max() + 1))}d}" for number in range(numbers.max() + 1)]
    labels = np.full(len(population), "", dtype=object)
    labels[rows] = np.array(names, dtype=object)[numbers]
    made = copy.copy(population)
    made.table = population.table.assign(**{MADE_STRATUM: labels})
    members: Members = {name: np.flatnonzero(numbers == number) for number, name in enumerate(names)}
    described = zip(members.items(), descriptions(eligible, members, columns), strict=True)
    sentences = [f"{name} ({len(part):,} units): {text}." for (name, part), text in described]
    rest = " `graphsearch strata` describes them all." if len(names) > 12 else ""
    note("strata-made", f"Made {len(names)} strata {method}. {' '.join(sentences[:12])}{rest}")
    return made, replace(survey, strata=MADE_STRATUM, stratify=tuple(columns))


def _divided(population: Population, columns: list[str], count: int, *, neyman: bool) -> tuple[Ints, str]:
    """Each unit's stratum number, and how the strata were made."""
    weights = np.ones(len(population)) if population.extents is None else population.extents
    points = np.hstack([population.standardised(name) for name in columns] or [population.places])
    if count > (most := min(_distinct(points, MOST_STRATA), MOST_STRATA)):
        what = f"values of {listing(columns)}" if columns else "places"
        limit = "is the limit" if most == MOST_STRATA else f"is the number of different {what}"
        raise InputError(
            f"{setting('strata_count', count)} is too many: {most:,} {limit}. Ask for fewer strata.",
            code="too-many-strata",
        )
    if len(columns) == 1 and points.shape[1] == 1:
        numbers = optimal_boundaries(population.numbers(columns[0]), weights, count, neyman=neyman)
        return numbers, f"with optimal boundaries on '{columns[0]}'"
    numbers = np.unique(clusters(points, weights, count), return_inverse=True)[1]
    # Strata are numbered by their mean in the first column, or from west to east.
    means = np.bincount(numbers, (points if columns else population.coords)[:, 0]) / np.bincount(numbers)
    method = f"of units that are alike in {listing(columns)}" if columns else "that are compact on the map"
    return np.argsort(np.argsort(means, kind="stable"))[numbers], method


def _distinct(points: Floats, enough: int) -> int:
    """The number of different rows, or at least `enough`. The first rows of a large frame usually show it."""
    first = len(np.unique(points[: 10 * enough], axis=0))
    return first if first >= enough else len(pd.DataFrame(points).drop_duplicates())


def descriptions(population: Population, members: Members, columns: Sequence[str]) -> list[str]:
    """What marks each stratum: its values in these columns, or without any, its place on the map."""
    parts = [_values(population, name, list(members.values()), alone=len(columns) == 1) for name in columns]
    return [", ".join(texts) for texts in zip(*parts or [_places(population, members)], strict=True)]


def _values(population: Population, name: str, strata: list[Ints], *, alone: bool) -> list[str]:
    values = pd.to_numeric(population.column(name), errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isnan(values).any() or isinstance(population.column(name).dtype, pd.CategoricalDtype):
        labels = population.labels(name)
        shares = [pd.Series(labels[rows]).value_counts(normalize=True) for rows in strata]
        return [f"{share.iloc[0]:.0%} {name} {share.index[0]}" for share in shares]
    if alone:
        return [
            f"{name} from {figure(values[rows].min())} to {figure(values[rows].max())}" for rows in strata
        ]
    means = np.array([values[rows].mean() for rows in strata])
    offsets = (means - values.mean()) / (values.std() or 1)
    words = np.select([offsets > _MARKED, offsets < -_MARKED], ["high", "low"], "middling")
    return [f"{word} {name} (mean {figure(mean)})" for word, mean in zip(words, means, strict=True)]


def _places(population: Population, members: Members) -> list[str]:
    coords, texts = population.coords[:, :2], []
    corner, spans = coords.min(axis=0), np.maximum(np.ptp(coords, axis=0), 1e-300)
    for rows in members.values():
        # The unit nearest to the stratum's centre is a real place, even on the globe.
        places = population.places[rows]
        middle = coords[rows[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]]
        around = ", ".join(f"{name} {value:.7g}" for name, value in zip(population.coord_names, middle))  # noqa: B905
        thirds = np.clip(3 * (middle - corner) / spans, 0, 2)
        # Plain coordinates need not point north, and east is ambiguous across 180 degrees.
        if population.crs and len(middle) == 2 and not (population.geographic and spans[0] > 180):
            words = ("south", "", "north")[int(thirds[1])], ("west", "", "east")[int(thirds[0])]
            texts.append(f"in the {'-'.join(filter(None, words)) or 'middle'}, around {around}")
        else:
            texts.append(f"around {around}")
    return texts
