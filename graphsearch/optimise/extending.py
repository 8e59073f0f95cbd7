"""`extend`: more sites for a design that is in use, or a frame that has changed."""

import functools
import os
import time as clock
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from graphsearch.allocation import allocate
from graphsearch.allocation.additions import Growth, growth_of_strata
from graphsearch.allocation.first_cycles import with_counts
from graphsearch.base.arrays import Seed, seed_from
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.notices import quietly
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.core.counts import count_in, counts_for
from graphsearch.core.extensions import adopted_cycles
from graphsearch.core.graph import Extension, Graph, history, reserve_in
from graphsearch.core.population import Population
from graphsearch.core.survey import Counts
from graphsearch.design import Design, searched_design
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.phases import search_for
from graphsearch.fieldwork.shortfalls import separating
from graphsearch.frames.changes import frame_change, read_like
from graphsearch.frames.measure_files import measure_list
from graphsearch.optimise.additions import GroupExtension
from graphsearch.optimise.searching import as_parameters, carry_out
from graphsearch.parallel.workers import job_count
from graphsearch.storage.earlier import check_design_output


@dataclass(frozen=True)
class ExtensionResult(Result):
    """An extended design, and what it adds.

    Attributes:
        design: The extended design.
        from_panel: The first panel that has the added sites.
        strata: For each stratum, the `units` that it has now, those `gained` and `lost`, the sites `added`,
            and its sample size `n`.
        seed: The seed that repeats the search.
        seconds: The time that the search took.
        moves: The moves tried, by all workers.
    """

    design: Design
    from_panel: int
    strata: pd.DataFrame
    seed: int
    seconds: float
    moves: int

    def _contents(self) -> dict[str, Any]:
        figures = {name: value for name, value in super()._contents().items() if name != "design"}
        sizes = {"N": int(self.strata["units"].sum()), "n": self.design.n}
        return {**sizes, "added": int(self.strata["added"].sum()), **figures}


@with_notices
def extend(
    design: Design | FilePath,
    *,
    add: Counts = 0,
    frame: Any = None,
    from_panel: int | None = None,
    reserve: Counts | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    progress: ShareDone | None = None,
    output: FilePath | None = None,
) -> ExtensionResult:
    """Add sites to a design that is in use, or bring its frame up to date.

    With the same seed and options, the extended design draws every site that the earlier one drew, and the
    added ones. These are chosen for all possible samples at once, so the probabilities stay exact.

    Args:
        design: A design of any scheme, or its file. It is not changed.
        add: The number of further base sites, which the strata share in proportion to their samples; or a
            mapping from strata to numbers.
        frame: Today's whole frame, as a `Population`, a table or a file. Gained units get their share of
            sites on top of `add`. Sites on lost units stay in the list as non-target.
        from_panel: The first panel that changes. By default the first of all, or the panel from which the
            design was last extended.
        reserve: The number of reserves that the lists have in each stratum, or a mapping from strata to
            numbers; by default the design's own. No added site can be one of them.
        time: The budget in seconds; 10 if there is no other.
        moves: The budget in moves for each worker. With the same `rng` and `jobs`, it gives the same design.
        rng: The search's seed or a generator. It has nothing to do with the seed of the draw.
        jobs: The number of workers; by default every core.
        parameters: The search's settings, or their file. Those that bear on an extension are `samples`,
            `table_heat` and `table_chill`.
        progress: Called with the share of the work that is done.
        output: A design file to write.

    Returns:
        The extended design, with a table of what each stratum gains.

    Raises:
        InputError: Nothing is to change, too few units are left, or the frame's ids name other units.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 20, moves=2000, rng=1, jobs=1).design
        >>> larger = gs.extend(design, add=10, moves=2000, rng=1, jobs=1).design
        >>> set(design.draw(rng=7)["id"]) < set(larger.draw(rng=7)["id"])
        True
    """
    if output is not None:
        check_design_output(
            output, inputs=tuple(x for x in (design, frame) if isinstance(x, str | os.PathLike))
        )
    earlier = design if isinstance(design, Design) else Design.load(design)
    budget = Budget(time, moves)
    settings = as_parameters(parameters)
    seed = seed_from(rng)
    jobs = job_count(jobs)
    from_panel, number = _first_panel(earlier, from_panel), len(history(earlier))
    population, gained, lost = frame_change(earlier, None if frame is None else read_like(earlier, frame))
    labels = list(dict.fromkeys([*(cycle.stratum for cycle in earlier.cycles), *gained]))
    reserves = _reserves(earlier, reserve, labels)
    reserve_of = {label: count_in(reserves, label) for label in labels}
    growth = growth_of_strata(earlier, population, gained, lost, counts_for("add", add, labels), reserve_of)
    if not (sites := sum(each.sites for each in growth.values())) and frame is None:
        raise InputError("Say what changes: further sites with `add`, or today's units with `frame`.")
    close = _close_pairs(earlier, population)
    generator, cycles = np.random.default_rng(seed), {cycle.stratum: cycle for cycle in earlier.cycles}

    def report(before: float, part: float, share: float) -> None:
        if progress:
            progress(min(before + part * share, 1.0))

    began, done, tried = clock.monotonic(), 0.0, 0
    for group in earlier.possible_samples.groups:
        labels = [cycle.stratum for cycle in group]
        if part := sum(growth[label].sites for label in labels) / max(sites, 1):
            wanted = [growth[label] for label in labels], [reserve_of[label] for label in labels]
            run = GroupExtension(group, population, *wanted, close, settings, generator)
            found = run.cycles(number, _part_of(budget, part), jobs, functools.partial(report, done, part))
            cycles |= zip(labels, found, strict=True)
            done, tried = done + part, tried + run.moves
    new_strata = None
    if new := {label: each for label, each in growth.items() if label not in cycles}:
        graph = _design_of_new_strata(earlier, population, new, reserve_of)
        result = carry_out(
            search_for(graph, measure_list(None), settings, _part_of(budget, 1 - done), jobs), rng=seed
        )
        new_strata, tried = graph.with_cycles(result.design.cycles), tried + result.moves
        cycles |= {cycle.stratum: cycle for cycle in adopted_cycles(new_strata, population, number)}
    report(1, 0, 0)

    effort = {"seed": seed, "seconds": clock.monotonic() - began, "moves": tried}
    changes: dict[str, Any] = {
        "reserve": reserves,
        "extension": Extension(earlier, from_panel, lost, new_strata),
    }
    graph = Graph(population, list(cycles.values()), **earlier._settings() | changes)
    record = {**effort, "budget": asdict(budget), "jobs": jobs, "parameters": asdict(settings)}
    extended = searched_design(graph, earlier.searched_measures, record)
    if output is not None:
        extended.save(output)
    return ExtensionResult(extended, from_panel, _strata_table(earlier, extended), **effort)  # type: ignore[arg-type]


