"""Generate examples/wetland.csv: made-up plots along a winding river, in British National Grid metres."""

from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from studies.surfaces import gaussian_field

PLOTS = 1200
ORIGIN = np.array([634_000.0, 305_000.0])


def river(east: Floats) -> Floats:
    return 1300 + 520 * np.sin(east / 620) + 160 * np.sin(east / 230 + 1)


def wetland() -> pd.DataFrame:
    rng = np.random.default_rng(2)
    places = rng.random((20 * PLOTS, 2)) * (4200, 2600)
    width = 480 + 200 * np.sin(places[:, 0] / 800 + 2)
    places = places[np.abs(places[:, 1] - river(places[:, 0])) < width][:PLOTS]
    bank = np.abs(places[:, 1] - river(places[:, 0]))
    elevation = 0.4 + bank / 260 + places[:, 0] / 3500 + 0.35 * gaussian_field(places, 500, rng)
    vigour = 6.6 - 0.3 * elevation + 0.3 * gaussian_field(places, 900, rng) + rng.normal(0, 0.06, PLOTS)
    return pd.DataFrame(
        {
            "id": [f"W{number:04d}" for number in range(1, PLOTS + 1)],
            "x": (places[:, 0] + ORIGIN[0]).round(1),
            "y": (places[:, 1] + ORIGIN[1]).round(1),
            "habitat": pd.qcut(elevation, [0, 0.3, 0.75, 1], labels=["reedbed", "fen", "meadow"]),
            "elevation": elevation.round(2),
            "area": rng.lognormal(6.5, 0.45, PLOTS).round().astype(int),
            "biomass": np.exp(vigour).round(1),
        }
    )


if __name__ == "__main__":
    wetland().to_csv(Path(__file__).resolve().parent.parent / "examples" / "wetland.csv", index=False)
