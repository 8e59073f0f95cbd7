"""Drawing the list of sites to visit: the sample, its reserves, panels and replicates."""

import hashlib
import json
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphsearch.allocation.costs import list_costs
from graphsearch.base.arrays import Ints, Seed, seed_from
from graphsearch.base.errors import InputError, listing, whole_number
from graphsearch.base.limits import MAX_UNITS
from graphsearch.base.notices import warn
from graphsearch.base.results import with_notices
from graphsearch.core.counts import count_in, counts_for
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph, at_panel, history, reserve_in
from graphsearch.core.population import Population
from graphsearch.core.survey import Counts
from graphsearch.fieldwork.columns import DRAWN_COLUMNS, design_column
from graphsearch.fieldwork.orders import Rotation, Sequence
from graphsearch.fieldwork.sequences import sequence_of
from graphsearch.fieldwork.shortfalls import warn_of_shortfalls
from graphsearch.fieldwork.subplots import offsets_of, with_subplots
from graphsearch.fieldwork.within import placed_within

_FRESH_SEEDS = 10**9  # Short enough to survive a spreadsheet.


@with_notices
def draw_sites(
    graph: Graph,
    *,
    rng: Seed = None,
    reserve: Counts | None = None,
    panels: int = 1,
    overlap: float = 0.0,
    replicates: int = 1,
    within_cell: bool = False,
    subplots: str | ArrayLike | None = None,
) -> pd.DataFrame:
    """A site list, as `Design.draw` describes it."""
    given = {} if reserve is None else counts_for("reserve", reserve, [c.stratum for c in graph.cycles])
    panels, replicates = whole_number("panels", panels, 1), whole_number("replicates", replicates, 1)
    offsets, seed = None if subplots is None else offsets_of(subplots), seed_from(rng, _FRESH_SEEDS)
    _check_options(graph, given, panels, overlap, replicates)
    rotation, lists = Rotation(panels, overlap), []
    in_force = [at_panel(graph, panel) for panel in range(1, panels + 1)]
    for version in dict.fromkeys(in_force):
        drawn = pd.concat(
            _stratum_sites(version, number, seed, given, rotation, replicates)
            for number in range(len(version.cycles))
        )
        lists.append(drawn[np.array([each is version for each in in_force])[drawn["panel"] - 1]])
    drawn = pd.concat(lists).sort_values(["panel", "replicate"], kind="stable", ignore_index=True)
    warn_of_shortfalls(graph, drawn, overlap)
    if graph.second_stage:
        drawn = _with_units(graph.second_stage, drawn, seed)
    drawn["weight"], drawn["seed"] = 1 / (replicates * drawn["inclusion_probability"]), seed
    wanted = {
        "panel": panels > 1,
        "replicate": replicates > 1,
        "stratum": drawn["stratum"].notna().any(),
        "extension": graph.extension,
    }
    names = [name for name in (*DRAWN_COLUMNS, "status") if name in drawn and wanted.get(name, True)]
    sites = _site_list(graph.units, drawn["row"].to_numpy(), drawn[names])
    sites = placed_within(graph, sites, seed, within_cell=within_cell)
    sites = sites if offsets is None else with_subplots(graph.units, sites, offsets)
    sites.attrs |= list_costs(graph, drawn["row"].to_numpy(), (drawn["role"] == "base").to_numpy())
    return sites


def panel_overlap(population: Population, sites: pd.DataFrame) -> pd.DataFrame:
    """How many base sites each pair of panels shares."""
    from scipy.sparse import csr_array

    base = sites[sites[design_column(population, "role")] == "base"]
    units, panels = (
        pd.factorize(base[name], sort=True)
        for name in (population.id_name, design_column(population, "panel"))
    )
    visits = csr_array((np.ones(len(base), dtype=np.int64), (units[0], panels[0]))).sign()
    return pd.DataFrame((visits.T @ visits).toarray(), index=panels[1], columns=panels[1])


def _uniform(seed: int, stratum: str | None, replicate: int, purpose: str) -> Fraction:
    """A number in [0, 1). Saved seeds depend on every byte of this recipe, so it must never change.

    Unlike numpy's generators, a hash is fixed for good and shares nothing with a search from the same seed.
    """
    message = json.dumps(["graphsearch draw", seed, stratum, replicate, purpose])
    return Fraction(int.from_bytes(hashlib.sha256(message.encode()).digest(), "big"), 2**256)


def _reserve(graph: Graph, cycle: Cycle, given: int | dict[str, int]) -> int:
    """A stratum's number of reserves, which is the design's where none is given."""
    return count_in(given, cycle.stratum, reserve_in(graph, cycle))


