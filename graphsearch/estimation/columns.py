"""What the named columns mean for an estimate: classes in common, a map's classes, and auxiliaries."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, setting, warn
from graphsearch.core.population import Population
from graphsearch.estimation.estimators.parts import Domains
from graphsearch.estimation.field_data import MEASURED, ReturnedList
from graphsearch.estimation.field_data.classes import find_label, names_classes
from graphsearch.estimation.field_data.variables import Values
from graphsearch.estimation.weighting.regression import Auxiliary
from graphsearch.fieldwork.columns import find_column

_FEW_CODES, _MOST_CODES = 12, 100


def stacked_values(
    returned: ReturnedList, tables: Sequence[pd.DataFrame], columns: Sequence[str], category: object
) -> Values:
    """The values along all these tables of sites. Each has a column of the list, and they share classes."""
    if len(set(columns)) == 1:
        return returned.values(pd.concat(tables, ignore_index=True), columns[0], category)
    found = [returned.values(table, column, category) for table, column in zip(tables, columns, strict=True)]
    if len({values.classes == [None] for values in found}) > 1:
        raise InputError(
            f"Some of the columns {listing(columns)} hold numbers, and some hold classes. Name columns of "
            "one kind."
        )
    last = found[-1]
    if last.classes != [None]:
        for values in found:
            last = with_classes(last, values.classes)
        places = [[last.classes.index(find_label(last.classes, c)) for c in one.classes] for one in found]
        marks = np.eye(len(last.classes))
        found = [one._replace(columns=one.columns @ marks[at]) for one, at in zip(found, places, strict=True)]
    return last._replace(
        columns=np.vstack([one.columns for one in found]), binary=all(one.binary for one in found)
    )


def with_classes(values: Values, labels: Sequence[str]) -> Values:
    """With a column of zeros for each of these classes that was not found."""
    if not (unseen := [label for label in labels if find_label(values.classes, label) is None]):
        return values
    classes = [*values.classes, *unseen]
    order = np.argsort(classes, kind="stable")
    columns = np.pad(values.columns, ((0, 0), (0, len(unseen))))[:, order]
    return values._replace(classes=[classes[k] for k in order], columns=columns)


def map_classes(
    returned: ReturnedList, sites: pd.DataFrame, variable: str, values: Values, on_map: Domains
) -> Floats:
    """Each measured site's class on the map, marked as `values` marks the class that was found."""
    if values.counts:
        raise InputError(
            'To validate a map, the rows of a site must be averaged. Give `rows="mean"` with `mapped`.'
        )
    spelt = {label: find_label(values.classes, label) for label in on_map.labels}
    mapped = np.array([[spelt.get(label) == name for name in values.classes] for label in on_map.of_sites])
    mapped = mapped * (sites["status"] == MEASURED).to_numpy(float)[:, None]
    if not (mapped.any(axis=0) & values.columns.any(axis=0)).any():
        raise InputError(
            f"The map's classes ({listing(on_map.labels)}) are not those of '{variable}'. Give both the same "
            'names, as with `classes={"1": "forest"}`.',
            code="classes-differ",
        )
    if "0" in values.classes and "0" not in (on_map.labels if on_map.of_units is None else on_map.of_units):
        zeros = sites[values.columns[:, values.classes.index("0")] > 0]
        returned.sheet.warn(
            "missing-value-code",
            f"In column '{variable}', 0 is counted as a class, although the map has no such class: "
            f"{returned.places(zeros)}. If those sites were not labelled, give `missing=[0]`.",
            zeros["line"],
        )
    return mapped


def auxiliary(population: Population, name: str, groups: Sequence[str]) -> Auxiliary:
    """Whole numbers count as classes in a column that makes `groups`, or is named for classes."""
    column = population.column(name)
    codes = column.unique() if pd.api.types.is_numeric_dtype(column) else np.zeros(0)
    few = 2 < len(codes) <= _MOST_CODES and not (codes % 1).any()
    if few and (find_column(groups, name) or names_classes(name)):
        note(
            "assist-classes",
            f"The numbers in '{name}' are taken as classes, so the regression fits a mean to each.",
        )
        return Auxiliary(name, coded=True)
    if few and len(codes) <= _FEW_CODES:
        warn(
            "assist-codes",
            f"A slope is fitted to '{name}', which holds only {len(codes)} different whole numbers. If they "
            f"are codes of classes, give {setting('domain', name)} too, and the regression fits a mean to "
            "each.",
        )
    return Auxiliary(name)
