"""Coverage and width of 95% intervals from the spatial model, beside LPM's with `neighbours`."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean

import graphsearch as gs
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines import draw_rival
from graphsearch.estimation.variance.design_based import estimate_variance, margin_of_error
from graphsearch.estimation.variance.model import FieldModel
from studies.common import FRAME_CREDITS, frames_folder, write_result
from studies.surfaces import gaussian_field, patches, smooth_trends

CASES = {"meuse": 20, "meuse_grid": 50, "longleaf": 30, "ne_lakes": 20}
MOVES = {"rewired": 20_000_000, "window": 3_000_000}
SEEDS, MOST_SAMPLES, RIVAL_DRAWS, FIELDS = 3, 300, 2000, 4
LEVEL = 0.95
REAL = "real"


class Use(NamedTuple):
    """A survey's design options, and what it estimates. `upper` marks the higher half of a column."""

    title: str
    frame: str
    n: int
    options: dict[str, Any]
    variable: str
    figure: str = "total"
    asked: dict[str, str] | None = None


USES = [
    Use("4 strata", "meuse", 32, {"strata": "band"}, "zinc"),
    Use("4 strata", "longleaf", 40, {"strata": "band"}, "dbh"),
    Use("by size (copper)", "meuse", 20, {"size": "copper"}, "zinc"),
    Use("by size (dbh)", "longleaf", 30, {"size": "dbh"}, "basal area"),
    Use("by size (copper)", "meuse", 20, {"size": "copper"}, "elev", "mean"),
    Use("covariate (dist)", "meuse", 20, {"covariates": ["dist"]}, "zinc"),
    Use("domain (upper dist)", "meuse", 40, {}, "elev", "mean", {"domain": "upper dist=yes"}),
    Use("proportion", "meuse_grid", 50, {}, "upper dist", "mean", {"category": "yes"}),
    Use("proportion", "longleaf", 30, {}, "upper dbh", "mean", {"category": "yes"}),
]


def made_up(places: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Several fields of each kind, as columns."""
    places = (places - places.min(axis=0)) / np.ptp(places, axis=0).max()
    first, second, third = np.hsplit(gaussian_field(places, 0.25, rng, 3 * FIELDS), 3)
    rough, noise = gaussian_field(places, 0.05, rng, FIELDS), rng.standard_normal(first.shape)
    discs = patches(places, rng, FIELDS)
    return {
        "smooth": smooth_trends(places, rng, FIELDS),
        "long range": first,
        "half noise": second + noise,
        "rough": rough,
        "pure noise": rng.standard_normal(first.shape),
        "patchy": 3 * discs + 0.5 * noise,
        "present or absent": (first > np.quantile(first, 0.7, axis=0)).astype(float),
        "skewed": np.exp(third),
        "skewed and rough": np.exp(rough),
        "half zeros": np.maximum(second - np.median(second, axis=0), 0) * np.exp(0.5 * noise),
    }


def variables(population: gs.Population, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    """Each variable's kind and name, and their values as columns."""
    real, fields = population.table.select_dtypes("number"), made_up(population.places, rng)
    names = [(REAL, name) for name in real] + [(kind, str(k)) for kind in fields for k in range(FIELDS)]
    values = np.hstack([real.to_numpy(float), *fields.values()])
    return pd.DataFrame(names, columns=["kind", "variable"]), values


def by_neighbours(design: gs.Design, samples: Ints, values: Floats) -> tuple[Floats, Floats]:
    rows = np.sort(samples, axis=1)
    chances = design.inclusion_probabilities[rows]
    terms = values[rows] / chances[..., None]
    variances = estimate_variance("neighbours", design.population.points[rows], chances, terms)
    margins = margin_of_error(variances[None], np.array([design.n - 1]), LEVEL)
    return margins, margins


def by_model(design: gs.Design, samples: Ints, values: Floats) -> tuple[Floats, Floats]:
    model, terms = FieldModel(design), values / design.inclusion_probabilities[:, None]
    below, above = np.stack([model.errors(rows, terms[rows]).margins(LEVEL) for rows in samples], axis=1)
    return below, above


METHODS = {"model": by_model, "neighbours": by_neighbours}


def judged(design: gs.Design, samples: Ints, values: Floats, method: str) -> dict[str, Floats]:
    """For samples of equal chance."""
    errors = (values / design.inclusion_probabilities[:, None])[samples].sum(axis=1) - values.sum(axis=0)
    below, above = METHODS[method](design, samples, values)
    covered = (errors <= below) & (-errors <= above)
    return {"coverage": 100 * covered.mean(axis=0), "width": (below + above).mean(axis=0)}


def searched(population: gs.Population, n: int, scheme: str, seed: int) -> gs.Design:
    return gs.search(population, n, scheme=scheme, moves=MOVES[scheme], rng=seed, jobs=1).design


def some_samples(design: gs.Design, rng: np.random.Generator) -> Ints:
    (cycle,) = design.cycles
    assert np.ptp(cycle.chances) < 1e-12
    return cycle.samples(rng.permutation(len(cycle.chances))[:MOST_SAMPLES])


def case_figures(folder: Path, frame: str, n: int) -> Iterator[pd.DataFrame]:
    population = gs.read_population(folder / f"{frame}.csv")
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, len(population)])
        names, values = variables(population, rng)
        names = names.assign(frame=frame, n=n, seed=seed)
        designs = {scheme: searched(population, n, scheme, seed) for scheme in MOVES}
        chances = designs["window"].inclusion_probabilities
        drawn = draw_rival("lpm2", population.points, chances, draws=RIVAL_DRAWS, rng=seed)
        rival = judged(designs["window"], drawn, values, "neighbours")
        yield names.assign(design="LPM", method="neighbours", coverage=rival["coverage"], width=1.0)
        for scheme, design in designs.items():
            samples = some_samples(design, rng)
            for method in METHODS:
                found = judged(design, samples, values, method)
                found["width"] /= rival["width"]
                yield names.assign(design=scheme, method=method, **found)


