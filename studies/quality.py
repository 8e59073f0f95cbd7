"""Design quality at default parameters, against the strongest rival, the established tools and the bound."""

import json
import runpy
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import graphsearch as gs
from studies.common import FRAME_CREDITS, frames_folder, write_result
from studies.kept import kept

XI_CASES = (("grid3", 3, 1.0), ("grid20", 16, 0.05), ("grid20", 100, 0.05), ("grid20", 190, 0.05))
CHANGES: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "as given": lambda frame: frame,
    "times 1000": lambda frame: frame.assign(x=frame.x * 1000, y=frame.y * 1000),
    "moved by 5,000,000": lambda frame: frame.assign(x=frame.x + 5e6, y=frame.y + 5e6),
    "rows shuffled": lambda frame: frame.sample(frac=1, random_state=0),
}


@kept
def judged(
    path: Path, n: int, measure: str, seconds: float, change: str, radius: float | None, **options: Any
) -> tuple[float, float, float | None]:
    """A search's value, and how far an independent judge is from its probabilities and from that value."""
    frame = CHANGES[change](pd.read_csv(path, dtype={"id": str}))
    design = gs.search(frame, n, measures=measure, time=seconds, rng=0, jobs=2, **options).design
    value = float(design.summary(measure).iloc[0]["ratio" if measure == "energy" else "value"])
    judge = runpy.run_path(str(path.parent.parent / "judge.py"))["judge"]
    with tempfile.TemporaryDirectory() as scratch:
        design.save(saved := Path(scratch) / "design.json")
        verdict = judge(json.loads(saved.read_text()), frame, radius=radius, most=5000)
    key = "energy_ratio" if measure == "energy" else measure
    gap = abs(value - verdict[key]) if key in verdict and verdict["exact"] else None
    return value, abs(verdict["pi"] - design.inclusion_probabilities).max(), gap


class Trials:
    """Searches, each scored by the package and by the judge."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.gaps, self.errors = folder, [], []
        self.limits = pd.read_csv(folder / "limits.csv")
        peers = pd.read_csv(folder / "peers.csv").query("method != 'pwd'")
        self.best_peer = peers.groupby(["frame", "n", "probabilities", "measure"])["value"].min()

    def run(
        self,
        name: str,
        n: int,
        measure: str,
        seconds: float,
        *,
        change: str = "as given",
        radius: float | None = None,
        scheme: str = "rewired",
        size: str | None = None,
    ) -> float:
        path = self.folder / f"{name}.csv"
        value, error, gap = judged(path, n, measure, seconds, change, radius, scheme=scheme, size=size)
        self.errors.append(error)
        self.gaps += [] if gap is None else [gap]
        return value


def energies(trials: Trials) -> pd.DataFrame:
    table = trials.limits[["frame", "n"]].copy()
    cases = list(table.itertuples(index=False))
    for scheme in ("rewired", "window"):
        table[scheme] = [trials.run(name, n, "energy", 10, scheme=scheme) for name, n in cases]
    table["best peer"] = [trials.best_peer[name, n, "equal", "energy_ratio"] for name, n in cases]
    table[["tactical", "bound"]] = trials.limits[["tactical", "bound"]]
    for other in ("best peer", "tactical", "bound"):
        table[f"rewired / {other}"] = (table["rewired"] / table[other]).map("{:.3f}".format, "ignore")
    return table


def balances(trials: Trials) -> pd.DataFrame:
    cases = [(name, n, None) for name, n in trials.limits[["frame", "n"]].itertuples(index=False)]
    lines = []
    for name, n, size in [*cases, ("longleaf", 30, "dbh")]:
        ours = trials.run(name, n, "essb", 30, size=size)
        peer = trials.best_peer[name, n, f"pps_{size}" if size else "equal", "essb"]
        lines.append((name, n, size or "-", ours, peer, peer / ours))
    return pd.DataFrame(lines, columns=["frame", "n", "size", "rewired", "best peer", "times less"])


def main() -> None:
    trials = Trials(frames_folder(__doc__))
    rewired, systematic = (
        trials.run("longleaf", 30, "energy", 10, size="dbh", scheme=scheme)
        for scheme in ("rewired", "systematic")
    )
    xi = [
        (name, n, *(trials.run(name, n, "xi", 10, radius=side, scheme=own) for own in ("rewired", "window")))
        for name, n, side in XI_CASES
    ]
    changed = [
        (
            change,
            trials.run("meuse", 20, "energy", 3, change=change),
            trials.run("ne_lakes", 20, "essb", 3, change=change),
            trials.run(
                "grid20", 190, "xi", 10, change=change, radius=50.001 if "1000" in change else 0.050001
            ),
        )
        for change in CHANGES
    ]
    write_result(
        "quality",
        "Design quality against the rivals and the bound",
        "One search with seed 0 on two cores for each figure, of the measure that is shown. The best peer is "
        "the lowest of LPM1, LPM2, SCPS, the local cube, GRTS and WAVE, as measured in R and listed in the "
        "folder's peers.csv; PWD is left out, as it does not keep the probabilities. `tactical` is a "
        "reimplementation of Grafström and Prentius's minimum tactical configuration after 10,000,000 steps "
        "from a random start, and `bound` is a proved limit for any design. "
        "Both are from the folder's limits.csv; our own "
        "figures for them are in the studies of [speed](speed.md) and of [the bound](bound.md).",
        "## Energy after 10 s",
        "As a ratio to simple random sampling.",
        energies(trials),
        f"On longleaf with n = 30 in proportion to dbh, the rewired scheme has {rewired:.4f} and the "
        f"systematic scheme {systematic:.4f}: a ratio of {rewired / systematic:.3f}.",
        "## ESSB after 30 s",
        balances(trials),
        "## Xi, with 10 s at most",
        pd.DataFrame(xi, columns=["frame", "n", "rewired", "window"]),
        "## The same frames, changed",
        "Rewired; 3 s for energy and ESSB.",
        pd.DataFrame(changed, columns=["change", "meuse energy", "ne_lakes ESSB", "grid20 xi at n = 190"]),
        f"An independent brute-force scorer, judge.py beside the folder, scored {len(trials.gaps)} of these "
        f"designs exactly, and differs by at most {max(trials.gaps):.1e}. Its inclusion probabilities, by "
        f"enumeration, differ from those asked for by at most {max(trials.errors):.1e}.",
        FRAME_CREDITS,
        arguments="FRAMES",
    )


if __name__ == "__main__":
    main()
