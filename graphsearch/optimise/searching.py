"""`search`: from a population to an optimised design."""

import logging
import os
import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from graphsearch.base.arrays import Seed
from graphsearch.base.atomic import FilePath, check_holds, check_writable
from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.notices import DesignWarning
from graphsearch.core.population import Population
from graphsearch.core.survey import SampleSize, Survey
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.engine.table.search import search_for, would_help
from graphsearch.fieldwork.shortfalls import foreseen_faults
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.reader import read_population
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import MeasureLike
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.result import Progress, SearchResult
from graphsearch.parallel.workers import job_count
from graphsearch.storage.checkpoints import is_checkpoint, read_checkpoint, write_checkpoint
from graphsearch.storage.parameters import read_parameters

log = logging.getLogger("graphsearch")

CHECKPOINT_SECONDS = 5.0


def search(
    population: Any,
    n: SampleSize | str,
    *,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] = (),
    keep_away: bool = False,
    reserve: int = 0,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    **newer: Any,
) -> SearchResult:
    """Find a design whose samples are well spread. Ctrl-C returns the best one so far.

    Args:
        population: A `Population`, or an array, (Geo)DataFrame or file for `read_population`.
        n: The sample size, existing sites included; or a size for each stratum.
        measures: What to minimise: specs such as "essb" or "xi:radius=40", or functions. Several are
            combined by their weights, each divided by its value under simple random sampling.
        scheme: "rewired" gives the best designs. The default is "window", or "systematic" with unequal
            probabilities.
        size: A column to which inclusion probabilities are proportional.
        strata: A column of stratum labels. Each stratum gets a cycle.
        include: Ids of existing sites, which get probability 1.
        keep_away: Whether units near existing sites get lower probabilities. This suits maps, but
            makes estimates of totals less precise.
        reserve: The number of reserve sites in each stratum.
        time: The budget in seconds; 10 if there is no other.
        moves: The budget in moves for each chain. With the same `rng` and `jobs`, it gives the same graph.
        rng: A seed or a generator.
        jobs: The number of workers; by default every core.
        parameters: The search's settings, as from `tune`, or their file.
        progress: Called after each round. Returning True ends the search.
        checkpoint: A file in which the search saves its state every few seconds.
        resume: Whether to go on from that file, if it exists.
        newer: The other fields of `Survey`.
    """
    survey = Survey(n, scheme, size, strata, include, keep_away, reserve, **newer)  # type: ignore[arg-type]
    graph = lay_out(as_population(population), survey)
    run = search_for(
        graph, measure_list(measures), as_parameters(parameters), Budget(time, moves), job_count(jobs)
    )
    result = carry_out(run, rng=rng, progress=progress, checkpoint=checkpoint, resume=resume)
    for fault in foreseen_faults(result.design, run.measures):
        warnings.warn(fault, DesignWarning, stacklevel=2)
    if scheme is None and would_help(graph):
        log.info("--scheme rewired would give a better spread, and leave less to the luck of the search.")
    return result


def as_population(source: Any) -> Population:
    return source if isinstance(source, Population) else read_population(source)


def as_parameters(given: Parameters | Mapping[str, Any] | FilePath | None) -> Parameters:
    if isinstance(given, str | os.PathLike):
        return read_parameters(given)
    return given if isinstance(given, Parameters) else Parameters.from_mapping(given or {})


def seed_from(rng: Seed) -> int:
    """A whole number that repeats the search."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**32))
    return secrets.randbits(32) if rng is None else whole_number("The seed", rng)


def carry_out(
    run: Search,
    *,
    rng: Seed = None,
    progress: Callable[[Progress], bool | None] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
) -> SearchResult:
    """Take a search through its rounds, reporting and saving on the way."""
    if resume and checkpoint is None:
        raise InputError("To resume, name the checkpoint file.")
    keeper = None if checkpoint is None else _Keeper(Path(checkpoint), run)
    seed = seed_from(rng)
    state = keeper.resumed(resume, None if rng is None else seed) if keeper else None
    interrupted = False
    try:
        for state in run.rounds(state.seed if state else seed, state):  # noqa: B020
            if keeper and state.seconds - keeper.saved_at >= CHECKPOINT_SECONDS:
                keeper.save(state)
            if progress and progress(Progress(run, state)):
                break
    except KeyboardInterrupt:
        if state is None:
            raise
        interrupted = True
    assert state is not None
    if keeper and (interrupted or keeper.saved_at):
        keeper.save(state)
    return SearchResult(run, state, interrupted=interrupted)


class _Keeper:
    """Saves a run's checkpoints. A failure to save is reported, and the search goes on."""

    def __init__(self, path: Path, run: Search) -> None:
        check_writable(path)
        check_holds(path, "a checkpoint", is_checkpoint)
        self.path, self.saved_at = path, 0.0
        self.settings = {
            **problem_digests(run.graph, run.measures),
            "budget": asdict(run.budget),
            # Defaults are not spelled out, so that a release with other defaults still resumes the search.
            "parameters": None if run.parameters == Parameters() else asdict(run.parameters),
        }

    def resumed(self, wanted: bool, seed: int | None) -> SearchState | None:
        if not self.path.exists():
            if wanted:
                log.info("There is no checkpoint at %s, so the search starts afresh.", self.path)
            return None
        if not wanted:
            log.info(
                "Starting afresh, although %s holds an unfinished search; --resume would continue it.",
                self.path,
            )
            return None
        state = read_checkpoint(self.path, self.settings)
        if seed not in (None, state.seed):
            raise InputError(
                f"The checkpoint {self.path} belongs to another search: its seed is {state.seed}."
            )
        log.info("Resuming after %.1f s and %s moves.", state.seconds, f"{state.moves:,}")
        self.saved_at = state.seconds
        return state

    def save(self, state: SearchState) -> None:
        self.saved_at = state.seconds
        try:
            write_checkpoint(self.path, self.settings, state)
        except InputError as error:
            warnings.warn(f"No checkpoint was saved. {error}", DesignWarning, stacklevel=4)
