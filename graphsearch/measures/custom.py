"""A user's own measure: one plain function of a sample, or of a design."""

import hashlib
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.by_stratum import StratumMeasure
from graphsearch.measures.protocol import Measure, Score, Terms


@dataclass(frozen=True, eq=False)
class Sample:
    """One possible sample, as a user's measure sees it. `sample["name"]` gives a column's values."""

    population: Population
    rows: Ints
    probabilities: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.population.column(column).to_numpy()[self.rows]

    @property
    def ids(self) -> NDArray[np.object_]:
        return self.population.ids[self.rows]

    @property
    def coords(self) -> Floats:
        return self.population.coords[self.rows]

    @property
    def points(self) -> Floats:
        """Positions, with any covariates, between which distances are straight lines."""
        return self.population.points[self.rows]


class Custom(Measure):
    """Options other than `weight` go to the function as keywords."""

    built_in = priced_roughly = False
    calls_python = calls_python_in_table = True
    signed = True

    def __init__(self, spec: str, options: Mapping[str, Any], function: Callable[..., float]) -> None:
        super().__init__(spec, options)
        self.function = function
        self.offers_price = hasattr(function, "price")
        try:
            inspect.signature(function).bind(None, **self.options)
        except TypeError as error:
            raise InputError(
                f"Measure '{spec}' must be a function whose first argument is a sample, a design or "
                f"distances, and whose other arguments are its options: {error}."
            ) from error

    @property
    def source_digest(self) -> str:
        """Changes when the function's module is edited; in a script or notebook, the function itself."""
        module = inspect.getmodule(self.function)
        try:
            source = inspect.getsource(module if module and module.__name__ != "__main__" else self.function)
        except (OSError, TypeError):
            source = ""
        return hashlib.sha256(source.encode()).hexdigest()

    def stand_in(self) -> None:
        return None

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.custom.append((self, factor))

    def price(self, graph: Graph, one: int, other: int) -> float:
        """The user's own price for letting two rows trade places."""
        return self._call(self.function.price, graph, one, other)  # type: ignore[attr-defined]

    def _call(self, function: Callable[..., float], *arguments: object) -> float:
        try:
            value = float(function(*arguments, **self.options))
        except Exception as error:
            raise InputError(
                f"Measure '{self.spec}' failed: {type(error).__name__}: {error}", code="measure-failed"
            ) from error
        if not math.isfinite(value):
            raise InputError(
                f"Measure '{self.spec}' returned {value}. It must return a finite number.",
                code="measure-failed",
            )
        return value

    def _read(self, key: str, value: Any) -> Any:
        if key == "weight":
            return super()._read(key, value)
        for number in (int, float) if isinstance(value, str) else ():
            try:
                return number(value)
            except ValueError:
                continue
        return value


class SampleFunction(Custom, StratumMeasure):
    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 1e5

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        chances = graph.inclusion_probabilities
        held = (Sample(graph.population, rows, chances[rows]) for rows in np.sort(samples, axis=1))
        return np.array([self._call(self.function, sample) for sample in held])


class DesignFunction(Custom):
    of_whole_design = True

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 2e7

    def score(self, graph: Graph) -> Score:
        return Score(self._call(self.function, graph))

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        raise InputError(
            f"Measure '{self.spec}' is a function of a design, so it cannot score single samples."
        )

    def under_srs(self, graph: Graph) -> Score:
        """A random cycle gives simple random samples, so random cycles stand in for them."""
        rng = np.random.default_rng(0)
        shuffled = (
            [cycle.reordered(rng.permutation(len(cycle))) for cycle in graph.cycles] for _ in range(5)
        )
        return Score.simulated(
            np.array([self.score(Graph(graph.population, cycles)).value for cycles in shuffled])
        )
