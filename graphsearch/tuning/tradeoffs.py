"""`trade_off`: the graphs that no other beats on both of two measures."""

import copy
import logging
import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Seed
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, whole_number
from graphsearch.core.survey import SampleSize, Survey
from graphsearch.design import Design
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import Measure, MeasureLike
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.searching import as_parameters, as_population, seed_from
from graphsearch.optimise.tasks import CHECKPOINT_SECONDS, Found, SearchTask, short_budget
from graphsearch.parallel.pool import WorkerPool
from graphsearch.parallel.workers import job_count
from graphsearch.storage.sweeps import SweepCheckpoint

log = logging.getLogger("graphsearch")


@dataclass(frozen=True, eq=False)
class TradeOff:
    """The graphs found for two measures.

    Attributes:
        designs: Those that no other beats on both, numbered from 1, best on the first measure first.
        table: For each search, the two measures' values, the first one's `weight`, and the number of its
            `design`, which is missing if another graph is at least as good on both.
        seed: The seed that repeats it.
        interrupted: Whether Ctrl-C ended it early.
    """

    designs: Mapping[int, Design]
    table: pd.DataFrame
    seed: int
    interrupted: bool


def trade_off(
    population: Any,
    n: SampleSize | str,
    *,
    measures: Iterable[MeasureLike],
    points: int = 9,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    **layout: Any,
) -> TradeOff:
    """Search for each of two measures alone, then for weighted sums that span the gap between the two.

    Args:
        population: As for `search`; so are `n`, `rng` and `parameters`.
        measures: Two measures. Their own weights are not used.
        points: The number of searches, the two ends included.
        time: The seconds for one search, on one core; 2 if there is no other budget.
        moves: The moves for one search.
        jobs: How many searches run at once; by default one for each core.
        checkpoint: A folder in which the searches save their states and results as they go.
        resume: Whether to go on from that folder, if it exists.
        layout: The fields of `Survey`, as for `search`.
    """
    pair, points = measure_list(measures), whole_number("--points", points, 2)
    if len(pair) != 2 or pair[0].spec == pair[1].spec:
        raise InputError("A trade-off needs two different measures, as in --measure energy --measure essb.")
    graph = lay_out(as_population(population), Survey(n, **layout))
    search = SearchTask(graph, pair, as_parameters(parameters), short_budget(time, moves), seed_from(rng))
    if resume and checkpoint is None:
        raise InputError("To resume, name the checkpoint folder.")
    saved = None if checkpoint is None else SweepCheckpoint(checkpoint)
    if saved:
        search = replace(search, seed=_opened(saved, search, points, resume, seeded=rng is not None))
    found: dict[float, Found] = {}
    interrupted = False
    try:
        with WorkerPool(job_count(jobs)) as workers:
            sweep = _Sweep(workers, search, saved, found)
            sweep.run([1.0, 0.0])
            sweep.run(_inner_weights(search, found[1.0], found[0.0], points - 2))
    except KeyboardInterrupt:
        if not found:
            raise
        interrupted = True
    weights = sorted(found, key=lambda weight: (*found[weight].figures, weight))
    values = np.array([found[weight].figures for weight in weights])
    front = unbeaten(values)
    designs = {
        number: found[weights[line]].design(graph, pair, trade_off_weight=weights[line])
        for number, line in enumerate(front, 1)
    }
    table = pd.DataFrame(values, columns=[measure.spec for measure in pair])
    table = table.assign(weight=weights, design=pd.Series(list(designs), index=front, dtype="Int64"))
    return TradeOff(designs, table, search.seed, interrupted)


def unbeaten(values: Floats) -> list[int]:
    """The lines that no other beats on both columns, sorted by the first. Of equal lines, one is kept."""
    front: list[int] = []
    for line in np.lexsort(values.T[::-1]).tolist():
        if not front or values[line, 1] < values[front[-1], 1]:
            front.append(line)
    return front


def _inner_weights(search: SearchTask, first: Found, second: Found, count: int) -> list[float]:
    """Weights that are evenly spaced once each measure is divided by its range between the two ends."""
    scales = [measure.scale(search.graph) for measure in search.measures]
    spans = np.abs(np.subtract(first.figures, second.figures)) / scales
    # A score's last bits depend on what was scored before it, and must not steer a resumed run.
    spans = np.array([float(f"{span:.9g}") for span in spans]) if spans.min() > 1e-9 else np.ones(2)
    shares = np.linspace(0, 1, count + 2)[1:-1]
    return list((shares / spans[0] / (shares / spans[0] + (1 - shares) / spans[1])).tolist())


def _opened(saved: SweepCheckpoint, search: SearchTask, points: int, resume: bool, *, seeded: bool) -> int:
    """Make the checkpoint ready, and give the seed to go on with."""
    settings = {
        **problem_digests(search.graph, search.measures),
        "budget": asdict(search.budget),
        "parameters": None if search.parameters == Parameters() else asdict(search.parameters),
        "points": points,
    }
    if saved.exists and resume:
        seed = saved.resume(settings, search.seed if seeded else None)
        log.info("Resuming from %s.", saved.folder)
        return seed
    if saved.exists:
        log.info("Starting afresh, although --resume would go on from %s.", saved.folder)
    elif resume:
        log.info("There is no checkpoint at %s, so the searches start afresh.", saved.folder)
    saved.begin(settings, search.seed)
    return search.seed


@dataclass(frozen=True, eq=False)
class _Sweep:
    """Searches with one weight each, numbered in the order in which they are asked for."""

    workers: WorkerPool
    search: SearchTask
    saved: SweepCheckpoint | None
    found: dict[float, Found]

    def run(self, weights: list[float]) -> None:
        waiting = deque(enumerate(weights, len(self.found) + 1))
        while waiting or self.workers.busy:
            if waiting and self.workers.idle:
                self._begin(*waiting.popleft())
                continue
            (number, weight), outcome = self.workers.wait()
            if isinstance(outcome, BaseException):
                raise outcome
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
            return
        if state := self.saved.state(number) if self.saved else None:
            log.info("Search %d goes on after %.1f s.", number, state.seconds)
        self._start(number, weight, state)

    def _start(self, number: int, weight: float, state: SearchState | None) -> None:
        own = replace(self.search, measures=_weighted(self.search.measures, weight))
        assess, pause = partial(_values, self.search.measures), CHECKPOINT_SECONDS if self.saved else math.inf
        self.workers.start((number, weight), partial(own.run, assess, state=state, pause_after=pause))

    def _finish(self, number: int, weight: float, result: Found) -> None:
        self.found[weight] = result
        if self.saved:
            graph = self.search.graph.with_cycles(result.cycles)
            self.saved.save_finished(number, graph, {"record": result.record, "figures": result.figures})
        values = zip(self.search.measures, result.figures, strict=True)
        log.info("Search %d: %s", number, ", ".join(f"{m.spec} {value:.4g}" for m, value in values))


def _weighted(pair: Sequence[Measure], first: float) -> list[Measure]:
    measures = [copy.copy(measure) for measure in pair]
    measures[0].weight, measures[1].weight = first, 1 - first
    return [measure for measure in measures if measure.weight]


def _values(pair: Sequence[Measure], run: Search, design: Design) -> list[float]:
    return [float(design.score(measure)) for measure in pair]
