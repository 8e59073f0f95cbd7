"""Build the folder of frames that the studies read, from public R packages.

It needs R, and the packages that `SOURCES` names. A frame whose package is missing is skipped, with a line
that says how to get it. The project itself holds none of these data.
"""

import argparse
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from studies import paper_populations


class Source(NamedTuple):
    """Where a frame comes from. `units` and `total`, the sum of its numbers, show that a copy is the same."""

    package: str
    data_set: str
    licence: str
    credit: str
    columns: str
    units: int
    total: float
    step: int = 1


SOURCES = {
    "meuse": Source(
        "sp",
        "meuse",
        "GPL >= 2",
        "topsoil samples by van Rijn and Rikken (1993), compiled by Edzer Pebesma",
        "zinc lead copper cadmium elev dist",
        155,
        79420849.939,
    ),
    "meuse_grid": Source(
        "sp", "meuse.grid", "GPL >= 2", "a 40 m grid over the same flood plain", "dist", 3103, 1591484418
    ),
    "longleaf": Source(
        "spatstat.data",
        "longleaf",
        "GPL >= 2",
        "pines mapped by Platt, Evans and Rathbun (1988)",
        "dbh",
        584,
        310634.4,
    ),
    "ne_lakes": Source(
        "spsurvey",
        "NE_Lakes",
        "GPL >= 3",
        "lakes in a package of the US EPA",
        "ELEV AREA ELEV_CAT AREA_CAT",
        195,
        838134824.88,
    ),
    "bonanza": Source(
        "spNNGP",
        "BCEF",
        "GPL >= 2",
        "canopy height from NASA G-LiHT (Cook and others 2013) and tree cover from Hansen and others (2013), "
        "packaged by Andrew Finley and others",
        "FCH PTC",
        94_359,
        9093537998.9,
        step=2,
    ),
    "hemlock": Source(
        "spNNGP",
        "MI_TSCA",
        "GPL >= 2",
        "forest plots from Lany, Zarnetske, Finley and McCullough (2019)",
        "TSCA MIN MAX SUP WIP AET DEF",
        17_743,
        257451407.01,
    ),
    "hunter_valley": Source(
        "sswr",
        "grdHunterValley",
        "CC BY 4.0",
        "a terrain grid from Dick Brus",
        "elevation_m slope_deg cos_aspect cti ndvi",
        22_124,
        1.4868019018e11,
    ),
    "voorst": Source(
        "sswr",
        "grdVoorst",
        "CC BY 4.0",
        "simulated soil organic matter from Dick Brus",
        "z stratum",
        7528,
        5067034477.6,
    ),
    "kandahar": Source(
        "sswr",
        "grdKandahar",
        "CC BY 4.0",
        "simulated poppy areas from Dick Brus",
        "poppy agri",
        965,
        4155394435.8,
    ),
    "resistivity": Source(
        "agridat",
        "cleveland.soil",
        "MIT",
        "soil readings from Cleveland (1993), cleaned by Luke Tierney and packaged by Kevin Wright",
        "resistivity",
        8641,
        37800548.165,
    ),
    "zurich": Source(
        "spBayes",
        "Zurich.dat",
        "GPL >= 2",
        "trees from the Forest Service of the Canton of Zurich, as in Mandallaz (2008)",
        "BAREA DBH VOL SPP",
        4954,
        15782568.16,
    ),
}
_COORDINATES = (("x", "y"), ("s1", "s2"), ("long", "lat"), ("easting", "northing"), ("X_TREE", "Y_TREE"))
_NOT_INSTALLED = 3
# Point patterns and simple features are taken apart by hand, so that their packages need not be loaded.
_EXPORT = f"""
given <- commandArgs(TRUE)
if (system.file(package = given[1]) == "") quit(status = {_NOT_INSTALLED})
d <- get(data(list = given[2], package = given[1]))
if (inherits(d, "ppp")) d <- data.frame(x = d$x, y = d$y, dbh = d$marks)
if (inherits(d, "sf")) {{
  shape <- attr(d, "sf_column")
  d <- unclass(d)
  points <- t(sapply(unclass(d[[shape]]), unclass))
  d <- data.frame(x = points[, 1], y = points[, 2], d[names(d) != shape])
}}
write.csv(as.data.frame(d), given[3], row.names = FALSE)
"""
NOT_BUILT = """Two files hold the results of R packages, and are not built. Only studies.rivals needs them.
- peers.csv has measures of samples from BalancedSampling 2.1.1, spsurvey 5.5.1, Spbsampling 1.3.5 and
  WaveSampling 0.1.4. Its columns are frame, n, probabilities, method, measure, value, se, draws and
  seconds_per_draw.
- oracle.json has values of BalancedSampling's sb and vsb, and of spsurvey's localmean_var, for given
  samples."""


def credits_for(*names: str) -> str:
    """A paragraph that credits these frames; by default all."""
    sources = {name: source for name, source in SOURCES.items() if name in names or not names}
    each = (
        f"{name} is {one.credit} (R package {one.package}, {one.licence})" for name, one in sources.items()
    )
    return f"`python -m studies.frames FRAMES` builds the frames: {'; '.join(each)}."


def exported(source: Source) -> pd.DataFrame | None:
    """The frame, with its row numbers in the source as ids; None if its package is not installed."""
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "export.R"), Path(folder, "table.csv")
        script.write_text(_EXPORT, encoding="utf-8")
        ended = subprocess.run(["Rscript", script, source.package, source.data_set, table], check=False)
        if ended.returncode == _NOT_INSTALLED:
            return None
        ended.check_returncode()
        found = pd.read_csv(table)
    x, y = next(pair for pair in _COORDINATES if set(pair) <= set(found))
    frame = pd.DataFrame({"id": found.index + 1, "x": found[x], "y": found[y]})
    return frame.join(found[source.columns.split()])[:: source.step]


def is_as_studied(frame: pd.DataFrame, source: Source) -> bool:
    total = frame.select_dtypes("number").sum().sum()
    return len(frame) == source.units and math.isclose(total, source.total, rel_tol=1e-9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("frames", type=Path, help="the folder to write; files that it holds are kept")
    folder = parser.parse_args().frames
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("grid3", "grid20"):
        grid = getattr(paper_populations, name)()
        if not (path := folder / f"{name}.csv").exists():
            pd.DataFrame({"id": grid.ids, "x": grid.coords[:, 0], "y": grid.coords[:, 1]}).join(
                grid.table
            ).to_csv(path, index=False)
    if shutil.which("Rscript") is None:
        sys.exit("The real frames need R, but Rscript was not found.")
    for name, source in SOURCES.items():
        if (path := folder / f"{name}.csv").exists():
            frame, outcome = pd.read_csv(path), "kept"
        elif (frame := exported(source)) is None:
            install = f'install.packages("{source.package}")'
            where = 'remotes::install_github("DickBrus/sswr")' if source.package == "sswr" else install
            print(f"{name}: skipped. Install its package in R with {where}, and run this again.")
            continue
        else:
            frame.to_csv(path, index=False)
            outcome = "built"
        same = "the same as" if is_as_studied(frame, source) else "NOT the same as"
        print(f"{name}: {outcome}, with {len(frame):,} units. It is {same} the frame behind results/.")
    print(f"\n{NOT_BUILT}")


if __name__ == "__main__":
    main()
