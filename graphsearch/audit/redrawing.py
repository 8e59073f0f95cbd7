"""Finding the options that a list was drawn with. It records its seed, and shows the others."""

import itertools
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from graphsearch.audit.comparing import Match
from graphsearch.audit.listed import Listed, drawn_keys
from graphsearch.base.errors import InputError, command_line, in_digits, whole_number
from graphsearch.base.notices import Notice, quietly
from graphsearch.core.graph import at_panel
from graphsearch.design import Design

Options = dict[str, Any]
_USUAL_OVERLAPS = (0.0, 0.5, 0.25, 0.75, 1.0, 1 / 3, 2 / 3, 0.33, 0.67, *(k / 20 for k in range(20)))
_DEFAULTS = {"reserve": None, "panels": 1, "overlap": 0.0, "replicates": 1, "within_cell": False}


class Redraw(NamedTuple):
    """The keywords of the draw that is nearest to the list, and how the two differ."""

    options: Options
    faults: list[Notice]
    #: The number of drawn rows that the list leaves out without harm.
    spare: int = 0


def redraw(
    design: Design,
    listed: Listed,
    *,
    seed: int | None = None,
    panels: int | None = None,
    overlap: float | None = None,
    several_rows: bool = False,
) -> Redraw:
    written = in_digits(listed.commonest("seed") or "")
    if seed is None and not written.isdecimal():
        text = "The list records no seed, so its draw cannot be repeated. If you know it, give `seed`."
        return Redraw({}, [Notice("no-seed", "error", text)])
    keys = listed.keys
    known = {"rng": int(written) if seed is None else whole_number("`seed`", seed)}
    known["replicates"] = min(int(keys["replicate"].max()), len(keys))
    last = min(int(keys["panel"].max()), 1000)
    counts = [panels] if panels else list(dict.fromkeys([last, max(last, design.panels) if last > 1 else 1]))
    tried, refusal = [], None
    shares = [overlap] if overlap is not None else _overlaps(keys) if max(counts) > 1 else [0.0]
    for share, count in itertools.product(shares, counts):
        for reserve in _reserves(design, listed):
            options = {**known, "reserve": reserve, "panels": count, "overlap": share}
            try:
                tried.append((_match(design, listed, options), options))
            except InputError as error:
                refusal = refusal or error
        tried = sorted(tried, key=lambda pair: (pair[0].wrong_sites, pair[0].spare))[:1]
        if tried and not tried[0][0].wrong_sites:
            break
    if not tried:
        return Redraw(
            {}, [Notice("no-such-draw", "error", f"This design cannot give such a list. {refusal}")]
        )
    found = [_placed(design, listed, *tried[0], several_rows)]
    if design.units.footprints is not None:
        within = {**tried[0][1], "within_cell": True}
        found.append(_placed(design, listed, _match(design, listed, within), within, several_rows))
    best = min(found, key=lambda each: sum(len(fault.rows) for fault in each.faults))
    if tried[0][0].wrong_sites and max(counts) > 1 and overlap is None:
        text = (
            "A list does not record how its panels were drawn. If you know how, give `panels` and `overlap`."
        )
        best.faults.append(Notice("options-unknown", "error", text))
    return best


def draw_command(design_file: object, options: Options) -> str:
    words: list[object] = ["graphsearch", "draw", design_file]
    for name, value in options.items():
        if name == "subplots":
            value = " ".join(f"{east:.15g},{north:.15g}" for east, north in value)
        if isinstance(value, dict):
            value = ",".join(f"{stratum}={count}" for stratum, count in value.items())
        flag = "--seed" if name == "rng" else f"--{name.replace('_', '-')}"
        words += [flag] if value is True else [f"{flag}={value}"] if str(value)[0] == "-" else [flag, value]
    return command_line(*words)


def _draw(design: Design, options: Options) -> pd.DataFrame:
    with quietly():
        return design.draw(**options)


def _match(design: Design, listed: Listed, options: Options) -> Match:
    """Any pattern of subplots will do here, since only sites are compared."""
    if listed.has_subplots:
        options = {**options, "subplots": [(k, 0) for k in range(listed.keys["subplot"].max())]}
    return Match(listed, _draw(design, options))


def _placed(design: Design, listed: Listed, match: Match, options: Options, several_rows: bool) -> Redraw:
    options = {name: value for name, value in options.items() if _DEFAULTS.get(name, ()) != value}
    if listed.has_subplots:
        with suppress(InputError):
            patterned = {**options, "subplots": _pattern(design, listed, options)}
            match, options = Match(listed, _draw(design, patterned)), patterned
    return Redraw(options, match.faults(several_rows=several_rows), match.spare)


def _pattern(design: Design, listed: Listed, options: Options) -> list[list[float]]:
    """Each subplot's usual distances east and north of its site."""
    units, sites = design.units, _draw(design, options)
    centres = drawn_keys(units, sites).drop(columns="subplot")
    centres[["x", "y"]] = sites[list(units.coord_names[:2])].to_numpy()
    origins = listed.keys.merge(centres, how="left")[["x", "y"]].to_numpy(float)
    places = np.asarray(listed.coords)[:, :2]
    shifts = places - origins
    if units.geographic:
        from pyproj import Geod

        bearings, _, distances = Geod(ellps="WGS84").inv(*origins.T.tolist(), *places.T.tolist())
        shifts = np.column_stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
        shifts = (shifts * np.array(distances)[:, None]).round(3)
    # A draw gives nine decimals, but a difference of large coordinates keeps fewer.
    decimals = min(9, 12 - int(np.log10(np.abs(units.coords).max() + 1)))
    usual = pd.DataFrame(shifts).groupby(listed.keys["subplot"]).median()
    return (usual.round(decimals) + 0.0).to_numpy().tolist()


def _overlaps(keys: pd.DataFrame) -> list[float]:
    """Usual values, the nearest first to the share of sites that successive panels have in common."""
    panels = [set(ids) for _, ids in keys.groupby("panel")["id"]]
    kept = [len(one & other) / len(one) for one, other in itertools.pairwise(panels)]
    seen = float(np.mean(kept)) if kept else 0.0
    likely = sorted(_USUAL_OVERLAPS[:5], key=lambda share: abs(share - seen))
    others = sorted(_USUAL_OVERLAPS[5:], key=lambda share: abs(share - seen))
    return list(dict.fromkeys([*likely, *others, round(seen, 2)]))


def _reserves(design: Design, listed: Listed) -> list[Any]:
    """The design's own number of reserves, and those that the list's length shows."""
    stage, rows = design.second_stage, listed.sheet.units
    rows = stage.stratum_numbers[rows] if stage else rows
    order = listed.numbers("cluster_order" if stage else "order")
    sites = listed.keys.assign(row=rows, stratum=design.stratum_numbers[rows], order=order)
    found: dict[Any, int] = {}
    for (panel, _, number), part in sites.groupby(["panel", "replicate", "stratum"]):
        if number < len(cycles := at_panel(design, panel).cycles):
            cycle = cycles[number]
            length = min(max(part["row"].nunique(), part["order"].astype(float).max()), len(cycle))
            found[cycle.stratum] = max(found.get(cycle.stratum, 0), int(length) - cycle.n)
    counts = set(found.values())
    return [None, max(counts, default=0), *([found] if len(counts) > 1 else [])]
