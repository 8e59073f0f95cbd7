"""Strata from one column of labels, or from several crossed."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import cast

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import setting
from graphsearch.core.population import Population
from graphsearch.core.survey import CROSS

Members = dict[str | None, Ints]
#: A column of whole numbers with more values than this is taken for measurements.
_MOST_CODES = 12


def strata_of(population: Population, strata: str | Sequence[str] | None) -> Members:
    """Each stratum's rows, in the order of their labels. Without strata, the one label is None."""
    if strata is None:
        return {None: np.arange(len(population))}
    columns = [population.labels(name) for name in strata_columns(population, strata)]
    joined = columns[0]
    for column in columns[1:]:
        joined = joined + CROSS + column
    codes, labels = pd.factorize(joined, sort=True)
    counts = np.bincount(codes)
    members: Members = dict(
        zip(labels, np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1]), strict=True)
    )
    for column in columns[:-1]:
        if mixed := [label for label, rows in members.items() if (column[rows] != column[rows[0]]).any()]:
            raise InputError(
                f"Combining the columns of strata gives the label {listing(mixed)} to different groups. "
                f"Take the {CROSS} out of their labels."
            )
    return members


def strata_advice(population: Population, strata: str | Sequence[str] | None) -> str:
    """A sentence for a message, if a column of strata holds measurements and not labels."""
    for name in strata_columns(population, strata or ()):
        column = population.column(name)
        if column.dtype.kind in "fiu" and column.nunique() > (_MOST_CODES if (column % 1 == 0).all() else 5):
            return (
                f" Each value of '{name}' counts as a stratum. If it holds measurements, divide it into a "
                f"few ranges: replace `strata` by {setting('stratify', name)} `strata_count=K`."
            )
    return ""


def strata_columns(population: Population, strata: str | Sequence[str]) -> list[str]:
    """The frame's own names for these columns. "a,b" is two columns, unless one is called so."""
    names: list[str] = []
    for text in strata if isinstance(strata, tuple | list) else [cast(str, strata)]:
        try:
            names.append(str(population.column(text).name))
        except InputError:
            if not isinstance(text, str) or "," not in text:
                raise
            names += [str(population.column(part).name) for part in text.split(",")]
    return list(dict.fromkeys(names))


def distinct_labels(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each cell's place in a list of labels. Unlike `Population.labels`, it allows empty cells, as ""."""
    codes, values = pd.factorize(column)
    labels = [
        str(int(v)) if isinstance(v, float) and v.is_integer() else str(v).strip() for v in values.tolist()
    ]
    return codes, [*labels, ""] if (codes < 0).any() else labels


def same_labels(text: str, known: Collection[str]) -> list[str]:
    """The known labels that differ from this one at most in letter case, or in how a number is written."""
    return [label for label in known if _plain(label) == _plain(text)]


def label_among(text: str, known: Iterable[str]) -> str | None:
    """The one label that this text means, if there is one."""
    alike = same_labels(text, list(known))
    return text if text in alike else alike[0] if len(alike) == 1 else None


def _plain(label: str) -> str | float:
    try:
        number = float(label)
    except ValueError:
        number = np.nan
    # Long codes lose digits as floats.
    return (
        number if abs(number) < 2**53 else " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    )
