"""Where a user's list differs from a draw."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from graphsearch.audit.listed import KEY, LABELS, Listed, drawn_keys
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.extras import need
from graphsearch.base.notices import Notice
from graphsearch.fieldwork.columns import DRAWN_COLUMNS, design_column
from graphsearch.space.crs import WGS84, transform

# Spreadsheets and GIS formats round what they save.
_RELATIVE, _DEGREES, _PLANAR, _SHARE_OF_SPAN = 1e-5, 2e-6, 0.5, 1e-4
#: About five metres, by which two installations of PROJ may differ.
_DEGREES_AFTER_CONVERSION = 5e-5


class Match:
    """A list's rows beside those of a draw.

    Attributes:
        rows: For each row of the list, the row of the draw; -1 if the draw has no such site.
        missing: The rows of the draw that the list should hold and does not.
        spare: How many more it lacks without harm: the last reserves, and whole panels.
    """

    def __init__(self, listed: Listed, drawn: pd.DataFrame) -> None:
        self.listed, self.drawn, self.population = listed, drawn, listed.population
        keys = drawn_keys(self.population, drawn)
        self.rows = pd.MultiIndex.from_frame(keys).get_indexer(pd.MultiIndex.from_frame(listed.keys[KEY]))
        held = pd.Series(np.isin(np.arange(len(drawn)), self.rows))
        lists = [keys["panel"], keys["replicate"], self._column("stratum")]
        # Reserves are used in order: in each stratum, or in each cluster and from cluster to cluster.
        first_of_cluster = self._column("order") == 1
        later = held[::-1].groupby([*lists, self._column("cluster")]).cummax()[::-1]
        later |= held[::-1].groupby(lists).cummax()[::-1] & first_of_cluster
        needed = (later | (self._column("role") == "base")) & keys["panel"].isin(listed.keys["panel"])
        self.missing = np.flatnonzero(needed & ~held)
        self.spare = int((~held).sum()) - len(self.missing)

    @property
    def wrong_sites(self) -> int:
        return int((self.rows < 0).sum()) + len(self.missing)

    def faults(self, *, several_rows: bool) -> list[Notice]:
        repeated = self.listed.keys.duplicated().to_numpy()
        found = [self._at("site-not-drawn", "The sites in {} were not drawn.", self.rows < 0)]
        if len(self.missing):
            ids = listing(self.drawn[self.population.id_name].iloc[self.missing])
            found.append(Notice("site-missing", "error", f"The list lacks drawn sites: id {ids}."))
        if not several_rows:
            text = "Sites are listed again in {}. If a site may have several rows, give `several_rows`."
            found.append(self._at("site-repeated", text, repeated))
        compared = (self.rows >= 0) & ~repeated
        for name, differs in self._differences():
            found.append(
                self._at("value-changed", f"The {name} differs from the draw in {{}}.", differs & compared)
            )
        return [fault for fault in found if fault]

    def _at(self, code: str, text: str, marked: np.ndarray) -> Notice | None:
        if not len(lines := np.flatnonzero(marked)):
            return None
        sheet = self.listed.sheet
        return Notice(code, "error", text.format(sheet.places(lines)), rows=sheet.row_numbers(lines))

    def _column(self, name: str) -> pd.Series:
        column = self.drawn.get(design_column(self.population, name))
        return pd.Series("", index=self.drawn.index) if column is None else column

    def _differences(self) -> Iterator[tuple[str, np.ndarray]]:
        """For each thing that the list states, the rows where it is wrong. Empty cells are passed over."""
        for name in DRAWN_COLUMNS:
            texts = self.listed.texts(name)
            if name in LABELS or texts is None or design_column(self.population, name) not in self.drawn:
                continue
            right = self._column(name).iloc[self.rows]
            if pd.api.types.is_numeric_dtype(right):
                exact = pd.api.types.is_integer_dtype(right)
                stated = np.asarray(self.listed.numbers(name))
                same = np.isclose(stated, right.to_numpy(float), rtol=0 if exact else _RELATIVE, atol=0)
            else:
                same = np.array([_same_label(*pair) for pair in zip(texts, map(str, right), strict=True)])
            yield name.replace("_", " "), ~same & (texts != "")
        yield from self._moved()

    def _moved(self) -> Iterator[tuple[str, np.ndarray]]:
        population, geometry = self.population, self.listed.sheet.table.geometry
        right = self.drawn[list(population.coord_names)].to_numpy(float)[self.rows]
        span = float(np.ptp(population.coords, axis=0).max())
        near = _DEGREES if population.geographic else min(_PLANAR, _SHARE_OF_SPAN * span)
        if self.listed.coords is not None:
            yield "position", _apart(self.listed.coords, right, near, population.geographic)
        right = np.pad(right[:, :2], ((0, 0), (0, max(2 - right.shape[1], 0))))
        stated = [("longitude or latitude", self.listed.degrees, WGS84.code)]
        if geometry is not None:
            stated.append(
                ("point on the map", _middles(geometry.shapes), geometry.crs or population.crs or "")
            )
        for name, points, crs in stated:
            if points is not None and crs == (population.crs or ""):
                yield name, _apart(points, right, near, population.geographic)
            elif points is not None and population.crs:
                try:
                    pair = transform(points, crs, WGS84.code), transform(right, population.crs, WGS84.code)
                except InputError:
                    continue
                yield name, _apart(*pair, _DEGREES_AFTER_CONVERSION, True)


def _middles(shapes: np.ndarray) -> Floats:
    if shapes.dtype != object:
        return shapes
    return need("shapely", "Reading the list's shapes").bounds(shapes).reshape(-1, 2, 2).mean(axis=1)


def _apart(stated: Floats, right: Floats, near: float, in_degrees: bool) -> np.ndarray:
    gaps = (stated - right + 180) % 360 - 180 if in_degrees else stated - right
    return np.asarray((np.abs(gaps) > near).any(axis=1))


def _same_label(stated: str, right: str) -> bool:
    """A spreadsheet drops the zeros of 007, and a CSV file guards text such as =1 with an apostrophe."""
    if stated.casefold() in (right.casefold(), f"'{right}".casefold()):
        return True
    try:
        return float(stated) == float(right)
    except ValueError:
        return False
