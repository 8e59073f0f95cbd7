"""A user's site list, read by the columns that a draw writes."""

from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.core.population import Population
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.fieldwork.columns import design_column

#: With the id, these tell the rows of a draw apart.
LABELS = ("panel", "replicate", "subplot")
KEY = ["id", *LABELS]


class Listed:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.population = sheet, sheet.population

    def numbers(self, name: str) -> Floats | None:
        """A column of the draw, with NaN where a cell holds no number; None if the list lacks it."""
        return self._columns([heading])[:, 0] if (heading := self.sheet.ours(name)) else None

    def _columns(self, headings: list[str]) -> Floats:
        rows = np.arange(len(self.sheet))
        return np.column_stack([self.sheet.table.parsed(heading, rows) for heading in headings])

    def texts(self, name: str) -> np.ndarray | None:
        return self.sheet.text(heading) if (heading := self.sheet.ours(name)) else None

    @cached_property
    def keys(self) -> pd.DataFrame:
        """Each row's id, panel, replicate and subplot. A label that the list lacks is 1."""
        keys = pd.DataFrame({"id": pd.Series(self.sheet.ids, dtype=object)})
        for name in LABELS:
            numbers = self.numbers(name) if name != "subplot" or self.has_subplots else None
            keys[name] = 1 if numbers is None else np.nan_to_num(numbers, nan=1).clip(0, 10**6).astype(int)
        return keys

    @cached_property
    def has_subplots(self) -> bool:
        """Whether the draw placed them. Subplots that a crew has numbered share their site's position."""
        if (numbers := self.numbers("subplot")) is None or self.coords is None:
            return False
        sites = [self.sheet.ids, *(texts for name in LABELS[:2] if (texts := self.texts(name)) is not None)]
        places = pd.DataFrame(self.coords).groupby(sites).nunique()
        return bool((places > 1).any(axis=None) or not (numbers > 1).any())

    @cached_property
    def coords(self) -> Floats | None:
        """The positions in the frame's coordinate columns, if the list has them."""
        headings = [self.sheet.find(name) or "" for name in self.population.coord_names]
        return self._columns(headings) if all(headings) else None

    @cached_property
    def degrees(self) -> Floats | None:
        """The longitudes and latitudes that were written beside the frame's own coordinates."""
        for prefix in ("wgs84_", ""):
            headings = [self.sheet.find(prefix + name) or "" for name in ("longitude", "latitude")]
            theirs = [*map(self.sheet.find, self.population.coord_names)]
            if all(headings) and not any(h in theirs or self.sheet.is_from_frame(h) for h in headings):
                return self._columns(headings)
        return None

    def commonest(self, name: str) -> str | None:
        texts = self.texts(name)
        filled = pd.Series([] if texts is None else texts[texts != ""], dtype=object)
        return str(filled.value_counts(sort=False).idxmax()) if len(filled) else None


def drawn_keys(population: Population, drawn: pd.DataFrame) -> pd.DataFrame:
    """As `Listed.keys`, for a list that was just drawn."""
    labels = {name: drawn.get(design_column(population, name), 1) for name in LABELS}
    return pd.DataFrame({"id": drawn[population.id_name].astype(object), **labels})
