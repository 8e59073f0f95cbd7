"""From a user's own weights, or the sizes of the strata, to the stages of a weighted sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.core.population import Population
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NOT_EVALUATED, UNUSED, ReturnedList
from graphsearch.estimation.field_data.classes import find_label, visible
from graphsearch.estimation.field_data.marks import is_blank
from graphsearch.estimation.weighting.frame import NO_FRACTION, Frame
from graphsearch.estimation.weighting.stages import Visits
from graphsearch.outside.sizes import StratumSizes


@dataclass(frozen=True, eq=False)
class OutsideSample:
    """A returned list with the headings of its weights, strata and clusters.

    Attributes:
        population: The list's sites, at their positions if they are `placed`.
    """

    returned: ReturnedList
    population: Population
    placed: np.ndarray
    weight_column: str | None
    sizes: StratumSizes | None
    strata: str | None
    clusters: str | None

    def visits(self, table: pd.DataFrame) -> Visits:
        """The weights of one panel's rows of `returned.sites`."""
        table = self._evaluated(table)
        if not (table["status"] == MEASURED).any():
            raise InputError(f"No site has the status {MEASURED}, so there is nothing to estimate from.")
        skipped = table[table["status"] == NOT_EVALUATED]
        table = table.assign(status=table["status"].replace(NOT_EVALUATED, NON_RESPONSE), spare=False)
        table["stratum"] = self._stratum_numbers(table)
        table["weight"], table["probability"] = self._weights(table)
        table = table.sort_values("row", kind="stable", ignore_index=True)
        count, rows = len(self.population), table["row"].to_numpy()
        # The sites of other panels stand for nothing here, and may be put in any stratum.
        strata = np.full(count, table["stratum"][(table["status"] == MEASURED).idxmax()])
        strata[rows] = table["stratum"]
        unplaced = table[~self.placed[rows] & (table["status"] != NON_RESPONSE)]
        if len(unplaced) and self.placed.any():
            text = (
                f"There is no position in {self.returned.places(unplaced)}, so the positions of all sites "
                "are ignored. Fill in the missing ones."
            )
            self.returned.sheet.warn("positions-missing", text, unplaced["line"])
        frame = Frame(self.population, strata, self._labels, np.ones(count), placed=not len(unplaced))
        frame = frame._replace(
            stands_for=np.bincount(rows, table["weight"], count).astype(float), known=bool(self.sizes)
        )
        visits = Visits(frame, table, np.ones(count, dtype=bool), skipped, [])
        return visits if self.clusters is None else self._in_clusters(visits, self.clusters)

    def _evaluated(self, table: pd.DataFrame) -> pd.DataFrame:
        """A site with neither value nor status gave no response, unless it is a reserve or has no weight."""
        table = table[(table["status"] != UNUSED) | (table["blank"] & ~table["extra"])]
        table = table[(table["status"] != NOT_EVALUATED) | ~table["extra"]]
        if self.weight_column is not None:
            weightless = [
                text == "" or not text.strip("0.,") for text in self._texts(table, self.weight_column)
            ]
            table = table[(table["status"] == MEASURED) | ~np.array(weightless, dtype=bool)]
        if len(blank := table[table["blank"]]):
            self.returned.sheet.warn(
                "value-missing",
                f"There is no value and no status in {self.returned.places(blank)}. These sites count as "
                f"{NON_RESPONSE}. If nothing was found there, write 0; if they were never part of the "
                f"sample, give them the status {UNUSED}.",
                blank["line"],
            )
        return table.assign(status=table["status"].mask(table["blank"], NON_RESPONSE))

    def _texts(self, table: pd.DataFrame, heading: str) -> np.ndarray:
        return self._cells(heading)[0][self.returned.written_at(table, heading)]

    def _cells(self, heading: str) -> tuple[np.ndarray, list[str]]:
        """A column's cells, and its distinct labels. NA may well name a stratum, but not a weight."""
        texts = [visible(text) for text in self.returned.sheet.text(heading)]
        if heading == self.weight_column:
            texts = ["" if is_blank(text) else text for text in texts]
        return np.array(texts, dtype=object), sorted(set(texts) - {""})

    def _labels_of(self, table: pd.DataFrame, heading: str) -> np.ndarray:
        texts = self._texts(table, heading)
        if len(empty := table[texts == ""]):
            text = f"Column '{heading}' is empty in {self.returned.places(empty)}. Fill it in."
            raise self.returned.error("empty-label", text, empty)
        return texts

    @cached_property
    def _labels(self) -> list[str | None]:
        if self.strata is None:
            return [None]
        return [*self.sizes.sizes] if self.sizes else [*self._cells(self.strata)[1]]

    def _stratum_numbers(self, table: pd.DataFrame) -> np.ndarray:
        if self.strata is None:
            return np.zeros(len(table), dtype=np.int64)
        texts, labels = self._labels_of(table, self.strata), list(map(str, self._labels))
        spelt = {text: find_label(labels, text) for text in set(texts)}
        if strangers := sorted(text for text, label in spelt.items() if label is None):
            rows = table[np.isin(texts, strangers)]
            raise self.returned.error(
                "stratum-without-size",
                f"`stratum_sizes` has no size for stratum {listing(strangers)}, which is in "
                f"{self.returned.places(rows)}. It has sizes for {listing(labels)}.",
                rows,
            )
        if self.sizes and (unmet := [label for label in labels if label not in spelt.values()]):
            self.returned.sheet.warn(
                "stratum-without-sites",
                f"Stratum {listing(unmet)} has a size but no site, so the estimates leave it out.",
            )
        numbers = {text: labels.index(str(label)) for text, label in spelt.items()}
        return np.array([numbers[text] for text in texts], dtype=np.int64)

    def _weights(self, table: pd.DataFrame) -> tuple[Floats, Floats]:
        """The weights, and the sampling fractions. Without those, tiny ones keep the weights' ratios."""
        sheet, fractions = self.returned.sheet, None
        if self.sizes is not None:
            counts = np.bincount(table["stratum"])[table["stratum"]]
            weights = np.array([*self.sizes.sizes.values()])[table["stratum"]] / counts
            if self.sizes.are_counts and self.clusters is None:
                if (weights >= 1).all():
                    fractions = 1 / weights
                else:
                    over = listing({self._labels[k]: 0 for k in table["stratum"][weights < 1]})
                    text = f"Stratum {over} has more sites than its size, so the sizes are taken as areas."
                    sheet.warn("sizes-below-sites", f"{text} If they count units, check them.")
        else:
            assert self.weight_column is not None
            lines, typed = self.returned.written_at(table, self.weight_column), sheet.text(self.weight_column)
            weights = sheet.table.parsed(self.weight_column, lines)
            if len(bad := lines[~(np.isfinite(weights) & (weights > 0))]):
                raise InputError(
                    f"The weight (column '{self.weight_column}') is not a number above 0 in "
                    f"{sheet.places(bad, typed)}. Each site needs the inverse of its inclusion probability.",
                    code="bad-weight",
                    option="weight_column",
                    rows=sheet.row_numbers(bad),
                )
            if (weights < 1).mean() > 0.25:
                sheet.warn(
                    "small-weights",
                    f"Many weights in column '{self.weight_column}' are below 1. If they are inclusion "
                    "probabilities, give their inverses. If they were rescaled, the means are right but the "
                    "totals are not.",
                )
        if fractions is None:
            fractions = NO_FRACTION * weights.min(initial=np.inf) / weights
        return weights, fractions

    def _in_clusters(self, visits: Visits, heading: str) -> Visits:
        """The clusters get the weight 1, and their units keep theirs. A label may recur in each stratum."""
        table, frame, rows = visits.sites, visits.frame, visits.sites["row"].to_numpy()
        texts, labels = self._labels_of(table, heading), pd.Index(self._cells(heading)[1])
        numbers = table["stratum"].to_numpy() * len(labels) + labels.get_indexer(texts)
        # Every panel numbers the clusters alike, so each label has a number in each stratum.
        strata = np.arange(len(self._labels)).repeat(len(labels))
        names = [f"{stratum}/{label}" for stratum in range(len(self._labels)) for label in labels]
        count = len(strata)
        there = (table["status"] != NON_RESPONSE).to_numpy()
        places = pd.DataFrame(self.population.points[rows[there]]).groupby(numbers[there]).mean()
        clusters = Population(places.reindex(range(count)).fillna(0), ids=names)
        sizes = np.maximum(np.bincount(numbers, table["weight"], count), np.finfo(float).tiny)
        firsts = np.unique(numbers, return_index=True)
        sites = table.iloc[firsts[1]].assign(id=clusters.ids[firsts[0]], row=firsts[0])
        sites = sites.assign(weight=1.0, probability=NO_FRACTION * sizes[firsts[0]].min() / sizes[firsts[0]])
        of_clusters = Frame(clusters, strata, frame.labels, sizes, placed=frame.placed)
        first = Visits(of_clusters, sites, np.ones(count, dtype=bool), visits.skipped, [])
        of_units = np.full(len(self.population), numbers[(table["status"] == MEASURED).argmax()])
        of_units[rows] = numbers
        frame = frame._replace(strata=of_units, labels=[*names])
        return visits._replace(frame=frame, sites=table.assign(stratum=numbers), clusters=first)
