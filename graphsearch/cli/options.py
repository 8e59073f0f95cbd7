"""The flags of the commands that search: frame, design, objective and effort."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.cli import reading
from graphsearch.core.survey import Survey, counts_of, id_list, names_a_file

if TYPE_CHECKING:
    pass

Frame = Annotated[
    Path, typer.Argument(metavar="FRAME", help="The units: a table, a GIS file or a raster mask.")
]
DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design file.")]
DesignOutput = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="The design file to write.")
]
_N = typer.Option(
    "-n",
    "--n",
    metavar="N",
    help="The sample size: 30; or with --strata, north=10,south=20 or a table such as sizes.csv. "
    "0 leaves a stratum out.",
)
SampleSize = Annotated[list[str], _N]
OptionalSampleSize = Annotated[list[str] | None, _N]
Budget = Annotated[
    float | None,
    reading.option("--budget", "B", "With --cost: the most that the sites may be expected to cost."),
]
Measures = Annotated[
    list[str] | None,
    typer.Option(
        "--measure",
        metavar="SPEC",
        help="energy, essb, xi[:radius=R], variance[:kernel=K,range=R,...], least-distance, mean-distance, "
        "tour-length, pair-cost:matrix=FILE or module:function. Repeatable.",
    ),
]
Scheduler = Annotated[
    str | None, reading.option("--scheduler", "ADDRESS", "Run on the Dask cluster with this scheduler.")
]
Jobs = Annotated[int | None, reading.option("--jobs", "J", "The number of workers; by default every core.")]
Scheme = Annotated[
    str | None,
    reading.option(
        "--scheme",
        "window|systematic|rewired",
        "How the graph gives samples; rewired spreads best. By default window, or systematic if "
        "probabilities are unequal.",
    ),
]


@dataclass(frozen=True)
class DesignOptions:
    scheme: Scheme = None
    size: Annotated[
        str | None, reading.option("--size", "COL", "Make probabilities proportional to this column.")
    ] = None
    strata: Annotated[
        list[str] | None,
        reading.option("--strata", "COL", "The column of stratum labels. Several are crossed."),
    ] = None
    stratify: Annotated[
        list[str] | None,
        reading.option(
            "--stratify", "A,B", "Make strata: ranges of one column, or groups that are alike in several."
        ),
    ] = None
    strata_count: Annotated[
        int | None,
        reading.option(
            "--strata-count", "K", "The number of strata to make. Without --stratify, they are compact areas."
        ),
    ] = None
    cost: Annotated[
        str | None,
        reading.option(
            "--cost",
            "COL",
            "The cost of visiting each unit: a column, or a sum such as 60+0.05*road. Cheap units and strata "
            "get more sites.",
        ),
    ] = None
    cost_exponent: Annotated[
        float | None,
        reading.option(
            "--cost-exponent",
            "E",
            "Probabilities follow the cost to the power of -E. The default is 0.5; with 0 they ignore it.",
        ),
    ] = None
    allocate: Annotated[
        str | None,
        reading.option("--allocate", "COL", "Share n among the strata by Neyman's rule, from this proxy."),
    ] = None
    min_n: Annotated[
        int, reading.option("--min-n", "K", "The least n of a stratum, when one n is shared.")
    ] = 0
    where: Annotated[
        list[str] | None,
        reading.option(
            "--where", "COL=VALUE", "Only these units are eligible; also !=, <, <=, >, >=. Repeatable."
        ),
    ] = None
    include: Annotated[
        list[str] | None,
        reading.option("--include", "ID,ID", "Existing sites that must stay in; n counts them."),
    ] = None
    existing: Annotated[
        list[Path] | None,
        reading.option("--existing", "FILE", "The same from a list of sites, placed by their coordinates."),
    ] = None
    existing_crs: Annotated[
        str | None,
        reading.option("--existing-crs", "CRS", "That list's system, if it states none; else the frame's."),
    ] = None
    existing_layer: Annotated[
        str | None, reading.option("--existing-layer", "NAME", "That list's layer or sheet.")
    ] = None
    keep_away: Annotated[
        bool, typer.Option("--keep-away", help="Make units near existing sites less likely; good for maps.")
    ] = False
    reserve: Annotated[
        str, reading.option("--reserve", "K", "Ordered reserve sites in each stratum: 5, or north=3,south=2.")
    ] = "0"
    panels: Annotated[int, reading.option("--panels", "P", "Plan P disjoint panels in a rewired design.")] = 1

    clusters: Annotated[
        str | None,
        reading.option("--clusters", "COL", "Draw in two stages. -n and --reserve count these clusters."),
    ] = None
    per_cluster: Annotated[
        int | None, reading.option("--per-cluster", "M", "The units to draw in each cluster.")
    ] = None
    unit_reserve: Annotated[
        int, reading.option("--unit-reserve", "K", "Ordered reserve units in each cluster.")
    ] = 0

    @property
    def keywords(self) -> dict[str, Any]:
        """As `search` takes them."""
        strata = self.strata[0] if self.strata and len(self.strata) == 1 else self.strata
        return {
            **asdict(self),
            "strata": strata,
            "cost_exponent": Survey.cost_exponent if self.cost_exponent is None else self.cost_exponent,
            "include": id_list(self.include),
            "reserve": counts_of("reserve", self.reserve),
            "frame_units": None,
        }

    @property
    def given(self) -> dict[str, Any]:
        """The keywords of the flags that were typed."""
        defaults = DesignOptions().keywords
        given = {name: value for name, value in self.keywords.items() if value != defaults[name]}
        return given if self.cost_exponent is None else {**given, "cost_exponent": self.cost_exponent}

    def files(self, n: Sequence[str] = ()) -> list[Path]:
        """What these flags and -n read, and so what no output may replace."""
        return [*(self.existing or ()), *(Path(text) for text in n if names_a_file(text))]


@dataclass(frozen=True)
class ObjectiveOptions:
    measure: Measures = None
    pilot: Annotated[
        Path | None,
        reading.option("--pilot", "FILE", "Pilot data, for a variance measure or for --weigh-covariates."),
    ] = None
    pilot_variable: Annotated[
        str | None, reading.option("--pilot-variable", "COL", "The measured column of --pilot.")
    ] = None
    weigh_covariates: Annotated[
        bool, typer.Option("--weigh-covariates", help="Let the pilot set how much each covariate counts.")
    ] = False
    covariate_weights: Annotated[
        str | None,
        reading.option(
            "--covariate-weights", "A=W,...", "How much each covariate counts; 1 is one axis of the map."
        ),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As `search` takes them."""
        keywords = asdict(self)
        return {"measures": keywords.pop("measure") or None, **keywords}


@dataclass(frozen=True)
class EffortOptions:
    time: Annotated[float | None, reading.option("--time", "SECONDS", "The budget in seconds.")] = None
    moves: Annotated[
        int | None, reading.option("--moves", "K", "The budget in moves for each chain; repeatable exactly.")
    ] = None
    seed: Annotated[
        int | None, reading.option("--seed", "S", "The search's seed; by default a fresh one.")
    ] = None
    jobs: Jobs = None
    params: Annotated[
        Path | None, reading.option("--params", "FILE", "Search parameters, as `tune` saves them.")
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As `search` takes them."""
        from graphsearch.storage.parameters import read_parameters

        parameters = None if self.params is None else read_parameters(self.params)
        return {
            "time": self.time,
            "moves": self.moves,
            "rng": self.seed,
            "jobs": self.jobs,
            "parameters": parameters,
        }
