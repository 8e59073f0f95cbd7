"""`search`: from a population to an optimised design."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from graphsearch.allocation.existing import warn_of_existing_weight
from graphsearch.base.arrays import Seed, seed_from
from graphsearch.base.atomic import FilePath, check_holds, check_writable
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, warn
from graphsearch.base.results import with_notices
from graphsearch.core.covariate_weights import CovariateWeights
from graphsearch.core.population import Population
from graphsearch.core.survey import Counts, SampleSize, Survey
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.phases import search_for, would_help
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.fieldwork.shortfalls import warn_of_foreseen_shortfalls
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.pilots import with_pilot
from graphsearch.frames.reader import read_population
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import MeasureLike
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.result import Progress, SearchResult
from graphsearch.optimise.resuming import finished_design
from graphsearch.parallel.workers import job_count
from graphsearch.storage.checkpoints import (
    checkpoint_beside,
    is_checkpoint,
    read_checkpoint,
    write_checkpoint,
)
from graphsearch.storage.earlier import check_design_output
from graphsearch.storage.locks import claimed
from graphsearch.storage.parameters import read_parameters

CHECKPOINT_SECONDS = 5.0


@with_notices
def search(
    population: Any,
    n: SampleSize | str | None = None,
    *,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] = (),
    keep_away: bool = False,
    reserve: Counts = 0,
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
    clusters: str | None = None,
    per_cluster: int | None = None,
    unit_reserve: int = 0,
    budget: float | None = None,
    frame_units: int | None = None,
    pilot: Any = None,
    pilot_variable: str | None = None,
    weigh_covariates: bool = False,
    covariate_weights: CovariateWeights | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool = False,
    output: FilePath | None = None,
) -> SearchResult:
    """Find a design whose samples are well spread. Ctrl-C returns the best one so far.

    Args:
        population: A `Population`, or an array, (Geo)DataFrame or file for `read_population`.
        n: The sample size, existing sites included; or a size for each stratum, as a mapping, a table or
            a file. A stratum with n = 0 is left out.
        measures: What to minimise: specs such as "essb" or "xi:radius=40", or functions. Several are
            combined by their weights, each divided by its value under simple random sampling.
        scheme: "rewired" gives the best designs. The default is "window", or "systematic" with unequal
            probabilities.
        size: A column to which inclusion probabilities are proportional.
        strata: A column of stratum labels, or several columns to cross.
        include: Ids of existing sites, which get probability 1.
        keep_away: Whether units near existing sites get lower probabilities. This suits maps, but
            makes estimates of totals less precise.
        reserve: The number of reserve sites in each stratum, or a mapping from strata to numbers.
        panels: The number of disjoint panels to plan in a rewired design.
        existing: Files, tables or arrays of existing sites, which are placed by their coordinates.
        existing_crs: The CRS of those that state none; by default the frame's.
        existing_layer: Their layer or sheet, in files that have several.
        where: Conditions that eligible units meet, such as "depth>=2" or {"soil": "clay"}.
        allocate: A column that resembles what will be measured, for Neyman's allocation among strata.
        min_n: The least n of a stratum, when one n is shared among the strata.
        stratify: Columns to make strata from: ranges of one column, or groups that are alike in several.
        strata_count: The number of strata to make. Without `stratify`, they are compact areas on the map.
        cost: The cost of visiting each unit: a column, a number, or a sum such as "60 + 0.05 * distance".
            Cheap units and strata get more sites.
        cost_exponent: Probabilities follow the cost to the power of minus this. With 0 they ignore it.
        clusters: A column of cluster labels, for a design in two stages. Clusters are drawn in proportion to
            their size, and `n`, `reserve`, `include` and the measures then refer to clusters.
        per_cluster: The number of units that are spread within each cluster that is drawn.
        unit_reserve: The number of reserve units in each cluster.
        budget: In place of `n`: take the largest sample whose expected cost is within this amount.
        frame_units: The size of the whole frame, as `Design.survey` records it. It is rarely needed.
        pilot: A file or table of pilot sites. A variance measure is fitted to them, and added to `measures`.
        pilot_variable: The pilot's measured column.
        weigh_covariates: Whether the pilot sets how much each covariate counts, in place of that measure.
        covariate_weights: Weights that you state, such as {"elevation": 2}. At the default of 1, a covariate
            counts as much as one axis of the map.
        time: The budget in seconds; 10 if there is no other.
        moves: The budget in moves for each chain. With the same `rng` and `jobs`, it gives the same graph.
        rng: A seed or a generator.
        jobs: The number of workers; by default every core.
        parameters: The search's settings, as from `tune`, or their file.
        progress: Called after each round. Returning True ends the search.
        checkpoint: A file in which the search saves its state every few seconds.
        resume: Whether to go on from that file, if it exists. If `output` holds the finished design, that
            design is returned.
        output: A design file to write. It is locked while the search runs, and has a checkpoint beside it.

    Returns:
        The design, with the search's trace and notices.

    Raises:
        InputError: The frame or the options cannot be used, or another run is writing `output`.

    Example:
        >>> import graphsearch as gs
        >>> gs.search("examples/wetland.csv", 20, scheme="rewired", moves=2000, rng=1, jobs=1).design
        Design(20 of 1,200 units, rewired scheme)
    """
    survey = Survey._among(locals())
    with ExitStack() as held:
        if output is not None:
            check_design_output(output)
            checkpoint = checkpoint or checkpoint_beside(Path(output))
            held.enter_context(claimed(output, checkpoint))
        population, measures = with_pilot(
            as_population(population), measures, pilot, pilot_variable, weigh_covariates, covariate_weights
        )
        graph, chosen = lay_out(population, survey), measure_list(measures)
        settings = as_parameters(parameters)
        ended = resume and checkpoint is not None and not Path(checkpoint).exists()
        effort = {"time": time, "moves": moves, "rng": rng, "parameters": parameters and settings}
        if output is not None and ended and (design := finished_design(output, graph, chosen, effort)):
            text = f"The search for {output} has finished. To search again, leave out `resume`."
            note("already-finished", text)
            return SearchResult._stored(design)
        warn_of_existing_weight(graph)
        run = search_for(graph, chosen, settings, Budget(time, moves), job_count(jobs))
        result = carry_out(run, rng=rng, progress=progress, checkpoint=checkpoint, resume=resume)
        warn_of_foreseen_shortfalls(result.design, chosen)
        if scheme is None and would_help(graph):
            advice = "would give a better spread, and one that depends less on the search's seed."
            note("rewired-recommended", f'`scheme="rewired"` {advice}')
        if output is not None:
            result.design.save(output)
            if checkpoint and not result.interrupted:
                Path(checkpoint).unlink(missing_ok=True)
    return result


def as_population(source: Any) -> Population:
    return source if isinstance(source, Population) else read_population(source)


def as_parameters(given: Parameters | Mapping[str, Any] | FilePath | None) -> Parameters:
    if isinstance(given, str | os.PathLike):
        return read_parameters(given)
    return given if isinstance(given, Parameters) else Parameters.from_mapping(given or {})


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
        raise InputError("To resume, name the checkpoint file or the `output`.")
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
                note("no-checkpoint", f"There is no checkpoint at {self.path}, so the search starts afresh.")
            return None
        if not wanted:
            note(
                "not-resumed",
                f"Starting afresh, although {self.path} holds an unfinished search; "
                "`resume` would continue it.",
            )
            return None
        state = read_checkpoint(self.path, self.settings)
        if seed not in (None, state.seed):
            raise InputError(
                f"The checkpoint {self.path} belongs to another search: its seed is {state.seed}. Use that "
                "seed, or leave out `resume` to start afresh."
            )
        note("resumed", f"Resuming after {state.seconds:.1f} s and {state.moves:,} moves.")
        self.saved_at = state.seconds
        return state

    def save(self, state: SearchState) -> None:
        self.saved_at = state.seconds
        try:
            write_checkpoint(self.path, self.settings, state)
        except InputError as error:
            warn("checkpoint-not-saved", f"No checkpoint was saved. {error}")
