"""One job of a batch: its name, the fingerprint of its inputs, and its search."""

import functools
import hashlib
import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphsearch.allocation.existing import warn_of_existing_weight
from graphsearch.base.arrays import seed_from
from graphsearch.batch.job_file import READING, SURVEY, JobFile, Options, specs
from graphsearch.batch.layers import layer_keywords, layer_requests, parts_of
from graphsearch.core.graph import Graph
from graphsearch.core.survey import Survey, id_list, names_a_file
from graphsearch.engine.parameters import Budget
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.pilots import with_pilot
from graphsearch.frames.reader import read_population
from graphsearch.frames.surveys import lay_out
from graphsearch.optimise.searching import as_parameters
from graphsearch.optimise.tasks import SearchTask

_PILOT = ("pilot", "pilot_variable", "weigh_covariates", "covariate_weights")


@dataclass(frozen=True, eq=False)
class Job:
    options: Options
    design: Path
    #: Changes with any option, and with the content of any file that the job reads.
    fingerprint: str


class Inputs:
    """Turns a job file's grid into jobs and searches, reading each input as seldom as it can."""

    def __init__(self, file: JobFile) -> None:
        self._file = file
        self._file_digest = functools.cache(_file_digest)
        self._measure_digest = functools.cache(self._digest_measure)
        self._population = functools.lru_cache(1)(read_population)
        self._graph = functools.lru_cache(1)(self._allocate)

    def jobs(self) -> list[Job]:
        names = [_name(options) for options in self._file.grid]
        uses = Counter(name.casefold() for name in names)
        jobs = []
        for name, options in zip(names, self._file.grid, strict=True):
            mark = f"_{_digest(options)[:10]}" if uses[name.casefold()] > 1 else ""
            jobs.append(Job(options, self._file.output / f"{name}{mark}.json", self._fingerprint(options)))
        return jobs

    def paths(self, options: Options) -> dict[str, Path]:
        """Every file that the job reads. Stored fingerprints depend on their order."""
        named = _among(options, "frame", "pilot", "params")
        survey = _survey_options(options)
        named |= {"n": survey["n"]} if names_a_file(survey["n"]) else {}
        named |= {f"existing {number}": name for number, name in enumerate(survey["existing"])}
        layers = {f"layer {one.name}": Path(one.source) for one in layer_requests(options, self._file.folder)}
        return {key: self._file.folder / name for key, name in named.items()} | layers

    def search(self, options: Options) -> SearchTask:
        paths = self.paths(options)
        graph, fitted = self._graph(**_among(options, "frame", *READING, *SURVEY, *_PILOT))
        return SearchTask(
            graph,
            measure_list([*specs(options.get("measure")), *fitted], self._file.folder),
            as_parameters(paths.get("params")),
            Budget(options.get("time"), options.get("moves")),
            seed_from(options.get("seed")),
        )

    def _allocate(self, **options: Any) -> tuple[Graph, list[str]]:
        """The graph to search, and any measure that was fitted to the pilot."""
        reading = _among(options, *READING) | layer_keywords(options, self._file.folder)
        population = self._population(self._file.folder / options["frame"], **reading)
        pilot, variable, weigh, weights = map(options.get, _PILOT)
        pilot = pilot and self._file.folder / pilot
        population, fitted = with_pilot(population, [], pilot, variable, bool(weigh), weights)
        graph = lay_out(population, Survey(**_survey_options(options)), self._file.folder)
        warn_of_existing_weight(graph)
        return graph, fitted or []

    def _fingerprint(self, options: Options) -> str:
        files = [self._file_digest(path) for path in self.paths(options).values()]
        return _digest([options, files, self._measure_digest(options.get("measure"))])

    def _digest_measure(self, measure: str | tuple[str, ...] | None) -> str:
        chosen = measure_list(specs(measure), self._file.folder)
        return _digest([[one.spec, one.data, one.source_digest or False] for one in chosen])


def _among(options: Options, *keys: str) -> dict[str, Any]:
    return {key: options[key] for key in keys if key in options}


def _survey_options(options: Options) -> dict[str, Any]:
    """As `Survey` takes them. Paths that are written on Windows work elsewhere too."""
    n = options.get("n")
    return {
        **_among(options, *SURVEY),
        "n": str(n).strip().replace("\\", "/") if names_a_file(n) else n,
        "include": id_list(options.get("include")),
        "existing": [name.replace("\\", "/") for name in specs(options.get("existing"))],
    }


def _name(options: Options) -> str:
    size = next(f"{key}{options[key]}" for key in ("n", "budget") if key in options)
    parts = [Path(options["frame"]).stem, size, "+".join(specs(options.get("measure")))]
    parts += [f"seed{options['seed']}"] if "seed" in options else []
    # Three parts of 50 bytes leave room for the suffixes within any system's longest name.
    short = (part.encode()[:50].decode(errors="ignore") for part in parts if part)
    return "_".join(re.sub(r"[^\w.+]+", "-", part).strip("-.") for part in short)


def _digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def _file_digest(path: Path) -> str:
    digests = []
    for part in parts_of(path):
        with part.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return _digest(digests)
