"""Who is compared: designs that share their strata and probabilities, and rivals drawn to match."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.baselines.rivals import draw_rival_like
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.design import Design

SRS, CUBE = "SRS", "local cube"
SPREAD_RIVALS = {"LPM": "lpm2", "GRTS": "grts"}
RIVALS = (*SPREAD_RIVALS, CUBE, SRS)
_STREAMS = {"LPM": 0, "GRTS": 1, SRS: 2, CUBE: 4}
_DESIGNS_STREAM = 3

_UNITS_DRAWN_FROM = 6e6  # By one rival over all its draws: some seconds' work.
_FEWEST_DRAWS, _MOST_DRAWS = 10, 2000


@dataclass(frozen=True, eq=False)
class Group:
    """Designs with the same strata, probabilities and covariates, and samples of the rivals to match."""

    designs: Mapping[str, Design]
    rivals: Mapping[str, Ints]
    seed: int

    @classmethod
    def drawn(
        cls, designs: Mapping[str, Design], draws: int | None, seed: int, groups: int, *, cube: bool | None
    ) -> "Group":
        """By default with as many draws as one of that many groups can afford."""
        reference = next(iter(designs.values()))
        count = draws or _affordable_draws(reference, groups)
        rivals = {
            name: draw_rival_like(method, reference, draws=count, rng=stream(seed, name))
            for name, method in SPREAD_RIVALS.items()
        }
        if cube or (cube is None and reference.population.covariates):
            # A draw of the cube takes several times as long as one of LPM.
            count = draws or max(count // 4, _FEWEST_DRAWS)
            rivals[CUBE] = draw_rival_like("local-cube", reference, draws=count, rng=stream(seed, CUBE))
        return cls(designs, rivals, seed)

    @property
    def reference(self) -> Design:
        """The first design, which stands for what they all share."""
        return next(iter(self.designs.values()))

    @property
    def draws(self) -> int:
        return len(self.rivals["LPM"])

    @property
    def drawn_counts(self) -> dict[str, int]:
        return {name: len(samples) for name, samples in self.rivals.items()}


def group_designs(designs: Mapping[str, Design]) -> list[dict[str, Design]]:
    _check_one_frame(designs)
    alike: list[dict[str, Design]] = []
    for name, design in designs.items():
        home = next((group for group in alike if _have_same_rivals(design, next(iter(group.values())))), None)
        if home is None:
            alike.append(home := {})
        home[name] = design
    return alike


def stream(seed: int, method: str) -> np.random.Generator:
    """Each method has its own, so that its figures do not change with what else is compared."""
    return np.random.default_rng([seed, _STREAMS.get(method, _DESIGNS_STREAM)])


def design_samples(graph: Graph, draws: int, rng: np.random.Generator) -> tuple[Ints, Floats | None]:
    """All possible samples with their chances if they are few enough; else random ones, and None."""
    possible = graph.possible_samples
    starts, chances = possible.every() if possible.count <= 4 * draws else (possible.random(draws, rng), None)
    return possible.at(starts), chances


def unspread(graph: Graph, *, keep_strata: bool = False) -> Graph:
    """Simple random sampling as a graph: the same size, with equal probabilities."""
    if keep_strata:
        return Graph(
            graph.population, [Cycle(np.sort(c.order), c.n, stratum=c.stratum) for c in graph.cycles]
        )
    return Graph(graph.population, [Cycle(np.arange(len(graph.population)), graph.n)])


def has_equal_probabilities(graph: Graph) -> bool:
    return bool(np.allclose(graph.inclusion_probabilities, graph.n / len(graph.population), atol=0))


def _check_one_frame(designs: Mapping[str, Design]) -> None:
    (first, frame), *others = ((name, design.population) for name, design in designs.items())
    for name, other in others:
        if other.checksum != frame.checksum or other.geographic != frame.geographic:
            raise InputError(
                f"'{name}' ({len(other):,} units) is not on the frame of '{first}' ({len(frame):,} units): "
                "their ids, positions or order of rows differ. Compare them one at a time.",
                code="different-frames",
            )


def _have_same_rivals(one: Graph, other: Graph) -> bool:
    return (
        np.array_equal(one.stratum_numbers, other.stratum_numbers)
        and np.allclose(one.inclusion_probabilities, other.inclusion_probabilities, rtol=1e-9, atol=0)
        and one.population.covariates == other.population.covariates
        and one.population.covariate_weights == other.population.covariate_weights
        and one.population.table.equals(other.population.table)
    )


def _affordable_draws(graph: Graph, groups: int) -> int:
    size, dimensions = graph.population.points.shape
    # Finding nearest neighbours slows with each dimension, until it is as slow as looking at every unit.
    slowing = min(1.5 ** max(dimensions - 3, 0), 1 + size / 300)
    return int(np.clip(_UNITS_DRAWN_FROM / (size * slowing * groups), _FEWEST_DRAWS, _MOST_DRAWS))