def _first_panel(earlier: Graph, given: int | None) -> int:
    least = earlier.extension.from_panel if earlier.extension else 1
    if (panel := least if given is None else whole_number("`from_panel`", given, 1)) < least:
        raise InputError(
            f"The design was last extended from panel {least}. Choose `from_panel={least}` or later."
        )
    return panel


def _reserves(earlier: Graph, given: Counts | None, labels: list[str | None]) -> int | dict[str, int]:
    """Strata that are not named keep their number."""
    counts = earlier.reserves if given is None else counts_for("reserve", given, labels)
    if isinstance(counts, dict):
        counts = {str(cycle.stratum): reserve_in(earlier, cycle) for cycle in earlier.cycles} | counts
    for cycle in earlier.cycles if earlier.panels > 1 else ():
        planned = reserve_in(history(earlier)[0], cycle)
        if count_in(counts, cycle.stratum) > max(planned, reserve_in(earlier, cycle)):
            raise InputError(
                f"The design plans {planned} reserves for each panel in {cycle.place}, and further reserves "
                "could belong to another panel. Choose a smaller `reserve`."
            )
    return counts


def _close_pairs(design: Design, population: Population) -> Any:
    """A sparse matrix of the pairs that the design was searched to keep apart."""
    found = [measure.contiguous(population)[0] for measure in separating(design.searched_measures)]
    pairs, size = np.vstack([np.zeros((0, 2), dtype=np.int64), *found]), len(population)
    matrix = sparse.csr_array((np.ones(len(pairs), dtype=np.int32), tuple(pairs.T)), shape=(size, size))
    return matrix + matrix.T


def _part_of(budget: Budget, share: float) -> Budget:
    return (
        Budget(budget.seconds * share) if budget.seconds else Budget(moves=round((budget.moves or 0) * share))
    )


def _design_of_new_strata(
    earlier: Graph,
    population: Population,
    new: Mapping[str | None, Growth],
    reserves: Mapping[str | None, int],
) -> Graph:
    """A design like the first one, for the strata that only gained units are in."""
    assert earlier.survey is not None
    panels, counts = earlier.survey.panels, {}
    for label, growth in new.items():
        # A stratum too small for disjoint panels is visited whole in each.
        counts[label] = growth.sites if growth.sites * panels <= len(growth.rows) else len(growth.rows)
    left = {str(label): min(reserves[label], len(new[label].rows) - n) for label, n in counts.items()}
    like_first = with_counts(earlier.survey, counts)
    survey = replace(
        like_first, reserve=left, include=(), where=(), frame_units=None, stratify=(), strata_count=None
    )
    with quietly():
        return allocate(population.subset(np.sort(np.concatenate([g.rows for g in new.values()]))), survey)


def _strata_table(earlier: Graph, extended: Graph) -> pd.DataFrame:
    assert extended.extension is not None
    before = {cycle.stratum: cycle.n for cycle in earlier.cycles}
    gone = [graph.extension.lost if graph.extension else () for graph in (earlier, extended)]
    rows = []
    for cycle in extended.cycles:
        was_lost, is_lost = (np.isin(cycle.order, each) for each in gone)
        gained = (cycle.order >= len(earlier.population)) | (was_lost & ~is_lost)
        counts = [int(mask.sum()) for mask in (~is_lost, gained, is_lost & ~was_lost)]
        rows.append((cycle.stratum, *counts, cycle.n - before.get(cycle.stratum, 0), cycle.n))
    return pd.DataFrame(rows, columns=["stratum", "units", "gained", "lost", "added", "n"])