def with_derived(table: pd.DataFrame) -> pd.DataFrame:
    column = "dbh" if "dbh" in table else "dist"
    derived = {
        "band": pd.qcut(table["y"], 4, labels=list("abcd")).astype(str),
        f"upper {column}": np.where(table[column] > table[column].median(), "yes", "no"),
    }
    return table.assign(
        **derived, **({"basal area": np.pi * table["dbh"] ** 2 / 4} if "dbh" in table else {})
    )


def use_figures(folder: Path, use: Use) -> dict[str, Any]:
    """Through `estimate`, as a user would get them."""
    table, options, asked = (
        with_derived(pd.read_csv(folder / f"{use.frame}.csv")),
        {**use.options},
        use.asked or {},
    )
    population = gs.read_population(table, covariates=options.pop("covariates", None))
    design = gs.search(
        population, use.n, scheme="rewired", moves=MOVES["window"], rng=0, jobs=1, **options
    ).design
    values = table[use.variable] == asked["category"] if "category" in asked else table[use.variable]
    if "domain" in asked:
        column, label = asked["domain"].split("=")
        values = values[table[column] == label]
    truth, possible = values.sum() if use.figure == "total" else values.mean(), design.possible_samples
    samples = possible.at(possible.random(MOST_SAMPLES, np.random.default_rng(0)))
    line: dict[str, Any] = {"survey": use.title, "frame": use.frame, "n": use.n}
    line["estimate"], widths = f"{use.figure} of {use.variable}", {}
    for method in METHODS:
        with warnings.catch_warnings(action="ignore", category=gs.DesignWarning):
            found = [
                design.estimate(table.iloc[rows][["id", use.variable]], use.variable, method=method, **asked)
                for rows in samples
            ]
        low, high = np.array(
            [one.interval if use.figure == "total" else one.mean_interval for one in found]
        ).T
        line[f"{method}, %"], widths[method] = (
            100 * np.mean((low <= truth) & (truth <= high)),
            np.mean(high - low),
        )
    return {**line, "width, model / neighbours": widths["model"] / widths["neighbours"]}


def summary(figures: pd.DataFrame, *keys: str) -> pd.DataFrame:
    columns = {
        "width": ("width", gmean),
        "mean coverage, %": ("coverage", "mean"),
        "lowest, %": ("coverage", "min"),
    }
    return figures.groupby([*keys, "design", "method"], sort=False).agg(**columns).reset_index()


def side_by_side(figures: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Mean coverage (lowest) and width, with a column for each design and method."""
    table = summary(figures, *keys)
    table["cell"] = [f"{mean:.1f} ({low:.0f}), {width:.2f}" for width, mean, low in table.iloc[:, -3:].values]
    table["column"] = table["design"] + ", " + table["method"]
    wide = table.pivot_table("cell", list(keys), "column", aggfunc="first", sort=False)
    return wide.reset_index()


def main() -> None:
    folder = frames_folder(__doc__)
    figures = pd.concat(table for frame, n in CASES.items() for table in case_figures(folder, frame, n))
    real, fields = figures[figures["kind"] == REAL], figures[figures["kind"] != REAL]
    keys = ["frame", "variable", "design", "method"]
    means = real.groupby(keys, sort=False)[["coverage", "width"]].mean().reset_index()
    worst = summary(real)["lowest, %"].to_numpy()
    write_result(
        "intervals",
        "Intervals from the spatial model",
        f"Each design was searched on coordinates alone, with the default measure, {SEEDS} seeds, and "
        f"{MOVES['rewired']:,} moves (rewired) or {MOVES['window']:,} (window). It is judged on all its "
        f"possible samples, or {MOST_SAMPLES} of them at random. LPM is LPM2, drawn {RIVAL_DRAWS:,} times "
        "for each seed. Width is that of the 95% interval for the total, over LPM's with `neighbours`; "
        "means of widths are geometric. The model's constants were chosen with these frames in view.",
        "## Ten real variables",
        "`lowest` is the worst variable's mean over the seeds.",
        summary(means).assign(**{"lowest for one seed, %": worst}),
        "Cells give the mean coverage in %, the worst seed's in brackets, and the width.",
        side_by_side(real, "frame", "n", "variable"),
        "## Made-up fields",
        f"Each kind has {FIELDS} fields for each frame and seed. In brackets is the worst field's coverage.",
        summary(fields),
        side_by_side(fields, "kind"),
        "## Strata, sizes, covariates, domains and proportions",
        f"Coverage over {MOST_SAMPLES} random samples of one rewired design, searched for "
        f"{MOVES['window']:,} moves. The strata are bands of y, and `upper` is the half above the median.",
        pd.DataFrame(use_figures(folder, use) for use in USES),
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
