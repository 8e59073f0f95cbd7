"""The units to choose from: ids, coordinates and the user's own columns."""

import hashlib
import inspect
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, in_digits, listing, unknown
from graphsearch.base.formulas import UNCALCULATED, uncalculated
from graphsearch.base.limits import check_frame_size
from graphsearch.base.notices import warn
from graphsearch.base.results import Result
from graphsearch.core.covariate_weights import CovariateWeights, weights_for
from graphsearch.core.unit_arrays import coordinate_array, id_array, usual_names
from graphsearch.space.footprints import Footprints
from graphsearch.space.globe import geocentric

_BLOCK = 100_000


class Population(Result):
    """N units with coordinates. `read_population` makes one from a file or a (Geo)DataFrame.

    Args:
        coords: An N x d array; (longitude, latitude) in degrees if `geographic`.
        ids: One label for each unit, kept as text. The default is "1", "2", ...
        table: The user's other columns, one row for each unit, without the id and the coordinates.
        id_name: The id column's name in site lists.
        coord_names: The coordinate columns' names in site lists.
        crs: The coordinate reference system of `coords`, such as "EPSG:28992", if it is known.
        geographic: Whether `coords` are degrees. Distances are then in metres.
        covariates: Columns of `table` to spread the sample over, as well as space.
        extents: Each unit's area or length, if it is a cell or a piece of line.
        extent_unit: That of `extents`: "ha" or "km", or "square units" or "units" where there is no CRS.
        by_extent: Whether units are drawn in proportion to their extents.
        footprints: The ground that the units cover, as `read_population` finds it.
        derived_columns: The record of the columns that came from other layers: for each, its `column`, the
            `method` in words, and the name of its `source`.
        covariate_weights: How much each covariate counts, as a mapping or a text such as "a=2,b=0.5". At the
            default of 1, a covariate counts as much as one axis of the map.
        weighed_by: The record of the pilot that those weights came from, in words.

    Raises:
        InputError: If an id is empty or repeated, a coordinate is not finite, or the lengths differ.

    Example:
        >>> import graphsearch as gs
        >>> gs.Population([[0, 0], [3, 4]], ids=["a", "b"])
        Population(2 units; coordinates x, y; CRS None)
    """

    def __init__(
        self,
        coords: ArrayLike,
        *,
        ids: Iterable[object] | None = None,
        table: pd.DataFrame | None = None,
        id_name: str = "id",
        coord_names: Sequence[str] | None = None,
        crs: str | None = None,
        geographic: bool = False,
        covariates: Sequence[str] = (),
        extents: ArrayLike | None = None,
        extent_unit: str | None = None,
        by_extent: bool = False,
        footprints: Footprints | None = None,
        derived_columns: Iterable[Mapping[str, str]] = (),
        covariate_weights: CovariateWeights | None = None,
        weighed_by: str | None = None,
    ) -> None:
        self.coords = coordinate_array(coords)
        size, dimensions = self.coords.shape
        self._ids = id_array(np.arange(1, size + 1) if ids is None else ids, size)
        self.table = pd.DataFrame(index=range(size)) if table is None else table.reset_index(drop=True)
        self.table = self.table.rename(columns=str)
        self.id_name = id_name
        self.coord_names = tuple(coord_names or usual_names(dimensions, geographic))
        self.crs = crs or ("EPSG:4326" if geographic else None)
        self.geographic = geographic
        self.covariates = (covariates,) if isinstance(covariates, str) else tuple(covariates)
        self.covariate_weights, self.weighed_by = weights_for(self.covariates, covariate_weights), weighed_by
        self.footprints = footprints
        self.derived_columns = tuple(map(dict, derived_columns))
        if len(self.table) != size:
            raise InputError(f"The table has {len(self.table)} rows for {size} units.")
        if len(self.coord_names) != dimensions:
            raise InputError(f"There are {len(self.coord_names)} names for {dimensions} coordinates.")
        self._refuse(~np.isfinite(self.coords).all(axis=1), "A coordinate is missing or not finite")
        if geographic:
            self._check_degrees()
        self.extents = None if extents is None else self._extent_array(extents)
        self.extent_unit = None if extents is None else extent_unit or "units"
        self.by_extent = by_extent and extents is not None
        #: Positions in space alone, in which distances are straight lines.
        self.places: Floats = geocentric(self.coords) if geographic else self.coords
        #: `places` followed by the scaled covariates: what the sample is spread over.
        self.points: Floats = self._with_covariates()

    def __len__(self) -> int:
        return len(self.coords)

    def __repr__(self) -> str:
        return f"Population({len(self):,} units; coordinates {', '.join(self.coord_names)}; CRS {self.crs})"

    def _contents(self) -> dict[str, Any]:
        names = (
            "id_name",
            "coord_names",
            "crs",
            "covariates",
            "covariate_weights",
            "extent_unit",
            "derived_columns",
        )
        extent = None if self.extents is None else float(self.extents.sum())
        found = {"units": len(self), "columns": list(self.table.columns), "extent": extent}
        return found | {name: getattr(self, name) for name in names}

    @cached_property
    def ids(self) -> NDArray[np.object_]:
        """Each unit's id, as text."""
        return self._ids if self._ids.dtype == object else self.ids_at(slice(None))

    def ids_at(self, rows: Ints | slice) -> NDArray[np.object_]:
        """The ids in these rows. Whole numbers are held as such, in a ninth of the memory of text."""
        held = self.held_ids(rows)
        return held if held.dtype == object else np.fromiter(map(str, held.tolist()), object, len(held))

    def held_ids(self, rows: Ints | slice) -> NDArray[Any]:
        """The ids in these rows as they are held: whole numbers, or text."""
        return self._ids[rows]

    def subset(self, rows: ArrayLike) -> "Population":
        """The units in these rows, or where a mask is true, with their ids, columns and extents."""
        chosen = np.arange(len(self))[np.asarray(rows)]
        return self._replaced(
            coords=self.coords[chosen],
            ids=self._ids[chosen],
            table=self.table.iloc[chosen],
            extents=None if self.extents is None else self.extents[chosen],
            footprints=None if self.footprints is None else self.footprints.take(chosen),
        )

    def _replaced(self, **changes: Any) -> "Population":
        """A population like this one, but for some of the arguments that made it."""
        names = [name for name in inspect.signature(Population).parameters if name != "ids"]
        return Population(**{"ids": self._ids, **{name: getattr(self, name) for name in names}, **changes})

    def rows(self, ids: Iterable[object]) -> Ints:
        """The row of each id."""
        wanted = np.array([str(unit) for unit in ids], dtype=object)
        if not len(wanted):
            return np.zeros(0, dtype=np.int64)
        rows = self._index.get_indexer(pd.Index(wanted, dtype=object))
        if (rows < 0).any():
            # R writes 100000 as 1e+05, in a frame or in a list of its ids.
            in_full = {in_digits(unit): row for row, unit in enumerate(self.ids) if "e+" in unit}
            lost = [in_digits(unit) if "e+" in unit else unit for unit in wanted[rows < 0]]
            plain = self._index.get_indexer(pd.Index(lost, dtype=object))
            rows[rows < 0] = [in_full.get(unit, row) for unit, row in zip(lost, plain, strict=True)]
        if (rows < 0).any():
            raise InputError(f"These ids are not in the frame: {listing(wanted[rows < 0])}.")
        return rows.astype(np.int64)

    def column(self, name: str) -> pd.Series:
        """A column of the table, a coordinate or the ids. Letter case and outer spaces do not matter."""
        if np.ndim(name):
            raise InputError("Give the name of a column of the frame, not its values.")
        names = [*self.table.columns, *self.coord_names, self.id_name]
        matches = [known for known in names if known == name] or [
            known for known in names if known.strip().casefold() == str(name).strip().casefold()
        ]
        if not matches:
            raise unknown("column", name, names)
        found = matches[0]
        if found in self.table.columns:
            column = self.table[found]
            if column.dtype.kind not in "biuf" and column.isin([UNCALCULATED]).any():
                raise uncalculated(f"Column '{found}'")
            return column
        if found in self.coord_names:
            return pd.Series(self.coords[:, self.coord_names.index(found)], name=found)
        return pd.Series(self.ids, name=found)

    def numbers(self, name: str) -> Floats:
        """A column that must hold a finite number for every unit."""
        values = pd.to_numeric(self.column(name), errors="coerce").to_numpy(float, na_value=np.nan)
        self._refuse_gaps(name)
        self._refuse(~np.isfinite(values), f"Column '{name}' is empty or not a number")
        return values

    def labels(self, name: str) -> NDArray[np.object_]:
        """A column that must hold a label for every unit, as text."""
        column = self.column(name)
        self._refuse_gaps(name)
        labels = np.array([_label(value) for value in column.tolist()], dtype=object)
        self._refuse(column.isna().to_numpy() | (labels == ""), f"Column '{name}' is empty")
        if self.footprints is not None and (caution := self.footprints.caution(str(column.name))):
            warn("classes-lost", caution)
        return labels

    def standardised(self, name: str) -> Floats:
        """A column as an N x k block with mean 0 and total variance 1; text gives one indicator a class."""
        column = self.column(name)
        if pd.api.types.is_numeric_dtype(column) or self._is_mostly_numbers(column):
            block = self.numbers(name)[:, None]
        else:
            classes, codes = np.unique(self.labels(name), return_inverse=True)
            check_frame_size(len(self), len(classes))
            block = np.eye(len(classes))[codes]
        if (block == block[0]).all():
            raise InputError(
                f"Column '{name}' is the same for every unit, so it cannot tell units apart. Leave it out."
            )
        return (block - block.mean(axis=0)) / np.sqrt(block.var(axis=0).sum())

    @cached_property
    def checksum(self) -> str:
        """A digest of the ids and positions, in their order."""
        digest = hashlib.sha256()
        for start in range(0, len(self), _BLOCK):
            texts = self.ids_at(slice(start, start + _BLOCK)).tolist()
            digest.update(("\0" * bool(start) + "\0".join(texts)).encode())
        digest.update(self.coords.astype("<f8", copy=False).data)
        return digest.hexdigest()

    @cached_property
    def coincident(self) -> int:
        """How many units share their place with another."""
        return int(pd.DataFrame(self.coords).duplicated(keep=False).sum())

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.ids, dtype=object)

    @staticmethod
    def _is_mostly_numbers(column: pd.Series) -> bool:
        """Numbers with a few typing errors must be refused, not taken for many classes."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            return False
        return 0.8 <= pd.to_numeric(column, errors="coerce").notna().mean() < 1

    @property
    def _axis_deviation(self) -> float:
        return float(np.sqrt(self.places.var(axis=0).sum() / self.coords.shape[1])) or 1.0

    def _with_covariates(self) -> Floats:
        if not self.covariates:
            return self.places
        # At weight 1 a covariate varies as much as one axis of the map. Distances keep the map's unit.
        axis, weights = self._axis_deviation, self.covariate_weights or dict.fromkeys(self.covariates, 1.0)
        blocks = [
            self.standardised(name) * (axis * weights[name]) for name in self.covariates if weights[name]
        ]
        check_frame_size(len(self), sum(block.shape[1] for block in [self.places, *blocks]))
        return np.ascontiguousarray(np.hstack([self.places, *blocks]))

    def _extent_array(self, extents: ArrayLike) -> Floats:
        array = np.asarray(extents, dtype=np.float64)
        if array.shape not in ((), (len(self),)):
            raise InputError(f"There are {array.size} extents for {len(self)} units.")
        array = np.broadcast_to(array, len(self)).copy()
        self._refuse(~(np.isfinite(array) & (array > 0)), "The extent is not a number above 0")
        return array

    def _check_degrees(self) -> None:
        if self.coords.shape[1] != 2:
            raise InputError("Geographic coordinates must be two columns: longitude, then latitude.")
        outside = (np.abs(self.coords) > (360, 90)).any(axis=1)
        self._refuse(outside, "Longitude is beyond 360 degrees or latitude beyond 90 (check `coords`, `crs`)")

    def _refuse_gaps(self, name: str) -> None:
        """A layer's gaps are no fault of the frame's rows, and have a remedy of their own."""
        column = self.column(name)
        sources = [entry["source"] for entry in self.derived_columns if entry["column"] == column.name]
        if sources and len(rows := np.flatnonzero(column.isna())):
            raise InputError(
                f"Column '{column.name}' is empty for {len(rows):,} units, where {sources[0]} has no value: "
                f"id {listing(self.ids_at(rows))}. Give `drop_incomplete` to leave them out, or a layer "
                "that covers them.",
                code="not-covered",
            )

    def _refuse(self, bad: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        if not len(rows := np.flatnonzero(bad)):
            return
        if self.footprints is not None:
            raise InputError(f"{cause} in {self.footprints.culprits(rows)}", code="invalid-rows")
        units = listing(f"row {row + 1} (id {self.ids[row]})" for row in rows)
        raise InputError(
            f"{cause} in {units}. Mend or remove those rows.", code="invalid-rows", rows=rows + 1
        )


def _label(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