def _check_options(
    graph: Graph, given: int | dict[str, int], panels: int, overlap: float, replicates: int
) -> None:
    if not 0 <= overlap <= 1:
        raise InputError(f"`overlap` must be a share between 0 and 1, such as 0.5, not {overlap}.")
    if overlap and panels == 1:
        raise InputError(
            "An overlap is the share of sites that one panel keeps from the one before. Ask for 2 or more "
            "`panels`."
        )
    reserves = [(cycle, _reserve(graph, cycle, given)) for cycle in graph.cycles]
    rows = panels * replicates * sum(min(cycle.n + reserve, len(cycle)) for cycle, reserve in reserves)
    if stage := graph.second_stage:
        rows *= max(min(cycle.n + stage.reserve, len(cycle)) for cycle in stage.cycles)
    if rows > MAX_UNITS:
        raise InputError(
            f"The list would have {rows:,} rows; the limit is {MAX_UNITS:,}. Ask for fewer reserves, panels "
            "or replicates."
        )
    short = [
        f"{longest - cycle.n} in {cycle.place}"
        for cycle, reserve in reserves
        if cycle.n + reserve > (longest := sequence_of(cycle).longest(panels, overlap))
    ]
    if short:
        most = max(reserve for _, reserve in reserves)
        warn(
            "few-reserves",
            f"Too few units are left for {most} reserves, so the list has only {listing(short)}.",
        )


def _stratum_sites(
    graph: Graph,
    number: int,
    seed: int,
    given: int | dict[str, int],
    rotation: Rotation,
    replicates: int,
) -> pd.DataFrame:
    """One stratum's sites, for each replicate and panel."""
    cycle, lists = graph.cycles[number], list[Ints]()
    sequence = sequence_of(cycle)
    length = min(cycle.n + _reserve(graph, cycle, given), sequence.longest(rotation.panels, rotation.overlap))
    # Panels stay where the stratum's first design put them, whatever reserves an extension plans.
    born, first = next((k, each) for k, each in enumerate(history(graph)) if number < len(each.cycles))
    rotation = rotation._replace(reserve=_reserve(first, cycle, given))
    for replicate in range(1, replicates + 1):
        start = _uniform(seed, cycle.start_label, replicate, "start")
        turn = _uniform(seed, cycle.stratum, replicate, "turn")
        lists += sequence.panel_positions(start, turn, length, rotation)
    replicate_numbers, panel_numbers, _ = np.indices((replicates, rotation.panels, length)).reshape(3, -1) + 1
    sites = pd.DataFrame(_columns(sequence, np.array(lists)))
    lost = np.isin(sites["row"], graph.extension.lost if graph.extension else ()) & (sites["role"] == "base")
    return sites.assign(
        panel=panel_numbers,
        replicate=replicate_numbers,
        stratum=cycle.stratum,
        extension=np.tile(np.maximum(sequence.origins(length), born), len(lists)),
        status=np.where(lost, "non-target", ""),
    )


def _with_units(second_stage: Graph, clusters: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A row for each unit. A cluster keeps its units through the panels, and has others in each replicate."""
    lists = []
    for row, replicate in clusters[["row", "replicate"]].to_numpy().tolist():
        sequence = sequence_of(cycle := second_stage.cycles[row])
        start, turn = (_uniform(seed, cycle.stratum, replicate, f"unit {part}") for part in ("start", "turn"))
        length = min(cycle.n + second_stage.reserve, len(cycle))
        lists.append(_columns(sequence, sequence.positions(start, turn, length)[None]))
    units = {name: np.concatenate([each[name] for each in lists]) for name in lists[0]}
    sites = clusters.loc[clusters.index.repeat([len(each["row"]) for each in lists])].reset_index(drop=True)
    return sites.assign(
        cluster=[second_stage.cycles[row].stratum for row in sites["row"]],
        cluster_order=sites["order"],
        cluster_probability=sites["inclusion_probability"],
        row=units["row"],
        order=units["order"],
        role=np.where(sites["role"] == "base", units["role"], "reserve"),
        inclusion_probability=sites["inclusion_probability"] * units["inclusion_probability"],
    )


def _columns(sequence: Sequence, positions: Ints) -> dict[str, np.ndarray]:
    """The sites of these lists, which are the rows of `positions`."""
    order = np.tile(np.arange(1, positions.shape[1] + 1), len(positions))
    return {
        "row": sequence.cycle.order[positions.ravel()],
        "order": order,
        "role": np.where(order <= sequence.cycle.n, "base", "reserve"),
        "inclusion_probability": _stated_probabilities(sequence, positions).ravel(),
    }


def _stated_probabilities(sequence: Sequence, positions: Ints) -> np.ndarray:
    """A base site's probability with no reserve used, and a reserve's if it is the last one used."""
    n = sequence.cycle.n
    base = sequence.probabilities(positions[:, :n].ravel(), n).reshape(-1, n)
    reserves = [sequence.probabilities(positions[:, k], k + 1) for k in range(n, positions.shape[1])]
    return np.column_stack([base, *reserves])


def _site_list(population: Population, rows: Ints, ours: pd.DataFrame) -> pd.DataFrame:
    places = pd.DataFrame(population.coords[rows], columns=population.coord_names)
    if population.id_name not in places:
        places.insert(0, population.id_name, population.ids[rows])
    theirs = population.table.iloc[rows].drop(columns=places.columns, errors="ignore").reset_index(drop=True)
    return pd.concat(
        [places, ours.rename(columns=lambda name: design_column(population, name)), theirs], axis=1
    )
