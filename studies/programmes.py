"""Extended designs: their probabilities and spread, and a ten-year programme that uses them."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import graphsearch as gs
from graphsearch.baselines import draw_rival_like
from studies import field_surveys
from studies.common import frames_folder, write_result
from studies.frames import credits_for

FRAMES = ("meuse", "longleaf", "kandahar", "meuse_grid", "voorst")
SCHEMES = ("window", "systematic", "rewired")
PROGRAMMES = 1500
QUICK: dict[str, Any] = {"moves": 100_000, "rng": 1, "jobs": 1}
FULL: dict[str, Any] = {"moves": 2_000_000, "rng": 1, "jobs": 1}
YEARS, CUT_YEAR, SITES_AFTER_THE_CUT = 10, 3, 20
WETLAND = Path(__file__).resolve().parent.parent / "examples" / "wetland.csv"


def probability_error(design: gs.Design) -> float:
    """The largest difference between a unit's stated probability and the sum over all possible samples."""
    found = np.zeros(len(design.population))
    for group in design.possible_samples.groups:
        np.add.at(found, group.samples(), group.chances[:, None])
    return float(np.abs(found - design.inclusion_probabilities).max())


def spread(folder: Path) -> Iterator[dict[str, Any]]:
    for name in FRAMES:
        population = gs.read_population(folder / f"{name}.csv")
        fresh = gs.search(population, 60, scheme="rewired", **FULL).design
        rivals = (draw_rival_like(method, fresh, draws=300, rng=1) for method in ("lpm1", "lpm2"))
        lpm = min(gs.measure("energy").of_samples(fresh, samples).mean() for samples in rivals)
        first = (gs.search(population, 40, scheme=scheme, **FULL).design for scheme in SCHEMES)
        extended = [gs.extend(design, add=20, **FULL).design for design in first]
        yield {
            "frame": name,
            "N": len(population),
            **{
                scheme: design.score("energy") / lpm for scheme, design in zip(SCHEMES, extended, strict=True)
            },
            "a new rewired design": fresh.score("energy") / lpm,
            "largest error in a probability": max(map(probability_error, extended)),
        }


def wetland() -> pd.DataFrame:
    plots = pd.read_csv(WETLAND)
    return plots.assign(region=np.where(plots["y"] > plots["y"].median(), "north", "south"))


def before_growing(plots: pd.DataFrame) -> pd.DataFrame:
    """Without the easternmost plots, which make the frame 8% larger."""
    return plots.drop(plots["x"].nlargest(round(len(plots) * 0.08 / 1.08)).index)


def programme_designs(plots: pd.DataFrame, effort: dict[str, Any]) -> list[gs.Design]:
    """Those of years 1, 5 and 6."""
    options: dict[str, Any] = {"strata": "region", "scheme": "rewired", "panels": 3, "reserve": 3}
    first = gs.search(before_growing(plots), 60, **options, **effort).design
    grown = gs.extend(first, frame=plots, from_panel=5, **effort).design
    return [first, grown, gs.extend(grown, add={"north": 20}, from_panel=6, **effort).design]


def yearly_biomass(plots: pd.DataFrame) -> pd.DataFrame:
    """A column for each year: 2% growth, and a year's own noise. Plots are empty before they join."""
    years = np.arange(1, YEARS + 1)
    noise = np.random.default_rng(0).normal(0, 20, (len(plots), YEARS))
    values = np.outer(plots["biomass"], 1 + 0.02 * (years - 1)) + noise
    values[np.ix_(~plots.index.isin(before_growing(plots).index), years < 5)] = np.nan
    return pd.DataFrame(values, index=plots["id"], columns=years)


def programme_results(design: gs.Design, biomass: pd.DataFrame, seed: int) -> pd.DataFrame:
    sites = design.draw(rng=seed, panels=YEARS, overlap=0.8)
    cut = (sites["panel"] == CUT_YEAR) & (sites["order"] > SITES_AFTER_THE_CUT)
    values = biomass.to_numpy()[biomass.index.get_indexer(pd.Index(sites["id"])), sites["panel"] - 1]
    visited = ~cut & (sites["role"] == "base")
    return sites.assign(status=np.where(cut, "not-evaluated", ""), value=np.where(visited, values, np.nan))


def true_slope(biomass: pd.DataFrame) -> float:
    return float(np.polyfit(biomass.columns.to_numpy(float), biomass.mean(), 1)[0])


def programmes(count: int) -> dict[str, float]:
    plots = wetland()
    design, biomass = programme_designs(plots, QUICK)[-1], yearly_biomass(plots)
    found = [
        design.estimate(programme_results(design, biomass, seed), "value", trend=True)
        for seed in range(count)
    ]
    truth = true_slope(biomass)
    errors = 100 * (np.array([one.mean for one in found]) / truth - 1)
    return {
        "largest error in a probability": probability_error(design),
        "bias, %": errors.mean(),
        "its standard error": errors.std(ddof=1) / np.sqrt(len(errors)),
        "coverage, %": 100 * np.mean([field_surveys.covers(one.mean_interval, truth) for one in found]),
    }


def main() -> None:
    folder = frames_folder(__doc__)
    warnings.simplefilter("ignore", gs.DesignWarning)
    write_result(
        "programmes",
        "Extensions and a ten-year programme",
        "Errors in probabilities come from adding up all possible samples. [Another "
        "study](programme_estimates.md) gives the bias and the coverage of single surveys with extended "
        "and two-stage designs.",
        "## The spread of an extended design",
        f"A design of 40 sites under each scheme is extended to 60, with {FULL['moves']:,} moves for each "
        "search. The figures are its energy over that of the better local pivotal method at 60 sites, so "
        "lower is better.",
        pd.DataFrame(spread(folder)),
        "## A ten-year programme",
        f"[The tutorial's programme](../docs/tutorials/programme.md) is run with {PROGRAMMES:,} seeds. The "
        "figures are for the slope of the yearly means.",
        pd.DataFrame([programmes(PROGRAMMES)]),
        credits_for(*FRAMES),
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
