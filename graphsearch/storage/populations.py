"""The frame as a design file holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.core.population import Population
from graphsearch.storage.extents import extents_entry, stored_extents
from graphsearch.storage.long_json import InBlocks
from graphsearch.storage.schema import (
    COLUMN_VALUES,
    FRAME_ADDITIONS,
    added_entries,
    added_keywords,
    check_type,
)

_TYPES = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}


def frame_entry(population: Population) -> dict[str, Any]:
    return {
        "checksum": population.checksum,
        "crs": population.crs,
        "geographic": population.geographic,
        "covariates": population.covariates,
        "id_name": population.id_name,
        "coord_names": population.coord_names,
        "ids": InBlocks(len(population), population.held_ids, as_text=True),
        "coords": list(population.coords.T),
        "columns": [_column_entry(str(name), column) for name, column in population.table.items()],
        "extents": extents_entry(population),
        **added_entries(FRAME_ADDITIONS, population),
    }


def _column_entry(name: str, column: pd.Series) -> dict[str, Any]:
    kind = _TYPES.get(column.dtype.kind, "text")
    values = InBlocks(len(column), lambda part: _values(column.iloc[part], kind))
    return {"name": name, "type": kind, "values": values}


def _values(column: pd.Series, kind: str) -> Any:
    if column.dtype in (np.float64, np.int64) and not np.isinf(column).any():
        return column.to_numpy()
    values = column.astype(object).where(column.notna(), None).tolist()
    if kind == "text" or (kind == "number" and np.isinf(column).any()):
        # JSON has no infinity, so such a number is written as text.
        values = [
            value if value is None or (kind == "number" and np.isfinite(value)) else str(value)
            for value in values
        ]
    return values


def stored_population(frame: Mapping[str, Any]) -> Population:
    """The frame, refused unless its lists agree with each other and with its checksum."""
    for entry in frame["columns"]:
        check_type(entry["values"], COLUMN_VALUES[entry["type"]], f"column '{entry['name']}'")
    lists = [(f"column '{entry['name']}'", entry["values"]) for entry in frame["columns"]]
    for name, values in [*lists, *((f"coordinate {k}", axis) for k, axis in enumerate(frame["coords"], 1))]:
        if len(values) != len(frame["ids"]):
            raise ValueError(f"{name} has {len(values):,} values for {len(frame['ids']):,} units.")
    columns = {entry["name"]: _column(entry["type"], entry["values"]) for entry in frame["columns"]}
    if len(columns) < len(frame["columns"]) or len(set(frame["coord_names"])) != len(frame["coords"]):
        raise ValueError("each column and each coordinate needs a name of its own.")
    population = Population(
        np.transpose(frame["coords"]),
        ids=frame["ids"],
        table=pd.DataFrame(columns) if columns else None,
        **{key: frame[key] for key in ("id_name", "coord_names", "crs", "geographic", "covariates")},
        **stored_extents(frame),
        **added_keywords(FRAME_ADDITIONS, frame),
    )
    if population.checksum != frame["checksum"]:
        raise ValueError("its ids or coordinates were changed after it was written, as its checksum shows.")
    return population


def _column(kind: str, values: list[Any]) -> pd.Series:
    if kind == "number":
        return pd.Series([np.nan if value is None else float(value) for value in values])
    if kind != "text" and None in values:
        return pd.Series(values, dtype={"boolean": "boolean", "integer": "Int64"}[kind])
    return pd.Series(values)
