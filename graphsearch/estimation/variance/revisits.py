"""The design-based variance that one stage adds to a sum over panels, or to one panel's estimate."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.estimation.variance.design_based import estimate_variance
from graphsearch.estimation.weighting.frame import NO_FRACTION
from graphsearch.estimation.weighting.stages import Stage


class Revisits:
    """The distinct units of one stage, grouped by their list and by the panels that hold them.

    A revisited unit enters with its own change, so what it keeps from one visit to the next cancels. The
    groups' variances add up. Every method takes each panel's values along its own units.
    """

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._stages = stages
        numbers: dict[tuple[object, ...], int] = {}
        self._places = []
        for stage in stages:
            labels = [stage.frame.labels[stratum] for stratum in stage.strata]
            keys = zip(labels, stage.sites["replicate"], stage.sites["id"], strict=True)
            self._places.append(np.array([numbers.setdefault(key, len(numbers)) for key in keys]))
        self._keys = list(numbers)
        self._first = np.unique(np.concatenate(self._places), return_index=True)[1]

    def variances(self, method: str, values: Sequence[Floats], *, imputed: bool) -> tuple[Floats, Floats]:
        """The variances of each stratum and column, and each stratum's degrees of freedom."""
        stages = self._stages
        labels = dict.fromkeys(label for stage in stages for label in stage.frame.labels)
        strata: dict[object, int] = {label: place for place, label in enumerate(labels)}
        variances, freedoms = np.zeros((len(strata), values[0].shape[1])), np.zeros(len(strata))
        terms, visited = [], np.zeros((len(self._keys), len(stages)), dtype=bool)
        for panel, (stage, columns) in enumerate(zip(stages, values, strict=True)):
            places = [strata[label] for label in stage.frame.labels]
            variances[places] += stage.guessed_variances(columns, imputed=imputed)
            every, centred = stage.terms(columns, imputed=imputed), np.zeros(columns.shape)
            for members in stage.variance_groups(imputed=imputed):
                centred[members] = every[members] - (every[members].mean(axis=0) if len(members) > 1 else 0)
                visited[self._places[panel][members], panel] = True
            terms.append(centred)
        summed, groups = self._summed(terms), defaultdict(list)
        points = np.vstack([stage.frame.population.points[stage.rows] for stage in stages])[self._first]
        fractions = [stage.fractions if imputed else stage.responding_fractions for stage in stages]
        credits = np.concatenate(fractions)[self._first]
        random = np.concatenate([stage.random for stage in stages])[self._first]
        for unit in np.flatnonzero(visited.any(axis=1)):
            groups[*self._keys[unit][:2], random[unit], visited[unit].tobytes()].append(unit)
        for (label, *_), units in groups.items():
            freedoms[strata[label]] += max(len(units) - 1, 0.5)
            # The finite population helps only where a unit is in every panel.
            credited = credits[units] * (1 if visited[units[0]].all() else NO_FRACTION)
            if (used := summed[units].any(axis=0)).any():
                variances[strata[label], used] += estimate_variance(
                    method, points[units][None], credited[None], summed[units][:, used][None]
                )[0]
        return variances, stages[0].freedoms(imputed=imputed) if len(stages) == 1 else freedoms

    def scattered_variances(self, values: Sequence[Floats]) -> Floats:
        """As if each unit had been drawn independently."""
        stage, pairs = self._stages[0], zip(self._stages, values, strict=True)
        squares = self._summed([columns * panel.weights[:, None] for panel, columns in pairs]) ** 2
        if len(self._stages) > 1:
            return squares.sum(axis=0)
        return (1 - np.minimum(stage.fractions, 1 / np.maximum(stage.weights, 1))) @ squares

    def _summed(self, terms: Sequence[Floats]) -> Floats:
        summed = np.zeros((len(self._keys), terms[0].shape[1]))
        for places, columns in zip(self._places, terms, strict=True):
            summed[places] += columns
        return summed
