"""What every measure declares: its description, its exact score, and its terms and stand-in for a search."""

import hashlib
import itertools
import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, unknown
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.samples import simple_random_samples
from graphsearch.measures.pair_costs import PairCosts
from graphsearch.measures.variograms import Variogram

#: Above this many steps, a quick summary or a report draws samples in place of an exact score.
QUICK_STEPS = 2e7
_MOST_ENUMERATED = 2000


@dataclass(frozen=True)
class Score:
    """A measure's value. `standard_error` is None where the value is exact."""

    value: float
    standard_error: float | None = None
    note: str = ""

    @classmethod
    def simulated(cls, values: Floats) -> "Score":
        error = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else math.nan
        return cls(float(values.mean()), error, f"simulated, {len(values):,} draws")


_known_under_srs: dict[bytes, Score] = {}


@dataclass
class Terms:
    """The objective of one cycle, as the search prices it. Units are positions of that cycle.

    With pi_ij the joint probability of a pair, the objective is a constant plus these terms.
    """

    #: Whether a table is searched. It can price `weighted_curves` and `coverage`, and a cycle cannot.
    for_table: bool = False
    #: -factor * sum of pi_ij * variogram(distance) over pairs.
    curves: list[tuple[Variogram, float]] = field(default_factory=list)
    #: The same, with each unit weighted by its stratum's N / n.
    weighted_curves: list[tuple[Variogram, float]] = field(default_factory=list)
    #: -sum of pi_ij * squared distance between these values, over pairs.
    features: list[Floats] = field(default_factory=list)
    #: factor * sum of pi_ij over the listed pairs.
    close_pairs: list[tuple[Ints, float]] = field(default_factory=list)
    #: factor * the chance that a sample holds one of the listed pairs.
    conflicts: list[tuple[Ints, float]] = field(default_factory=list)
    #: factor * sum of pi_ij * cost over pairs. These costs take rows of the population, from any strata.
    pair_costs: list[tuple[PairCosts, float]] = field(default_factory=list)
    #: This factor * ESSB.
    balance: float = 0.0
    #: This factor * the mean distance from a unit to its nearest site.
    coverage: float = 0.0
    #: factor * a measure that is evaluated afresh for each move.
    custom: list[tuple[Any, float]] = field(default_factory=list)


