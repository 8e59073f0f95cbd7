"""The expected sum of a cost over the pairs in a sample: from a function of distance, or from a matrix."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import MAX_DENSE_UNITS
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.samples import Group
from graphsearch.measures.custom import Custom
from graphsearch.measures.field import pair_score
from graphsearch.measures.pair_costs import DistanceCosts, MatrixCosts, PairCosts
from graphsearch.measures.protocol import Measure, Score, Terms

_SCALE_UNITS = 1000


class PairMeasure(Measure):
    """The sum of pi_ij * cost over all pairs of units, each pair once, whatever their strata."""

    signed = sums_pairs = True
    _known: tuple[Population, dict[bytes, tuple[float, float]]] | None = None

    @abstractmethod
    def costs(self, population: Population) -> PairCosts:
        """The cost of any pair of this population's rows."""

    def pair_costs(self, graph: Graph) -> Floats:
        """The whole matrix, in the population's order."""
        rows = np.arange(len(graph.population))
        return self.costs(graph.population).between(rows, rows)

    def pair_matrix(self, graph: Graph) -> Floats:
        return self.pair_costs(graph) / 2

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 4 * width

    def has_ratio(self, srs: float) -> bool:
        """Of two negative costs, the better one would have the larger ratio."""
        return srs > 1e-20

    def score(self, graph: Graph) -> Score:
        costs, groups = self.costs(graph.population), graph.possible_samples.groups
        numbers, within = np.empty(len(graph.population), dtype=np.int64), 0.0
        for number, group in enumerate(groups):
            numbers[group.rows] = number
            within += _within(costs, group)
        if len(groups) == 1:
            return Score(within)
        across, error = self._across(graph.population, graph.inclusion_probabilities, numbers)
        return pair_score(within + across, error)

    def with_reserves(self, graph: Graph, longer: Graph) -> float:
        """A longer list has more pairs, so it counts for less."""
        costs, cycles = self.costs(graph.population), zip(graph.cycles, longer.cycles, strict=True)
        rise = sum(
            (base.n / more.n) ** 2 * costs.of_cycle(more) - costs.of_cycle(base) for base, more in cycles
        )
        return self.score(graph).value + rise

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        return self.costs(graph.population).of_samples(samples)

    def under_srs(self, graph: Graph) -> Score:
        size = len(graph.population)
        total, error = self._across(graph.population, np.ones(size), np.arange(size))
        joint = graph.n * (graph.n - 1) / max(size * (size - 1), 1)
        return pair_score(joint * total, joint * error)

    def scale(self, graph: Graph) -> float:
        """Costs count by their size, as those of both signs could cancel."""
        size = len(graph.population)
        few = np.random.default_rng(0).choice(size, min(size, _SCALE_UNITS), replace=False)
        mean = np.abs(self.costs(graph.population).between(few, few)).sum() / max(len(few) ** 2 - len(few), 1)
        return float(mean * graph.n * (graph.n - 1) / 2) or super().scale(graph)

    def stand_in(self) -> Any:
        return self

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.pair_costs.append((self.costs(graph.population), factor))

    def _across(self, population: Population, weights: Floats, groups: Ints) -> tuple[float, float]:
        if self._known is None or self._known[0] is not population:
            self._known = (population, {})
        known, key = self._known[1], hashlib.sha256(weights.tobytes() + groups.tobytes()).digest()
        if key not in known:
            known[key] = self.costs(population).across(population.points, weights, groups)
        return known[key]


class DistanceFunction(PairMeasure, Custom):
    """A user's function from an array of distances to an array of costs."""

    calls_python = calls_python_in_table = False

    def costs(self, population: Population) -> DistanceCosts:
        return DistanceCosts(population.points, self._checked, self._unchecked)

    def scale(self, graph: Graph) -> float:
        # Units that share a place would otherwise be refused only after the search.
        if graph.population.coincident and not graph.population.covariates:
            self._checked(np.zeros(2))  # One distance could pass for a plain number.
        return super().scale(graph)

    def _unchecked(self, distances: Floats) -> Floats:
        if not len(distances):
            return distances
        try:
            with np.errstate(all="ignore"):
                costs = np.asarray(self.function(distances.copy(), **self.options), dtype=np.float64)
        except Exception as error:
            raise InputError(
                f"Measure '{self.spec}' failed: {type(error).__name__}: {error}. It gets an array of "
                "distances, so write it with NumPy's functions, such as np.exp and np.where."
            ) from error
        if costs.shape != distances.shape:
            raise InputError(
                f"Measure '{self.spec}' must return one cost for each distance, but gave {costs.size:,} for "
                f"{len(distances):,}. Leave out any sum: the pairs are added up for you."
            )
        return costs

    def _checked(self, distances: Floats) -> Floats:
        costs = self._unchecked(distances)
        if not (finite := np.isfinite(costs)).all():
            distance, cost = distances[finite.argmin()], costs[finite.argmin()]
            cause = ", as some units share a place" if distance == 0 else ""
            raise InputError(
                f"Measure '{self.spec}' returned {cost} at distance {distance:g}{cause}. Every pair needs a "
                "finite cost: cap it, as in np.minimum(cost, 1e6)."
            )
        return costs


