"""Model-based variance of the Horvitz-Thompson total: a random field, trends and anticipated values."""

import fnmatch
import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.limits import check_frame_size
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.field import FieldMeasure
from graphsearch.measures.protocol import Score, Terms, not_negative, positive
from graphsearch.measures.variograms import Variogram

_FIELD_OPTIONS = ("kernel", "range", "nugget", "sill", "smoothness", "exponent")
_MAX_DEGREE = 4


def _names(value: Any) -> list[str]:
    parts = value if isinstance(value, list | tuple) else str(value).split("+")
    return [str(part).strip() for part in parts]


def _surfaces(value: Any) -> Floats:
    array = np.asarray(value, dtype=np.float64)
    if array.ndim not in (1, 2) or not array.size or not np.isfinite(array).all():
        raise ValueError("it must be an array of finite numbers with one row for each unit")
    return array.reshape(len(array), -1)


class Variance(FieldMeasure):
    """The design variance of the estimated total, averaged over a model of the variable.

    With unequal probabilities the field and the trends describe the variable over its relative size.
    """

    readers: ClassVar[Mapping[str, Callable[[Any], Any]]] = {
        "kernel": lambda name: str(name).lower().replace("é", "e"),
        **dict.fromkeys(("range", "smoothness", "exponent"), positive),
        **dict.fromkeys(("nugget", "sill", "trend_sill"), not_negative),
        "trend": _names,
        "values": _names,
        "surfaces": _surfaces,
    }
    bulky = ("surfaces",)
    meaning = "the total's variance under an assumed model"
    is_variance = True

    def __init__(self, spec: str, options: Mapping[str, Any]) -> None:
        super().__init__(spec, options)
        given = {key: self.options[key] for key in _FIELD_OPTIONS if key in self.options}
        if not given and ("values" in options or "surfaces" in options):
            given = {"sill": 0.0}
        implied = (
            "matern"
            if "smoothness" in given
            else "exponential"
            if "range" in given and "exponent" not in given
            else "power"
        )
        self._variogram = Variogram(**{"kernel": implied, "exponent": 1.5, **given})
        for key, kernel in (("smoothness", "matern"), ("exponent", "power")):
            if key in given and self._variogram.kernel != kernel:
                raise InputError(f"In measure '{spec}', {key} applies only to kernel={kernel}. Leave it out.")

    def variogram(self, graph: Graph) -> Variogram:
        if "range" in self.options:
            return self._variogram
        radius = float(np.sqrt(graph.population.points.var(axis=0).sum())) or 1.0
        return replace(
            self._variogram, range=radius if self._variogram.kernel in ("power", "spherical") else radius / 2
        )

    def description(self, graph: Graph) -> str:
        kernel = self._variogram.kernel
        field = f" with {'an' if kernel[0] == 'e' else 'a'} {kernel} variogram"
        return self.meaning + (field if self._variogram.sill else "")

    def amplitude(self, graph: Graph, size: int, n: int) -> float:
        return size / n

    def columns(self, graph: Graph) -> list[str]:
        trends = [name for name in self.options.get("trend", []) if not name.isdigit()]
        return [
            str(graph.population.column(name).name)
            for name in [*self._value_columns(graph.population), *trends]
        ]

    def score(self, graph: Graph) -> Score:
        score, expanded = super().score(graph), self.expanded(graph)
        extra = sum(map(graph.possible_samples.variance, expanded.T))
        return replace(score, value=score.value + extra)

    def under_srs(self, graph: Graph) -> Score:
        score = super().under_srs(graph)
        return replace(score, value=score.value + self._srs_of_columns(graph))

    def scale(self, graph: Graph) -> float:
        return self._rough_srs(graph) + self._srs_of_columns(graph) or 1.0

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        expanded = self.expanded(graph)
        truth = graph.inclusion_probabilities @ expanded
        squared_errors = [((expanded[sample].sum(axis=0) - truth) ** 2).sum() for sample in samples]
        return super().of_samples(graph, samples) + squared_errors

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        super().add_terms(terms, graph, cycle, factor)
        terms.features.append(self.expanded(graph)[cycle.order] * np.sqrt(factor))

    def expanded(self, graph: Graph) -> Floats:
        """What each unit adds to the estimate of each trend and anticipated variable, if it is drawn."""
        trends = self._trends(graph.population)
        for cycle in graph.cycles:
            trends[cycle.order] *= len(cycle) / cycle.n
        return np.hstack(
            [trends, self._anticipated(graph.population) / graph.inclusion_probabilities[:, None]]
        )

    def _srs_of_columns(self, graph: Graph) -> float:
        columns = np.hstack([self._trends(graph.population), self._anticipated(graph.population)])
        return self._srs_factor(graph) * float(columns.var(axis=0).sum())

    def _trends(self, population: Population) -> Floats:
        """Each named trend takes an equal share of `trend_sill`."""
        names = self.options.get("trend", [])
        blocks = [
            _polynomials(population, int(name)) if name.isdigit() else population.standardised(name)
            for name in names
        ]
        share = self.options.get("trend_sill", 1.0) / max(len(names), 1)
        return np.hstack([np.empty((len(population), 0)), *blocks]) * np.sqrt(share)

    def _anticipated(self, population: Population) -> Floats:
        """Columns and surfaces are equally likely versions of the variable: their variances are averaged."""
        blocks = [population.numbers(name)[:, None] for name in self._value_columns(population)]
        surfaces = self.options.get("surfaces", np.empty((len(population), 0)))
        if len(surfaces) != len(population):
            raise InputError(
                f"The surfaces have {len(surfaces)} rows for {len(population)} units. Give one row for each "
                "unit."
            )
        versions = np.hstack([*blocks, surfaces])
        return versions / np.sqrt(max(versions.shape[1], 1))

    def _value_columns(self, population: Population) -> list[str]:
        known = list(population.table.columns)
        patterns = self.options.get("values", [])
        return [
            name
            for text in patterns
            for name in (fnmatch.filter(known, text) if "*" in text else []) or [text]
        ]


def _polynomials(population: Population, degree: int) -> Floats:
    """An orthogonal basis, of total variance 1, of the polynomials in the map's axes."""
    if degree > _MAX_DEGREE:
        raise InputError(f"A trend's degree is at most {_MAX_DEGREE}, not {degree}.")
    if degree == 0:
        return np.empty((len(population), 0))
    axes = _orthonormal(population.places)[:, : population.coords.shape[1]] * np.sqrt(len(population))
    powers = (itertools.combinations_with_replacement(range(axes.shape[1]), k) for k in range(1, degree + 1))
    products = [list(product) for product in itertools.chain(*powers)]
    check_frame_size(len(population), len(products))
    if not products:
        return axes
    basis = _orthonormal(np.column_stack([axes[:, product].prod(axis=1) for product in products]))
    return basis * np.sqrt(len(population) / basis.shape[1])


def _orthonormal(columns: Floats) -> Floats:
    basis, strengths, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return basis[:, strengths > 1e-7 * strengths[0]]
