"""A design's frame brought up to date: the units that it has gained and lost."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from graphsearch.allocation.eligibility import eligible_rows
from graphsearch.allocation.strata import label_among, strata_columns, strata_of
from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import MADE_STRATUM, Survey
from graphsearch.frames.reader import read_population
from graphsearch.frames.same_ground import joined_footprints, read_cells_like, with_known_ids
from graphsearch.space.crs import transform
from graphsearch.space.footprints import PolygonCells

#: A unit has moved if it lies farther from its old place than this share of the units' usual spacing.
_MOVED = 0.01
#: If a larger share of the units has moved, the ids do not name the same units.
_MOST_MOVED = 0.05


class FrameChange(NamedTuple):
    #: The design's units, the lost ones included, and then the gained ones.
    population: Population
    #: The rows of the gained units, by stratum.
    gained: dict[str | None, Ints]
    lost: Ints


def read_like(graph: Graph, source: Any, **options: Any) -> Population:
    """Today's frame, read with the design's id, coordinates and CRS where `options` do not name others."""
    if isinstance(source, Population):
        return source
    known = graph.population
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(known.footprints, PolygonCells):
        return read_cells_like(known, known.footprints, source, given)
    if known.footprints is None:
        # A GIS file has no columns of coordinates, and ids may be row numbers.
        with suppress(InputError):
            columns: dict[str, Any] = {"id": known.id_name, "coords": known.coord_names, "crs": known.crs}
            return read_population(source, **columns | given)
    return read_population(source, **given)


def frame_change(graph: Graph, today: Population | None) -> FrameChange:
    known, none = graph.population, np.zeros(0, dtype=np.int64)
    if today is None:
        return FrameChange(known, {}, graph.extension.lost if graph.extension else none)
    if graph.second_stage:
        raise InputError("A two-stage design can gain clusters with `add`, but cannot take another `frame`.")
    coords = _coordinates(known, today)
    today = with_known_ids(known, today, coords, _tolerance(known))
    today = today.subset(np.arange(len(today)))  # A copy, whose columns may change.
    headings = {name.strip().casefold(): name for name in known.table if name not in today.table}
    today.table = today.table.rename(columns=lambda name: headings.get(name.strip().casefold(), name))
    _check_derived_columns(graph, today)
    _add_made_strata(graph, today, coords)
    eligible: Ints = np.arange(len(today))
    if graph.survey:
        eligible = eligible_rows(today, replace(graph.survey, frame_units=None))
    found = pd.Index(known.ids).get_indexer(pd.Index(today.ids))
    _check_places(known, found[found >= 0], coords[found >= 0])
    new, kept = eligible[found[eligible] < 0], np.flatnonzero(found >= 0)
    _check_columns(graph, today, new)
    population = _joined(known, today, coords, kept[np.argsort(found[kept])], new, eligible)
    lost, gained = np.setdiff1d(np.arange(len(known)), found[eligible]), np.arange(len(new)) + len(known)
    earlier_lost = graph.extension.lost if graph.extension else none
    note(
        "frame-changed",
        f"The frame has gained {len(new):,} units and lost {len(np.setdiff1d(lost, earlier_lost)):,}.",
    )
    return FrameChange(population, _by_stratum(graph, population, gained), lost)


def _coordinates(known: Population, today: Population) -> np.ndarray:
    if today.coords.shape[1] != known.coords.shape[1]:
        raise InputError(
            f"The design's units have the coordinates {listing(known.coord_names)}, and today's frame has "
            f"{listing(today.coord_names)}. Name the same ones with `coords`."
        )
    return transform(today.coords, today.crs, known.crs) if today.crs and known.crs else today.coords


def _tolerance(known: Population) -> float:
    return float(_MOVED * np.ptp(known.coords, axis=0).max() / np.sqrt(len(known)))


def _check_places(known: Population, rows: Ints, coords: np.ndarray) -> None:
    if not len(rows):
        raise InputError(
            "Today's frame has none of the design's ids. Give the whole frame, with the units that remain "
            "under their old ids; `id` names the column.",
            code="other-frame",
        )
    moved = known.ids[rows[np.abs(coords - known.coords[rows]).max(axis=1) > _tolerance(known)]]
    if len(moved) > max(_MOST_MOVED * len(rows), 1):
        raise InputError(
            f"In today's frame, {len(moved):,} ids are at other places than in the design: "
            f"{listing(moved)}. Each unit must keep its id, so row numbers cannot serve as ids. Check `id` "
            "and `crs`.",
            code="other-frame",
        )
    if len(moved):
        warn(
            "units-moved",
            f"Id {listing(moved)} is at another place in today's frame. The design keeps the old place.",
        )


def _check_derived_columns(graph: Graph, today: Population) -> None:
    """The design records which layers its columns came from, but does not hold the layers."""
    known, survey = graph.population, graph.survey or Survey(1)
    gains = not pd.Index(today.ids).isin(known.ids).all()
    needed = {*known.covariates, survey.size, *survey.stratify}
    needed |= set(strata_columns(known, survey.strata) if survey.strata else ())
    lacking = [entry for entry in known.derived_columns if gains and entry["column"] not in today.table]
    if not lacking:
        return
    named = listing(f"'{entry['column']}' from {entry['source']}" for entry in lacking)
    text = f"Today's frame lacks the design's column {named}. Give `overlay` or `distance_to` again."
    if any(entry["column"] in needed for entry in lacking):
        raise InputError(text, code="other-frame")
    warn("layers-not-given", f"{text} Otherwise the gained units have no values there.")


def _check_columns(graph: Graph, today: Population, new: Ints) -> None:
    """Gained units need a value in each column that the design rests on."""
    known, survey = graph.population, graph.survey or Survey(1)
    needed = [*known.covariates, *filter(None, [survey.size])]
    needed += strata_columns(known, survey.strata) if survey.strata else []
    for name in (str(known.column(each).name) for each in needed if len(new)):
        if name in known.table and name not in today.table:
            raise InputError(
                f"The design uses the column '{name}', which today's frame lacks. Add it.",
                code="other-frame",
            )
        if name in today.table and (empty := today.table[name].iloc[new].isna().to_numpy()).any():
            raise InputError(
                f"Column '{name}' is empty for the gained id {listing(today.ids[new[empty]])}. Fill it in.",
                code="other-frame",
            )


def _joined(
    known: Population, today: Population, coords: np.ndarray, kept: Ints, new: Ints, eligible: Ints
) -> Population:
    """Units that remain take today's values, and lost ones keep their last."""
    if len(new) and (known.extents is None) != (today.extents is None):
        raise InputError(
            "Only one of the two frames has areas or lengths. Read today's frame with the options that the "
            "design was made with, such as `cell_size`."
        )
    ids = np.r_[known.ids, today.ids[new]]
    old, fresh = known.table.set_index(known.ids), today.table.set_index(today.ids).iloc[eligible]
    columns = {
        name: pd.concat([part[name] for part in (fresh, old) if name in part]).pipe(
            lambda c: c[~c.index.duplicated()]
        )
        for name in dict.fromkeys([*old.columns, *fresh.columns])
    }
    extents = known.extents
    return Population(
        np.vstack([known.coords, coords[new]]),
        ids=ids,
        table=pd.DataFrame({name: column.reindex(ids) for name, column in columns.items()}, index=ids),
        extents=extents if extents is None or today.extents is None else np.r_[extents, today.extents[new]],
        footprints=joined_footprints(known, today, kept, new),
        derived_columns=known.derived_columns,
        **{name: getattr(known, name) for name in _CARRIED_OVER},
    )