class CostMatrix(PairMeasure):
    """Costs are kept for each pair once, in the order of `scipy.spatial.distance.pdist`."""

    readers: ClassVar[Mapping[str, Callable[[Any], Any]]] = {
        "matrix": lambda value: np.asarray(value, dtype=np.float64),
        "ids": lambda value: [str(unit) for unit in value],
    }
    bulky = ("matrix", "ids")
    meaning = "the sum of the given costs over all pairs of sites"

    def __init__(self, spec: str, options: Mapping[str, Any]) -> None:
        if "matrix" not in options:
            raise InputError(f"Measure '{spec}' needs its costs, as in pair-cost:matrix=times.csv.")
        if isinstance(table := options["matrix"], pd.DataFrame):
            options = {**_from_table(spec, table), **{k: v for k, v in options.items() if k != "matrix"}}
        super().__init__(spec, options)
        self.options["matrix"] = self.data["matrix"] = self._each_pair_once(self.options["matrix"])
        self._aligned: tuple[Population, MatrixCosts] | None = None

    def costs(self, population: Population) -> MatrixCosts:
        from scipy.spatial.distance import squareform

        if self._aligned is None or self._aligned[0] is not population:
            matrix = squareform(self.options["matrix"])
            if "ids" in self.options:
                places = pd.Index(self.options["ids"], dtype=object).get_indexer(pd.Index(population.ids))
                if (places < 0).any():
                    absent = listing(population.ids[places < 0])
                    raise InputError(f"Measure '{self.spec}' has no costs for the ids {absent}. Add them.")
                matrix = matrix[np.ix_(places, places)]
            elif len(matrix) != len(population):
                raise InputError(
                    f"Measure '{self.spec}' has costs for {len(matrix):,} units, and the frame has "
                    f"{len(population):,}. Give a row for each unit, or a table with ids."
                )
            self._aligned = (population, MatrixCosts(matrix))
        return self._aligned[1]

    def _each_pair_once(self, given: Floats) -> Floats:
        """The mean of the two directions, or the one that is given."""
        from scipy.spatial.distance import squareform

        size = round((1 + np.sqrt(1 + 8 * given.size)) / 2) if given.ndim == 1 else round(np.sqrt(given.size))
        if given.shape not in ((size, size), (size * (size - 1) // 2,)):
            raise InputError(f"Measure '{self.spec}' needs a square matrix, not the shape {given.shape}.")
        if size > MAX_DENSE_UNITS:
            raise InputError(
                f"Measure '{self.spec}' has costs for {size:,} units; the limit is {MAX_DENSE_UNITS:,}. "
                "Use a function of distance, or fewer units."
            )
        ids = self.options.get("ids", range(1, size + 1))
        if len(ids) != size or len(set(ids)) != size:
            raise InputError(f"Measure '{self.spec}' needs {size:,} different ids, one for each row.")
        if given.ndim == 2:
            out, back = squareform(given, checks=False), squareform(given.T, checks=False)
            given = np.where(np.isnan(out), back, out) / 2 + np.where(np.isnan(back), out, back) / 2
        if (bad := ~np.isfinite(given)).any():
            one, other = np.argwhere(squareform(bad))[0]
            raise InputError(
                f"Measure '{self.spec}' has no finite cost for {bad.sum():,} of its pairs, such as "
                f"{ids[one]} and {ids[other]}. Give every pair a cost, a large one if there is no route."
            )
        return given


def _from_table(spec: str, table: pd.DataFrame) -> dict[str, Any]:
    """A table's labels are ids, unless they are the row numbers that pandas gives by default."""
    if isinstance(table.index, pd.RangeIndex) and table.index.start == 0:
        return {"matrix": table.to_numpy()}
    ids, columns = table.index.map(str), table.columns.map(str)
    if sorted(ids) != sorted(columns) or not ids.is_unique:
        odd = listing([*ids.symmetric_difference(columns), *ids[ids.duplicated()]])
        raise InputError(f"Measure '{spec}' needs each id once as a row and once as a column. Check {odd}.")
    return {"matrix": table.to_numpy()[:, columns.get_indexer(ids)], "ids": list(ids)}


def _within(costs: PairCosts, group: Group) -> float:
    """The expected cost among strata that share one start."""
    if group.runs is not None:
        return costs.of_cycle(group[0])
    return float(group.chances @ costs.of_samples(group.samples()))
