"""The final weights as a table, for other software."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.weighting.frame import NO_FRACTION
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stopping import without_vanishing
from graphsearch.fieldwork.columns import design_column
from graphsearch.tables.names import unused

_KEYS = "keys"


def weights_table(readings: Sequence[Reading], variable: str) -> pd.DataFrame:
    """A row for each evaluated site. `adjusted_weight` gives the total, and any `mean_weight` the mean."""
    tables = [_one_panel(reading, variable) for reading in readings]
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
    stage = sample.stages[0]
    units, fractions = np.arange(1, len(stage.rows) + 1), np.ones(len(stage.rows))
    # Certain units are a stratum of their own, in which everything was observed.
    strata = 2 * stage.strata + ~stage.random
    for members in stage.variance_groups(imputed=False):
        fractions[members] = stage.responding_fractions[members].mean()
    if stage.frame.graph is not None and stage.copies.max() > 1:
        starts = np.zeros(len(stage.copies), dtype=np.int64)
        for number, group in enumerate(stage.frame.graph.possible_samples.groups):
            starts[list(map(stage.frame.graph.cycles.index, group))] = number
        strata, units, fractions = (
            starts[stage.strata],
            pd.factorize(stage.sites["replicate"])[0] + 1,
            0 * fractions,
        )
    strata = np.unique(strata, return_inverse=True)[1] + 1
    fractions = pd.Series(fractions).groupby(strata).transform("min").to_numpy()
    fractions = np.where(fractions < 2 * NO_FRACTION, 0, fractions)
    return {"variance_stratum": strata, "variance_unit": units, "sampling_fraction": fractions}


def _one_panel(reading: Reading, variable: str) -> pd.DataFrame:
    sample, whole = reading.sample, reading.parts[0]
    frame, population, sites = sample.frame, sample.frame.population, sample.sites
    places = pd.DataFrame(population.coords[sample.rows], columns=population.coord_names)
    places = places.drop(columns=population.id_name, errors="ignore")
    places.insert(0, population.id_name, population.ids[sample.rows])
    ours = {name: sites[name].to_numpy() for name in ("panel", "replicate") if sites[name].any()}
    if len(frame.labels) > 1:
        ours["stratum"] = np.array(frame.labels)[sample.strata]
    keys = [*places, *(design_column(population, name) for name in ours)]
    weights = reading.summing.weights(whole) * reading.summing.extents
    if reading.counted:
        weights *= reading.summing.frame_size(whole) / weights.sum()
    means = reading.by_extent.weights(whole, None if reading.counted or reading.binary else reading.values)
    ours |= {"status": sites["status"].to_numpy(), "inclusion_probability": sample.probabilities}
    ours |= {"adjusted_weight": weights, "mean_weight": means * reading.by_extent.extents}
    ours |= _variance_columns(sample)
    table = places.assign(**{design_column(population, name): values for name, values in ours.items()})
    values = (
        np.array(reading.classes)[reading.values.argmax(axis=1)] if reading.counted else reading.values[:, 0]
    )
    table[unused(variable, table.columns)] = pd.Series(values).where(sample.measured)
    for column in dict.fromkeys(part.column for part in reading.parts if part.column not in (None, *table)):
        groups = np.full(len(table), None, dtype=object)
        for part in (part for part in reading.parts if part.column == column):
            groups[part.inside] = part.label
        table[column] = groups
    table.attrs[_KEYS] = keys
    return table
