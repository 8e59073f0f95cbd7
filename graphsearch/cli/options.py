"""The flags of the commands that search: frame, design, objective and effort."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.cli.reading import option, output_option
from graphsearch.core.survey import Survey, counts_of, id_list, names_a_file

Frame = Annotated[
    Path, typer.Argument(metavar="FRAME", help="The units to sample from: a table, a GIS file or a raster.")
]
DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design file.")]
DesignOutput = Annotated[Path, output_option("FILE", "The design file to write.")]
_N = typer.Option(
    "-n",
    "--n",
    metavar="N",
    help="The sample size, such as 30. With --strata, you may also give north=10,south=20 or a table "
    "such as sizes.csv. A size of 0 leaves a stratum out.",
)
SampleSize = Annotated[list[str], _N]
OptionalSampleSize = Annotated[list[str] | None, _N]
Budget = Annotated[
    float | None, option("--budget", "B", "The most that the sites may be expected to cost. It needs --cost.")
]
Measures = Annotated[
    list[str] | None,
    typer.Option(
        "--measure",
        metavar="SPEC",
        help="A measure of spread: energy, essb, moran, xi[:radius=R], variance[:kernel=K,range=R,...], "
        "least-distance, mean-distance, tour-length, pair-cost:matrix=FILE, or your own "
        "module:function. Repeatable.",
    ),
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on the Dask cluster with this scheduler.")
]
Jobs = Annotated[int | None, option("--jobs", "J", "The number of workers. By default every core is used.")]
Scheme = Annotated[
    str | None,
    option(
        "--scheme",
        "window|systematic|rewired",
        "How the design gives its samples. The rewired scheme spreads them best. The default is "
        "window, or systematic if the probabilities are unequal.",
    ),
]


@dataclass(frozen=True)
class DesignOptions:
    scheme: Scheme = None
    size: Annotated[
        str | None, option("--size", "COL", "Make probabilities proportional to this column.")
    ] = None
    strata: Annotated[
        list[str] | None,
        option(
            "--strata",
            "COL",
            "The column of stratum labels. If you name several, each combination is a stratum.",
        ),
    ] = None
    stratify: Annotated[
        list[str] | None,
        option(
            "--stratify", "A,B", "Make strata: ranges of one column, or groups that are alike in several."
        ),
    ] = None
    strata_count: Annotated[
        int | None,
        option(
            "--strata-count", "K", "The number of strata to make. Without --stratify, they are compact areas."
        ),
    ] = None
    cost: Annotated[
        str | None,
        option(
            "--cost",
            "COL",
            "The cost of visiting each unit: a column, or a sum such as 60+0.05*road. Cheap units and strata "
            "get more sites.",
        ),
    ] = None
    cost_exponent: Annotated[
        float | None,
        option(
            "--cost-exponent",
            "E",
            "Probabilities follow the cost to the power of -E. The default is 0.5; with 0 they ignore it.",
        ),
    ] = None
    allocate: Annotated[
        str | None,
        option(
            "--allocate",
            "COL",
            "Share n among the strata by Neyman's rule, from the variation in this column.",
        ),
    ] = None
    min_n: Annotated[
        int,
        option("--min-n", "K", "The least sample size of a stratum, when one n is shared among the strata."),
    ] = 0
    where: Annotated[
        list[str] | None,
        option(
            "--where",
            "COL=VALUE",
            "Sample only the units that meet this condition. You may also use !=, <, <=, > or >=. "
            "Repeatable.",
        ),
    ] = None
    include: Annotated[
        list[str] | None,
        option(
            "--include",
            "ID,ID",
            "The ids of existing sites that must be in every sample. They count towards n.",
        ),
    ] = None
    existing: Annotated[
        list[Path] | None,
        option(
            "--existing",
            "FILE",
            "A list of existing sites that must be in every sample, placed by their coordinates.",
        ),
    ] = None
    existing_crs: Annotated[
        str | None,
        option(
            "--existing-crs",
            "CRS",
            "The coordinate system of --existing, if it states none. By default it is the frame's.",
        ),
    ] = None
    existing_layer: Annotated[
        str | None, option("--existing-layer", "NAME", "The layer or sheet of --existing.")
    ] = None
    keep_away: Annotated[
        bool,
        typer.Option(
            "--keep-away", help="Make units near existing sites less likely. This helps in making maps."
        ),
    ] = False
    reserve: Annotated[
        str,
        option(
            "--reserve", "K", "The number of reserve sites in each stratum, such as 5 or north=3,south=2."
        ),
    ] = "0"
    panels: Annotated[int, option("--panels", "P", "Plan P disjoint panels in a rewired design.")] = 1

    clusters: Annotated[
        str | None,
        option(
            "--clusters",
            "COL",
            "Draw in two stages, first the clusters of this column. -n and --reserve then count clusters.",
        ),
    ] = None
    per_cluster: Annotated[
        int | None, option("--per-cluster", "M", "The number of units to draw in each cluster.")
    ] = None
    unit_reserve: Annotated[
        int, option("--unit-reserve", "K", "The number of reserve units in each cluster.")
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
        option("--pilot", "FILE", "Pilot data, for a variance measure or for --weigh-covariates."),
    ] = None
    pilot_variable: Annotated[
        str | None, option("--pilot-variable", "COL", "The measured column of --pilot.")
    ] = None
    weigh_covariates: Annotated[
        bool, typer.Option("--weigh-covariates", help="Let the pilot set how much each covariate counts.")
    ] = False
    covariate_weights: Annotated[
        str | None,
        option(
            "--covariate-weights",
            "A=W,...",
            "How much each covariate counts. A weight of 1 counts as much as one axis of the map.",
        ),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As `search` takes them."""
        keywords = asdict(self)
        return {"measures": keywords.pop("measure") or None, **keywords}


@dataclass(frozen=True)
class EffortOptions:
    time: Annotated[float | None, option("--time", "SECONDS", "Search for this many seconds.")] = None
    moves: Annotated[
        int | None,
        option(
            "--moves",
            "K",
            "Search for this many moves in each chain. Unlike --time, this can be repeated exactly.",
        ),
    ] = None
    seed: Annotated[
        int | None, option("--seed", "S", "The seed of the search. By default a fresh one is chosen.")
    ] = None
    jobs: Jobs = None
    params: Annotated[
        Path | None,
        option("--params", "FILE", "A file of search parameters, as `graphsearch tune` saves them."),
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
