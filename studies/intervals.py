"""Coverage and width of 95% intervals from the spatial model, beside LPM's with `neighbours`."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean

import graphsearch as gs
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines.rivals import draw_rival_like
from graphsearch.estimation.variance.design_based import CERTAIN, estimate_variance, margin_of_error
from graphsearch.estimation.variance.model import FieldModel
from studies import interval_uses
from studies.common import frames_folder, write_result
from studies.frames import credits_for
from studies.hard_fields import curves_in_size, made_up_frames, made_up_variables, random_fields

#: Each frame's sample size.
CHOSEN_ON = {
    "meuse": 20,
    "longleaf": 30,
    "kandahar": 40,
    "voorst": 40,
    "resistivity": 50,
    "hunter_valley": 100,
}
HELD_OUT = {"ne_lakes": 20, "meuse_grid": 50, "zurich": 50, "hemlock": 100, "bonanza": 100}
#: A frame, n, the design's options, and the variables.
DESIGNS: list[tuple[str, int, dict[str, Any], str]] = [
    ("voorst", 40, {"strata": "stratum"}, "z"),
    ("ne_lakes", 30, {"strata": "AREA_CAT"}, "ELEV AREA"),
    ("kandahar", 40, {"size": "agri"}, "poppy"),
    ("zurich", 50, {"size": "BAREA"}, "VOL DBH"),
    ("meuse", 20, {"covariates": ["dist", "elev"]}, "zinc lead copper cadmium"),
    ("hemlock", 60, {"covariates": ["MIN", "MAX", "SUP", "WIP", "AET", "DEF"]}, "TSCA"),
]
MOVES, MOST_SAMPLES, RIVAL_DRAWS, FIELDS, LEVEL = 5_000_000, 500, 600, 8, 0.95
CLASS_CODES = ["SPP"]


def samples_of(design: gs.Design, most: int) -> tuple[Ints, Floats]:
    """All possible samples, or the distinct ones among `most` random draws, and their chances."""
    possible = design.possible_samples
    if possible.count <= most:
        starts, chances = possible.every()
        return possible.at(starts), chances
    drawn = possible.at(possible.random(most, np.random.default_rng(0)))
    samples, counts = np.unique(drawn, axis=0, return_counts=True)
    return samples, counts / most


def by_neighbours(design: gs.Design, samples: Ints, terms: Floats) -> Floats:
    variances, freedoms, chances = [], [], design.inclusion_probabilities
    for cycle in design.cycles:
        random = np.isin(samples, cycle.order) & (chances[samples] < CERTAIN)
        rows = np.sort(samples[random].reshape(len(samples), -1), axis=1)
        variances.append(
            estimate_variance("neighbours", design.population.points[rows], chances[rows], terms[rows])
        )
        freedoms.append(rows.shape[1] - 1)
    return margin_of_error(np.array(variances), np.array(freedoms), LEVEL)


def judged(frame: pd.DataFrame, variables: pd.DataFrame, n: int, most: int, **options: Any) -> pd.DataFrame:
    """A row for each variable, for one rewired design."""
    population = gs.read_population(frame, crs="none", covariates=options.pop("covariates", None))
    design = gs.search(population, n, scheme="rewired", moves=MOVES, rng=2, jobs=1, **options).design
    values = variables.to_numpy(float)
    terms, totals = values / design.inclusion_probabilities[:, None], values.sum(axis=0)
    rival = draw_rival_like("lpm2", design, draws=RIVAL_DRAWS, rng=0)
    margins = by_neighbours(design, rival, terms)
    (samples, chances), model = samples_of(design, most), FieldModel(design)
    below, above = np.stack([model.errors(rows, terms[rows]).margins(LEVEL) for rows in samples], axis=1)
    errors = terms[samples].sum(axis=1) - totals
    figures = {
        "model, %": 100 * chances @ ((errors <= below) & (-errors <= above)),
        "neighbours, %": 100 * chances @ (np.abs(errors) <= by_neighbours(design, samples, terms)),
        "LPM, %": 100 * np.mean(np.abs(terms[rival].sum(axis=1) - totals) <= margins, axis=0),
    }
    figures["shortfall"] = np.minimum(figures["LPM, %"], 100 * LEVEL) - figures["model, %"]
    figures["width"] = chances @ (below + above) / (2 * margins.mean(axis=0))
    return pd.DataFrame({"n": n, "variable": variables.columns, **figures})


def real_variables(folder: Path, cases: dict[str, int]) -> pd.DataFrame:
    tables = {}
    for name, n in cases.items():
        frame = pd.read_csv(folder / f"{name}.csv")
        variables = frame.select_dtypes("number").drop(
            columns=["id", "x", "y", *CLASS_CODES], errors="ignore"
        )
        tables[name] = judged(frame, variables, n, MOST_SAMPLES)
    return pd.concat(tables, names=["frame"]).reset_index("frame")


def other_designs(folder: Path) -> Iterator[pd.DataFrame]:
    for name, n, options, variables in DESIGNS:
        frame = pd.read_csv(folder / f"{name}.csv")
        table = judged(frame, frame[variables.split()], n, MOST_SAMPLES, **options)
        yield table.assign(frame=name, design=next(iter(options)))[["design", "frame", *table]]


def made_up() -> Iterator[pd.DataFrame]:
    rng = np.random.default_rng(2026)
    for places in made_up_frames(rng).values():
        frame, variables = pd.DataFrame(places, columns=["x", "y"]), made_up_variables(places, rng, FIELDS)
        yield judged(frame, variables, 40, MOST_SAMPLES)
        frame["band"] = pd.qcut(frame["y"].rank(method="first"), 5, labels=False)
        yield judged(frame, variables, 50, 200, strata="band")
        frame["size"] = np.exp(0.4 * random_fields(places / places.std(), 0.6, 1.5, rng, 1)[:, 0])
        yield judged(frame, curves_in_size(frame["size"].to_numpy()), 40, 200, size="size")


def summary(figures: pd.DataFrame) -> dict[str, float]:
    return {
        "variables": len(figures),
        "model, %": figures["model, %"].mean(),
        "LPM, %": figures["LPM, %"].mean(),
        "mean shortfall": figures["shortfall"].mean(),
        "worst shortfall": figures["shortfall"].max(),
        "lowest where LPM has 90%": figures["model, %"][figures["LPM, %"] >= 90].min(),
        "width": gmean(figures["width"]),
    }


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({name: 2 if "width" in name else 1 for name in table})


def main() -> None:
    folder = frames_folder(__doc__)
    warnings.simplefilter("ignore", gs.DesignWarning)
    halves = {"held out": real_variables(folder, HELD_OUT), "chosen on": real_variables(folder, CHOSEN_ON)}
    fields = pd.concat(made_up())
    kinds = {**dict(iter(fields.groupby("variable", sort=False))), "all": fields}
    overall = {**halves, "all": pd.concat(halves.values())}
    write_result(
        "intervals",
        "Intervals from the spatial model",
        f"Each case is one rewired design, searched for {MOVES:,} moves with the default measure. It is "
        f"judged on all its possible samples, or on {MOST_SAMPLES} random draws if there are more. `model` "
        "and `neighbours` give the coverage of that design's 95% intervals for the total. `LPM` is the "
        f"coverage of the local pivotal method (LPM2) with `neighbours`, over {RIVAL_DRAWS:,} draws. The "
        "shortfall is how many points `model` lies below the lower of 95% and LPM; a negative one is a "
        "surplus. The width is that of `model` over LPM's, and means of widths are geometric.",
        "## Real variables",
        "The method's constants were chosen for coverage on the frames marked `chosen on`, on 15 other "
        "public data sets, and on made-up fields with other seeds. The frames marked `held out` gave only "
        "their widths to that choice.",
        rounded(pd.DataFrame({"frames": name, **summary(table)} for name, table in overall.items())),
        "The frames that were held out:",
        rounded(halves["held out"]),
        "The frames on which the constants were chosen:",
        rounded(halves["chosen on"]),
        "## Made-up fields",
        "There are three frames of 4,000 units: a grid, a town with sparse outskirts, and villages. Each "
        f"has {FIELDS} fields of each kind, sampled with n = 40, and with n = 50 in five strata. The curves "
        "are sampled in proportion to size. Designs with strata or sizes get at most 200 draws.",
        rounded(pd.DataFrame({"kind": name, **summary(table)} for name, table in kinds.items())),
        "## Strata, sizes and covariates",
        "LPM has the same strata, probabilities and covariates.",
        rounded(pd.concat(other_designs(folder))),
        "## Domains, ratios and points within units",
        f"These go through `draw` and `estimate`, for {interval_uses.SURVEYS} surveys. The width is over "
        "that of `neighbours` for the same sites.",
        rounded(pd.DataFrame(interval_uses.estimates(folder))),
        "## Periodic patterns",
        interval_uses.RIDGES,
        pd.DataFrame(interval_uses.ridges()),
        credits_for(),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
