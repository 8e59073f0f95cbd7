"""`trade_off`: the graphs that no other beats on both of two measures."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Seed, seed_from
from graphsearch.base.atomic import FilePath, make_folder
from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.notices import log
from graphsearch.base.results import ShareDone, with_notices
from graphsearch.core.covariate_weights import CovariateWeights
from graphsearch.core.survey import SampleSize, Survey
from graphsearch.design import Design
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.pilots import with_pilot
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import Measure, MeasureLike
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.searching import as_parameters, as_population
from graphsearch.optimise.tasks import CHECKPOINT_SECONDS, Found, SearchTask, short_budget
from graphsearch.parallel.pool import Step, WorkerPool, stepping
from graphsearch.parallel.workers import job_count
from graphsearch.storage.sweeps import SweepCheckpoint
from graphsearch.tuning.fronts import Folder, TradeOff


@with_notices
def trade_off(
    population: Any,
    n: SampleSize | str | None = None,
    *,
    measures: Iterable[MeasureLike],
    points: int = 9,
    pilot: Any = None,
    pilot_variable: str | None = None,
    weigh_covariates: bool = False,
    covariate_weights: CovariateWeights | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    output: FilePath | None = None,
    progress: ShareDone | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] = (),
    keep_away: bool = False,
    reserve: int = 0,
    panels: int = 1,
    existing: Any = (),
    existing_crs: str | int | None = None,
    existing_layer: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] = (),
    allocate: str | None = None,
    min_n: int = 0,
    stratify: str | Sequence[str] = (),
    strata_count: int | None = None,
    cost: str | float | None = None,
    cost_exponent: float = 0.5,
    budget: float | None = None,
    clusters: str | None = None,
    per_cluster: int | None = None,
    unit_reserve: int = 0,
    frame_units: int | None = None,
) -> TradeOff:
    """Search for each of two measures alone, then for weighted sums that span the gap between the two.

    Args:
        population: As for `search`; so are `n`, `rng`, `parameters`, and the options from `scheme` on.
        measures: Two measures. Their own weights are not used.
        points: The number of searches, the two ends included.
        time: The seconds for one search, on one core; 2 if there is no other budget.
        moves: The moves for one search.
        jobs: How many searches run at once; by default one for each core.
        checkpoint: A folder in which the searches save their states and results as they go.
        resume: Whether to go on from that folder, if it exists. If `output` holds the finished trade-off,
            that is returned.
        output: A folder for the designs, the table and the plot. It is locked while the searches run, and
            holds their checkpoint.
        progress: Called with the share of the searches that have ended.

    Returns:
        The designs that no other beats on both measures, and every search's values.

    Raises:
        InputError: There are not two different measures, the frame or the options cannot be used, or
            another run is writing `output`.

    Example:
        >>> import graphsearch as gs
        >>> pair = ["energy", "variance:values=elevation"]
        >>> found = gs.trade_off("examples/wetland.csv", 10, measures=pair, points=3, moves=500, jobs=1)
        >>> len(found.table)
        3
    """
    population, chosen = with_pilot(
        as_population(population), measures, pilot, pilot_variable, weigh_covariates, covariate_weights
    )
    pair, points = measure_list(chosen or ()), whole_number("`points`", points, 2)
    if len(pair) != 2 or pair[0].spec == pair[1].spec:
        raise InputError('A trade-off needs two different measures, as in `measures=["energy", "essb"]`.')
    graph = lay_out(population, Survey._among(locals()))
    search = SearchTask(graph, pair, as_parameters(parameters), short_budget(time, moves), seed_from(rng))
    folder = None if output is None else Folder(make_folder(output))
    checkpoint = checkpoint or (folder.checkpoint if folder else None)
    if resume and checkpoint is None:
        raise InputError("To resume, name the checkpoint folder or the `output`.")
    saved = None if checkpoint is None else SweepCheckpoint(checkpoint)
    effort = {"time": time, "moves": moves, "rng": rng, "parameters": parameters and search.parameters}
    with folder.held(points) if folder else nullcontext():
        if resume and folder and saved and not saved.exists and (done := folder.read(search, points, effort)):
            return done
        if saved:
            seed = saved.open(_settings(search, points), search.seed, seeded=rng is not None, resume=resume)
            search = replace(search, seed=seed)
        with WorkerPool(job_count(jobs)) as workers:
            result = _Sweep(workers, search, saved, stepping(progress, points)).front(points)
        if folder and saved:
            folder.write(result)
            if not result.interrupted:
                saved.remove()
    return result


def _settings(search: SearchTask, points: int) -> dict[str, Any]:
    return {
        **problem_digests(search.graph, search.measures),
        "budget": asdict(search.budget),
        "parameters": None if search.parameters == Parameters() else asdict(search.parameters),
        "points": points,
    }


def unbeaten(values: Floats) -> list[int]:
    """The rows that no other beats on both columns, sorted by the first. Of equal rows, one is kept."""
    front: list[int] = []
    for row in np.lexsort(values.T[::-1]).tolist():
        if not front or values[row, 1] < values[front[-1], 1]:
            front.append(row)
    return front


def _inner_weights(search: SearchTask, first: Found, second: Found, count: int) -> list[float]:
    """Weights that are evenly spaced once each measure is divided by its range between the two ends."""
    scales = [measure.scale(search.graph) for measure in search.measures]
    spans = np.abs(np.subtract(first.figures, second.figures)) / scales
    # A score's last bits depend on what was scored before it, and must not steer a resumed run.
    spans = np.array([float(f"{span:.9g}") for span in spans]) if spans.min() > 1e-9 else np.ones(2)
    shares = np.linspace(0, 1, count + 2)[1:-1]
    return list((shares / spans[0] / (shares / spans[0] + (1 - shares) / spans[1])).tolist())


@dataclass(frozen=True, eq=False)
class _Sweep:
    """Searches with one weight each, numbered in the order in which they are asked for."""

    workers: WorkerPool
    search: SearchTask
    saved: SweepCheckpoint | None
    step: Step
    found: dict[float, Found] = field(default_factory=dict)

    def front(self, points: int) -> TradeOff:
        search, found, interrupted = self.search, self.found, False
        try:
            self._run([1.0, 0.0])
            self._run(_inner_weights(search, found[1.0], found[0.0], points - 2))
        except KeyboardInterrupt:
            if not found:
                raise
            interrupted = True
        weights = sorted(found, key=lambda weight: (*found[weight].figures, weight))
        values = np.array([found[weight].figures for weight in weights])
        front = unbeaten(values)
        designs = {
            number: found[weights[row]].design(search.graph, search.measures, trade_off_weight=weights[row])
            for number, row in enumerate(front, 1)
        }
        table = pd.DataFrame(values, columns=[measure.spec for measure in search.measures])
        table = table.assign(weight=weights, design=pd.Series(list(designs), index=front, dtype="Int64"))
        return TradeOff(designs, table, search.seed, interrupted)

    def _run(self, weights: list[float]) -> None:
        numbered = enumerate(weights, len(self.found) + 1)
        for (number, weight), outcome in self.workers.serve(numbered, lambda pair: self._begin(*pair)):
            if isinstance(outcome, Found):
                self._finish(number, weight, outcome)
            elif self.saved:
                self.saved.save_state(number, outcome)
                self._start(number, weight, outcome)

    def _begin(self, number: int, weight: float) -> None:
        if self.saved and (done := self.saved.finished(number)):
            graph, document = done
            self.found[weight] = Found(graph.cycles, document["record"], document["figures"])
            log.info("Search %d was already done.", number)
            self.step()
            return
        if state := self.saved.state(number) if self.saved else None:
            log.info("Search %d goes on after %.1f s.", number, state.seconds)
        self._start(number, weight, state)

    def _start(self, number: int, weight: float, state: SearchState | None) -> None:
        search = replace(self.search, measures=_weighted(self.search.measures, weight))
        assess, pause = partial(_values, self.search.measures), CHECKPOINT_SECONDS if self.saved else math.inf
        self.workers.start((number, weight), partial(search.run, assess, state=state, pause_after=pause))

    def _finish(self, number: int, weight: float, result: Found) -> None:
        self.found[weight] = result
        if self.saved:
            graph = self.search.graph.with_cycles(result.cycles)
            self.saved.save_finished(number, graph, {"record": result.record, "figures": result.figures})
        values = zip(self.search.measures, result.figures, strict=True)
        log.info("Search %d: %s", number, ", ".join(f"{m.spec} {value:.4g}" for m, value in values))
        self.step()


def _weighted(pair: Sequence[Measure], first: float) -> list[Measure]:
    measures = [copy.copy(measure) for measure in pair]
    measures[0].weight, measures[1].weight = first, 1 - first
    return [measure for measure in measures if measure.weight]


def _values(pair: Sequence[Measure], run: Search, design: Design) -> list[float]:
    return [float(design.score(measure)) for measure in pair]