_CARRIED_OVER = ("id_name", "coord_names", "crs", "geographic", "covariates", "extent_unit", "by_extent")


def _nearest(known: np.ndarray, others: np.ndarray) -> Ints:
    from scipy.spatial import KDTree

    return KDTree(known).query(others)[1]


def _add_made_strata(graph: Graph, today: Population, coords: np.ndarray) -> None:
    """Where the search made the strata, a new unit joins that of the most similar earlier unit."""
    known, survey = graph.population, graph.survey
    if survey is None or survey.strata_count is None:
        return
    features = [known.coords, coords]
    if names := [name for name in survey.stratify if pd.api.types.is_numeric_dtype(known.column(name))]:
        features = [np.column_stack([each.numbers(name) for name in names]) for each in (known, today)]
        features = [each / features[0].std(axis=0) for each in features]
    rows = pd.Index(known.ids).get_indexer(pd.Index(today.ids))
    today.table[MADE_STRATUM] = known.labels(MADE_STRATUM)[np.where(rows < 0, _nearest(*features), rows)]


def _by_stratum(graph: Graph, population: Population, gained: Ints) -> dict[str | None, Ints]:
    labels, known = np.array([cycle.stratum for cycle in graph.cycles]), graph.population
    if graph.survey is None:
        if labels[0] is not None and len(gained):
            note(
                "strata-guessed",
                "The design does not record its column of strata, so each gained unit joins the stratum of "
                "the nearest earlier unit.",
            )
        numbers = graph.stratum_numbers[_nearest(known.places, population.places[gained])]
        return {graph.cycles[number].stratum: gained[numbers == number] for number in np.unique(numbers)}
    gained_in: dict[str | None, Ints] = {}
    for label, rows in strata_of(population, graph.survey.strata).items():
        earlier = rows[rows < len(known)]
        if label not in labels:
            label = label_among(str(label), labels) or label
        if label not in labels and len(earlier) < len(rows):
            note("new-stratum", f"Stratum '{label}' is new, and gets a sample of its own.")
        if len(changed := earlier[labels[graph.stratum_numbers[earlier]] != label]):
            warn(
                "stratum-changed",
                f"Id {listing(known.ids[changed])} is now in stratum '{label}'. The design keeps the "
                "earlier stratum, since that decided the probability. To get estimates for today's groups, "
                "use them as domains.",
            )
        if len(earlier) < len(rows):
            gained_in[label] = np.sort(np.r_[gained_in.get(label, rows[:0]), rows[len(earlier) :]])
    return gained_in
