"""The final weights as a table, for other software."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.weighting.frame import CERTAIN, NO_FRACTION
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stages import Stage
from graphsearch.estimation.weighting.stopping import without_vanishing
from graphsearch.fieldwork.columns import design_column
from graphsearch.tables.names import unused

_KEYS = "keys"


def weights_table(readings: Sequence[Reading], variable: str, panels: Sequence[object]) -> pd.DataFrame:
    """A row for each evaluated site. `adjusted_weight` gives the total, and any `mean_weight` the mean."""
    tables = [_one_panel(reading, variable, panel) for reading, panel in zip(readings, panels, strict=True)]
    table = pd.concat(tables, ignore_index=True)
    table.attrs = tables[0].attrs
    weight, mean_weight = (
        design_column(readings[0].sample.frame.population, n) for n in ("adjusted_weight", "mean_weight")
    )
    ratios = (table[mean_weight] / table[weight]).dropna()
    table[[weight, mean_weight]] = without_vanishing(table[[weight, mean_weight]].to_numpy())
    return (
        table.drop(columns=mean_weight) if np.allclose(ratios, ratios.iloc[0], rtol=1e-9, atol=0) else table
    )


def joined_weights(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Several variables' tables as one. A column that differs between them is given for each."""
    keys = next(iter(tables.values())).attrs[_KEYS]
    indexed = {name: table.set_index(keys) for name, table in tables.items()}
    index = pd.concat(indexed.values()).index.unique()
    columns: dict[str, pd.Series] = {}
    for column in dict.fromkeys(column for table in indexed.values() for column in table):
        held = {name: table[column].reindex(index) for name, table in indexed.items() if column in table}
        first = next(iter(held.values()))
        alike = column in tables or (len(held) == len(tables) and all(map(first.equals, held.values())))
        columns |= {column: first} if alike else {f"{column}_{name}": values for name, values in held.items()}
    return pd.DataFrame(columns).reset_index()


def _variance_columns(sample: WeightedSample) -> dict[str, np.ndarray]:
    """The strata, primary units and sampling fractions that give other software the textbook's variance."""
    first, last, clusters = sample.stages[0], sample.stages[-1], sample.clusters
    # Certain units are a stratum of their own, and so are the units of a certain cluster.
    varying, units = first.varying[clusters] | (first is last), sample.primary + 1
    within = 2 * (len(first.copies) + clusters) + ~last.random
    strata = np.where(varying, (2 * first.strata + ~first.random)[clusters], within)
    fractions = np.where(varying, _fractions(first)[clusters], _fractions(last))
    if (graph := first.frame.graph) is not None and first.copies.max() > 1:
        starts = np.zeros(len(first.copies), dtype=np.int64)
        for number, group in enumerate(graph.possible_samples.groups):
            starts[list(map(graph.cycles.index, group))] = number
        strata, units = starts[sample.strata], pd.factorize(sample.sites["replicate"])[0] + 1
        fractions = np.zeros(len(units))
    strata = np.unique(strata, return_inverse=True)[1] + 1
    fractions = pd.Series(fractions).groupby(strata).transform("min").to_numpy()
    fractions = np.where(fractions < 2 * NO_FRACTION, 0, fractions)
    if (fractions == 1).all():
        fractions = fractions * CERTAIN  # R would take a column of ones for population sizes.
    return {"variance_stratum": strata, "variance_unit": units, "sampling_fraction": fractions}


def _fractions(stage: Stage) -> Floats:
    fractions = np.ones(len(stage.rows))
    for members in stage.variance_groups(imputed=False):
        fractions[members] = stage.responding_fractions[members].mean()
    return fractions


def _one_panel(reading: Reading, variable: str, panel: object) -> pd.DataFrame:
    sample, whole = reading.sample, reading.parts[0]
    frame, population, sites = sample.frame, sample.frame.population, sample.sites
    places = pd.DataFrame(population.coords[sample.rows], columns=population.coord_names)
    places = places.drop(columns=population.id_name, errors="ignore") if frame.graph else places[[]]
    places.insert(0, population.id_name, population.ids[sample.rows])
    ours = {name: sites[name].to_numpy() for name in ("panel", "replicate") if sites[name].any()}
    if panel is not None:
        ours["panel"] = np.full(len(sites), str(panel))
    if len(frame.labels) > 1:
        ours["stratum"] = np.array(frame.labels)[sample.strata]
    if len(sample.stages) > 1:
        names = sample.stages[0].sites["id"].to_numpy()[sample.clusters]
        ours["cluster"] = names if frame.graph else np.array([name.partition("/")[2] for name in names])
    keys = [*places, *(design_column(population, name) for name in ours)]
    shrunk = reading.summing.has_shrunk(whole)
    weights = reading.summing.weights(whole, reading.values if shrunk and not reading.counted else None)
    weights = weights * reading.summing.extents
    if shrunk or (reading.counted and not reading.counts):
        known = reading.summing.known_size(whole)
        size = known or reading.summing.frame_size(whole)
        weights *= size / (weights[sample.measured] if known else weights).sum()
    means = reading.by_extent.weights(whole, None if reading.counted or reading.binary else reading.values)
    ours |= {"status": sites["status"].to_numpy(), "inclusion_probability": sample.probabilities}
    if frame.stands_for is not None:
        ours["inclusion_probability"] = 1 / frame.stands_for[sample.rows]
    ours |= {"adjusted_weight": weights, "mean_weight": means * reading.by_extent.extents}
    ours |= _variance_columns(sample)
    table = places.assign(**{design_column(population, name): values for name, values in ours.items()})
    columns = {variable: reading.values[:, 0]}
    if reading.counted and not reading.counts and np.isin(reading.values, (0, 1)).all():
        columns = {variable: np.array(reading.classes)[reading.values.argmax(axis=1)]}
    elif reading.counted:
        columns = {f"{variable}_{name}": reading.values[:, k] for k, name in enumerate(reading.classes)}
    for name, values in columns.items():
        table[unused(name, table.columns)] = pd.Series(values).where(sample.measured)
    for column in dict.fromkeys(part.column for part in reading.parts if part.column not in (None, *table)):
        groups = np.full(len(table), None, dtype=object)
        for part in (part for part in reading.parts if part.column == column and not part.between):
            groups[part.inside] = part.label
        table[column] = groups
    table.attrs[_KEYS] = keys
    return table
