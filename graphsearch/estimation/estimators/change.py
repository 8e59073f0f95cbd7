"""Change between panels, and a trend over several: weighted sums of the panels' estimates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Linearised
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.totals import labels, linear_figures, named, plain_figures
from graphsearch.estimation.variance.design_based import DEFAULT_METHOD, MODEL, REPLICATES
from graphsearch.estimation.variance.uncertainty import NO_FRACTION, Spread, Uncertainty, replicate_sums
from graphsearch.estimation.weighting.sample import WeightedSample


def slope_coefficients(times: Sequence[float]) -> Floats:
    """What the panels' estimates are multiplied by to give their least-squares slope."""
    centred = np.array(times, dtype=float) - np.mean(times)
    return centred / (centred @ centred)


class Contrast:
    """A weighted sum over panels that describe the same parts and classes.

    Sites are grouped by the panels that hold them. A revisited site enters with its own change, so what it
    keeps from one visit to the next cancels; the groups' variances add up.

    Attributes:
        method: The variance estimator used, which is the default where the one asked for cannot be.
    """

    def __init__(self, readings: Sequence[Reading], coefficients: Floats, method: str, level: float) -> None:
        self.readings, self.coefficients, self.level = readings, coefficients, level
        self.method = method if _can_use(method, [reading.sample for reading in readings]) else DEFAULT_METHOD
        self._errors = Uncertainty(readings[0].sample, self.method, level)
        keys = [r.sample.sites[["stratum", "replicate", "row", "probability"]] for r in readings]
        stacked = pd.concat(keys, ignore_index=True)
        numbers = stacked.groupby(["stratum", "replicate", "row"]).ngroup().to_numpy()
        self._sites = stacked.iloc[np.unique(numbers, return_index=True)[1]]
        self._places = np.split(numbers, np.cumsum([len(own) for own in keys])[:-1])

    def table(self, places: Sequence[int]) -> pd.DataFrame:
        """The main table for the parts at these places. `measured` and `size` are the last panel's."""
        last = self.readings[-1]
        parts = [last.parts[place] for place in places]
        figures = [
            [plain_figures(reading, reading.parts[place]) for reading in self.readings] for place in places
        ]
        sizes = [last.by_unit.known_size(p) or last.by_unit.total(last.measured, p).values[0] for p in parts]
        columns = labels(parts, last.classes) | {"size": np.repeat(sizes, len(last.classes))}
        for name in figures[0][0]:
            columns |= named(
                name, linear_figures(self.spreads([[own[name] for own in part] for part in figures]))
            )
        return pd.DataFrame(columns)

    def spreads(self, figures: Sequence[Sequence[Linearised]]) -> Iterator[tuple[Floats, Spread]]:
        """For each part, from its figure in each panel."""
        widths = [len(own[0].values) for own in figures]
        values = self.coefficients @ np.hstack([[figure.values for figure in own] for own in figures])
        freedom = np.repeat([min(figure.freedom for figure in own) for own in figures], widths)
        scattered = np.repeat([any(figure.scattered for figure in own) for own in figures], widths)
        residuals = [
            np.hstack([figure.residuals for figure in panel]) for panel in zip(*figures, strict=True)
        ]
        found = np.array(self._spread(residuals, freedom))
        if scattered.any():
            terms = [
                own[:, scattered] * r.sample.weights[:, None]
                for own, r in zip(residuals, self.readings, strict=True)
            ]
            variances = (self._summed(terms) ** 2).sum(axis=0, keepdims=True)
            found[:, scattered] = Spread.of(variances, np.array([np.inf]), self.level, freedom[scattered])
        found[:, (freedom == 0) | np.isnan(values)] = np.nan
        ends = np.cumsum(widths)[:-1]
        for own, spread in zip(np.split(values, ends), np.split(found, ends, axis=1), strict=True):
            yield own, Spread(*spread)

    def _spread(self, residuals: list[Floats], freedom: Floats) -> Spread:
        samples = [reading.sample for reading in self.readings]
        pairs = list(zip(samples, residuals, strict=True))
        if self.method == REPLICATES:
            sums = np.tensordot(self.coefficients, [replicate_sums(*pair) for pair in pairs], axes=1)
            return self._errors.by_replicates(sums, freedom)
        if self.method == MODEL:
            terms = [s.terms(own, imputed=False)[~s.missed] for s, own in pairs]
            guessed = [s.guessed_variances(own, imputed=False).sum(axis=0) for s, own in pairs]
            summed = np.tensordot(self.coefficients, terms, axes=1)
            return self._errors.by_model(summed, self.coefficients**2 @ np.array(guessed), freedom)
        variances = sum(
            c**2 * s.guessed_variances(own) for c, (s, own) in zip(self.coefficients, pairs, strict=True)
        )
        return self._by_groups([s.terms(own) for s, own in pairs], np.asarray(variances), freedom)

    def _by_groups(self, terms: list[Floats], variances: Floats, most_freedom: Floats) -> Spread:
        visited = np.zeros((len(self._sites), len(terms)), dtype=bool)
        for panel, (reading, own) in enumerate(zip(self.readings, terms, strict=True)):
            sample = reading.sample
            own[~sample.varying] = 0
            for lines in (lines[sample.varying[lines]] for lines in sample.lists):
                own[lines] -= own[lines].mean(axis=0) if len(lines) > 1 else 0
            visited[self._places[panel][sample.varying], panel] = True
        summed, groups = self._summed(terms), defaultdict(list)
        strata, replicates, rows, probabilities = (self._sites[name].to_numpy() for name in self._sites)
        for site in np.flatnonzero(visited.any(axis=1)):
            groups[strata[site], replicates[site], visited[site].tobytes()].append(site)
        freedoms = np.zeros(len(variances))
        for (stratum, _, _), sites in groups.items():
            # The finite population helps only where a site is in every panel.
            chances = probabilities[sites] * (1 if visited[sites[0]].all() else NO_FRACTION)
            variances[stratum] += self._errors.by_design(rows[sites], chances, summed[sites])
            freedoms[stratum] += max(len(sites) - 1, 0.5)
        return Spread.of(variances, freedoms, self.level, most_freedom)

    def _summed(self, terms: Sequence[Floats]) -> Floats:
        summed = np.zeros((len(self._sites), terms[0].shape[1]))
        for coefficient, places, own in zip(self.coefficients, self._places, terms, strict=True):
            summed[places] += coefficient * own
        return summed


def _can_use(method: str, samples: Sequence[WeightedSample]) -> bool:
    """The model describes one set of sites, and replicates must be whole in every panel."""
    if method == MODEL:
        keys = [sample.rows[~sample.missed] for sample in samples]
    elif method == REPLICATES:
        keys = [sample.sites[["stratum", "replicate"]].drop_duplicates() for sample in samples]
        keys = [own.sort_values(["stratum", "replicate"]).to_numpy() for own in keys]
    else:
        return True
    return all(np.array_equal(keys[0], own) for own in keys)
