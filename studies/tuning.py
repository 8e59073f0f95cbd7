"""Where tuning pays: settings tuned on one frame meet the defaults on fresh seeds and similar frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import graphsearch as gs
from graphsearch.tuning.study import judge
from graphsearch.tuning.trials import TABLE_SPACE
from studies.common import write_result

TRIALS, FRESH = 30, range(10**6, 10**6 + 8)


@dataclass(frozen=True)
class Case:
    kind: str
    size: int
    n: int
    measure: str
    moves: int

    def __str__(self) -> str:
        return f"{self.kind}, {self.n} of {self.size:,}, {self.measure}"

    def frame(self, number: int) -> gs.Population:
        """Frames of one kind differ by their number."""
        rng, size = np.random.default_rng(number), self.size
        if self.kind == "clustered":
            return gs.Population(
                rng.random((12, 2))[rng.integers(12, size=size)] + rng.normal(0, 0.05, (size, 2))
            )
        return gs.Population(rng.random((size, 12 if self.kind.endswith("12-D") else 2)))

    def settings(self, times: float = 1) -> dict[str, Any]:
        return {"measures": self.measure, "scheme": "rewired", "moves": int(times * self.moves), "jobs": 1}

    def value(self, frame: int, seed: int, parameters: gs.Parameters | None, times: float = 1) -> float:
        found = gs.search(self.frame(frame), self.n, rng=seed, parameters=parameters, **self.settings(times))
        return found.design.score(self.measure)


CASES = [
    Case("uniform", 1000, 50, "energy", 3_000_000),
    Case("uniform 12-D", 600, 30, "energy", 2_000_000),
    Case("clustered", 200, 20, "essb", 500_000),
    Case("uniform", 400, 40, "xi:radius=0.095", 1_000_000),
    Case("clustered", 300, 20, "least-distance", 500_000),
    Case("clustered", 200, 15, "tour-length", 100_000),
]


def gain(case: Case, winner: gs.Parameters, *, other_frames: bool) -> str:
    """The fall in the measure as a share of its value with the defaults; starred if beyond chance."""
    pairs = [[case.value(seed * other_frames, seed, rival) for rival in (None, winner)] for seed in FRESH]
    check = pd.DataFrame(pairs, columns=["defaults", "tuned"])
    defaults, tuned = check.mean()
    return f"{(defaults - tuned) / (abs(defaults) or 1):.1%}{' *' * judge(check)[0]}"


def studied(case: Case) -> tuple[dict[str, Any], dict[str, Any]]:
    tuning = gs.tune(case.frame(0), case.n, trials=TRIALS, checks=2, rng=0, **case.settings())
    winner = tuning.parameters
    # The trials cost TRIALS budgets, and the winner searches for half as many again.
    after = min(tuning.value, case.value(0, 1, winner, TRIALS / 2))
    gains = {
        "case": str(case),
        "moves": f"{case.moves:,}",
        "gain, fresh seeds": gain(case, winner, other_frames=False),
        "gain, similar frames": gain(case, winner, other_frames=True),
        "tune, then search": after,
        "search alone": case.value(0, 1, None, 1.5 * TRIALS),
    }
    return gains, {"case": str(case), **{name: getattr(winner, name) for name in TABLE_SPACE}}


def main() -> None:
    gains, winners = zip(*Parallel(2)(delayed(studied)(case) for case in CASES), strict=True)
    write_result(
        "tuning",
        "Where tuning pays",
        f"For each made-up case, `tune` runs {TRIALS} trials of the rewired scheme on one frame. Its winner "
        f"then meets the defaults at the same number of moves: on {len(FRESH)} fresh seeds, and on "
        f"{len(FRESH)} other frames of the same kind, as in a batch. A gain is the fall in the measure's "
        "mean, as a share of the defaults'; * marks one whose paired 95% interval lies above 0.",
        "The last two columns are for a user who wants one design, from one run each. `tune, then search` is "
        f"the best of the trials and of a search with the winner for {TRIALS // 2} trials' moves. `search "
        "alone` gives all those moves to the defaults. Lower is better.",
        pd.DataFrame(gains),
        "## The winners",
        "By default the search chooses `samples` and `cycle_share` itself, which is shown as 0. The other "
        "defaults are 1, 1, 0.85 and 10, in the order of the columns.",
        pd.DataFrame(winners),
    )


if __name__ == "__main__":
    main()