class Measure(ABC):
    """A design measure; lower is better. `spec` names it, and `data` holds options too bulky for that."""

    built_in: ClassVar[bool] = True
    #: What the measure tells, in words that follow its name in a report.
    meaning: ClassVar[str] = "your own measure"
    #: Its name in a sentence, if the spec will not do.
    title: ClassVar[str] = ""
    #: Whether a move on a cycle, or in a table, calls Python, so that a search needs processes.
    calls_python: ClassVar[bool] = False
    calls_python_in_table: ClassVar[bool] = False
    #: Whether the kernels may price something a little different from the measure itself.
    priced_roughly: ClassVar[bool] = True
    #: Whether each stratum is scored by itself, and the scores are averaged.
    within_strata: ClassVar[bool] = False
    #: Whether it is a function of the whole design, and has no value for a single sample.
    of_whole_design: ClassVar[bool] = False
    #: Whether it keeps `contiguous` units out of the same sample, and is 0 when that always holds.
    separates: ClassVar[bool] = False
    #: Whether it is the variance of an estimated total.
    is_variance: ClassVar[bool] = False
    #: Whether it is a sum over pairs of units, with a `pair_matrix` and so a lower bound.
    sums_pairs: ClassVar[bool] = False
    #: Whether the value can be below 0.
    signed: ClassVar[bool] = False
    #: The reader of each option that a spec may give.
    readers: ClassVar[Mapping[str, Callable[[Any], Any]]] = {}
    #: The options that may be arrays or lists, which a design file stores beside the spec.
    bulky: ClassVar[tuple[str, ...]] = ()

    @property
    def source_digest(self) -> str:
        """Changes with the code of a user's measure."""
        return ""

    def __init__(self, spec: str, options: Mapping[str, Any]) -> None:
        self.spec = spec
        self.options = {key: self._read(key, value) for key, value in options.items()}
        self.data = {key: self.options[key] for key in self.bulky if key in options}
        self.weight: float = self.options.pop("weight", 1.0)

    def __repr__(self) -> str:
        return f"measure({self.spec!r})"

    @abstractmethod
    def score(self, graph: Graph) -> Score:
        """The value over all possible samples."""

    @abstractmethod
    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        """The value of each sample (a row of units), given the graph's strata and probabilities."""

    @abstractmethod
    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        """Add `factor` times this cycle's share of the measure to a search's objective."""

    def stand_in(self) -> "Measure | None":
        """The sum over pairs to search first: the measure itself if it is one, None if there is none."""
        return self

    def description(self, graph: Graph) -> str:
        """The `meaning`, with whatever the options and the frame add to it."""
        return self.meaning

    def variogram(self, graph: Graph) -> Variogram | None:
        """The variogram, if the measure is a variance over a random field."""
        return None

    def expanded(self, graph: Graph) -> Floats:
        """What each unit adds, if it is drawn, to the estimates whose variances are part of the measure."""
        return np.empty((len(graph.population), 0))

    def contiguous(self, population: Population) -> tuple[Ints, str]:
        """The pairs of rows that the measure keeps apart, and the rule that chose them."""
        return np.empty((0, 2), dtype=np.int64), ""

    def pair_matrix(self, graph: Graph) -> Floats:
        """The matrix C for which the measure is the sum of C * pi_ij, less C * pi_i * pi_j for a field."""
        raise NotImplementedError

    @property
    def compiled(self) -> tuple[Any, tuple[Any, ...]] | None:
        """A numba function of a sample's `site_values` with its further arguments, if the measure is one."""
        return None

    def site_values(self, graph: Graph) -> Floats:
        """For each unit, the row of numbers that the `compiled` function gets."""
        return np.ascontiguousarray(graph.population.points)

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        """Roughly what it costs to price an exchange in a table whose lists have `width` units."""
        return width

    def too_slow_to_search(self, graph: Graph) -> bool:
        """Whether the stand-in must take the measure's place for the whole search."""
        return False

    def sample_steps(self, graph: Graph) -> float:
        """The work of scoring one sample, in steps of about 20 nanoseconds."""
        return len(graph.population)

    def scoring_steps(self, graph: Graph) -> float:
        """The work of an exact score, where drawing samples would be quicker; otherwise 0."""
        return 0

    def rounding(self, srs: float) -> float | None:
        """What rounding can leave of a true 0, if the measure is a mean of squares."""
        return None

    def has_ratio(self, srs: float) -> bool:
        """Whether it means anything to divide by this value under simple random sampling."""
        return abs(srs) > 1e-20

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        """The value of each of these samples from one stratum, for a measure `within_strata`."""
        raise NotImplementedError

    def with_reserves(self, graph: Graph, longer: Graph) -> float:
        """What a search makes of `longer`, the graph's windows with some of their reserves."""
        return self.score(longer).value

    def columns(self, graph: Graph) -> list[str]:
        """The frame's columns that the measure looks at, for which its designs are in-sample."""
        return []

    def drawn_score(self, graph: Graph, draws: int) -> Score:
        """The mean over some of the possible samples, where all would take too long."""
        possible = graph.possible_samples
        starts = possible.random(draws, np.random.default_rng(0))
        return Score.simulated(self.of_samples(graph, possible.at(starts)))

    def under_srs(self, graph: Graph) -> Score:
        """The value under simple random sampling of n units without replacement."""
        return self._under_srs(graph, [Cycle(np.arange(len(graph.population)), graph.n)])

    def scale(self, graph: Graph) -> float:
        """About the value under simple random sampling: what a combination divides this measure by."""
        return abs(self.under_srs(graph).value) or 1.0

    def _under_srs(self, graph: Graph, strata: list[Cycle]) -> Score:
        """Simulating takes a tenth of a short search, so it is done once for a problem."""
        plain = Graph(graph.population, strata)
        if not self.built_in:
            return self._simulated_srs(plain)
        frame = graph.population
        digest = hashlib.sha256(pickle.dumps((self.spec, self.data, frame.checksum, frame.geographic)))
        for array in (frame.points, plain.stratum_numbers, plain.inclusion_probabilities):
            digest.update(np.ascontiguousarray(array).data)
        key = digest.digest()
        if key not in _known_under_srs:
            _known_under_srs[key] = self._simulated_srs(plain)
        return _known_under_srs[key]

    def _simulated_srs(self, graph: Graph) -> Score:
        size = len(graph.population)
        if len(graph.cycles) == 1 and size <= 64 and math.comb(size, graph.n) <= _MOST_ENUMERATED:
            every = np.array(list(itertools.combinations(range(size), graph.n)))
            return Score(float(self.of_samples(graph, every).mean()))
        draws = int(np.clip(min(3e5 / size, QUICK_STEPS / self.sample_steps(graph)), 3, 200))
        samples = simple_random_samples(graph.cycles, draws, np.random.default_rng(0))
        return Score.simulated(self.of_samples(graph, samples))

    def _read(self, key: str, value: Any) -> Any:
        readers = {**self.readers, "weight": positive}
        if key not in readers:
            raise unknown(f"option of measure '{self.spec}':", key, readers)
        try:
            return readers[key](value)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"In measure '{self.spec}', {key} cannot be read: {error}", code="measure-option"
            ) from error


def not_negative(value: Any) -> float:
    if not 0 <= (number := float(value)) < math.inf:
        raise ValueError(f"{value} is not a number of 0 or more")
    return number


def positive(value: Any) -> float:
    if not 0 < (number := float(value)) < math.inf:
        raise ValueError(f"{value} is not a positive number")
    return number
