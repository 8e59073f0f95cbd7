"""The data behind the page's maps, within a size that does not grow with the frame."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Ints
from graphsearch.design import Design
from graphsearch.report.phrases import possible_samples
from graphsearch.report.plane import backdrop, flat_outlines, flat_positions, map_note, map_unit
from graphsearch.space.footprints import PolygonCells

MOST_SITES = 400_000  # Over all samples of all designs.
MOST_DOTS = 50_000
MOST_ID_BYTES = 2_000_000
_GRID = 65_535  # Positions are stored as 16-bit steps along the map's longer side.
_MOST_STRATUM_COLOURS = 8


def map_data(designs: Sequence[Design]) -> dict[str, Any]:
    """The page holds only the units that it draws; samples are lists of places among those."""
    population = designs[0].population
    starts = [_shown_starts(design, MOST_SITES // len(designs)) for design in designs]
    samples = [design.possible_samples.at(shown) for design, shown in zip(designs, starts, strict=True)]
    dots = backdrop(len(population), MOST_DOTS // len(designs))
    rows = np.unique(np.concatenate([dots, *(table.ravel() for table in samples)]))
    positions, outlines = flat_positions(population), flat_outlines(population)
    everything = np.vstack([positions, *outlines])
    low, step = everything.min(axis=0), float(np.ptp(everything, axis=0).max()) / _GRID or 1.0
    ids = population.ids[rows].tolist()
    # Counted as the page writes them, with six bytes for each character that HTML could act on.
    written = json.dumps(ids)
    fits = len(written) + 5 * sum(map(written.count, "<>&'")) <= MOST_ID_BYTES
    return {
        "positions": _packed(np.rint((positions[rows] - low) / step), "<u2"),
        "vertices": _packed(np.rint((everything[len(positions) :] - low) / step), "<u2"),
        "pathLengths": _packed([len(path) for path in outlines], "<u4"),
        "filled": isinstance(population.footprints, PolygonCells),
        "step": step,
        "unit": map_unit(population),
        "dots": _packed(np.searchsorted(rows, dots), "<u4"),
        "ids": ids if fits else None,
        "designs": [
            _design_data(design, shown, np.searchsorted(rows, table), rows, dots)
            for design, shown, table in zip(designs, starts, samples, strict=True)
        ],
    }


def _shown_starts(design: Design, most_sites: int) -> list[Ints]:
    """Every sample of every stratum if there is room, else evenly spaced ones; strata move together."""
    steps = min(max(design.possible_samples.counts), max(most_sites // design.n, 1))
    return [np.arange(steps) * count // steps for count in design.possible_samples.counts]


def _design_data(design: Design, starts: list[Ints], places: Ints, rows: Ints, dots: Ints) -> dict[str, Any]:
    single = len(design.possible_samples.groups) == 1
    coloured = 1 < len(design.cycles) <= _MOST_STRATUM_COLOURS
    certain = np.flatnonzero(design.inclusion_probabilities[rows] == 1)
    unequal = single and np.ptp(design.cycles[0].chances) > 0
    return {
        "n": design.n,
        "samples": _packed(places, "<u4"),
        "numbers": _packed(starts[0] if single else np.arange(len(places)), "<u4"),
        "count": design.possible_samples.count if single else None,
        "chances": _packed(design.cycles[0].chances[starts[0]], "<f4") if unequal else None,
        "certain": _packed(certain if design.n < len(design.population) else [], "<u4"),
        "strata": [str(cycle.stratum) for cycle in design.cycles] if coloured else [],
        "dotStrata": _packed(design.stratum_numbers[dots] if coloured else [], "u1"),
        "note": _note(design, len(places), len(dots)),
    }


def _note(design: Design, shown: int, dots: int) -> str:
    notes = [map_note(design.population)]
    if len(design.possible_samples.groups) > 1 and shown < design.possible_samples.count:
        notes.append(
            "Each stratum is drawn independently. The slider changes all strata at once, and shows "
            f"{shown:,} of the {possible_samples(design)}."
        )
    elif shown < design.possible_samples.count:
        notes.append(f"The slider shows {shown:,} of the {possible_samples(design)}, evenly spaced.")
    if dots < len(design.population):
        notes.append(f"The pale dots are a random {dots:,} of the units.")
    return " ".join(notes)


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()
