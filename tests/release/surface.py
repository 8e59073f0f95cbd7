"""What programs can rely on, as a set of facts. A release keeps its own in tests/fixtures.

To record a release's, run this file in an empty folder with that release installed.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import shutil
from pathlib import Path

import typer

import graphsearch
from graphsearch.cli import app

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODULE_PATHS = {
    "graphsearch.walk": "Walk",
    "graphsearch.baselines": "draw_rival_like",
    "graphsearch.cycle": "Cycle",
    "graphsearch.graph": "Graph",
    "graphsearch.measures": "simulate",
    "graphsearch.population": "Population",
}
#: What the catch-all keywords of a release passed on. They may have become named keywords since.
SURVEY_KEYWORDS = [
    *("scheme", "size", "strata", "include", "keep_away", "reserve", "panels"),
    *("existing", "existing_crs", "existing_layer", "where", "allocate", "min_n"),
]
PASSED_ON = {
    **dict.fromkeys(["search", "tune", "trade_off", "plan_proportion"], SURVEY_KEYWORDS),
    "plan_sample_size": [*SURVEY_KEYWORDS, "measures", "time", "moves", "jobs", "parameters"],
}
NEEDS = " needs no more than "
QUICK = "--moves 200 --seed 1 --jobs 1"
COMMAND_LINES = [
    f"search frame.csv -n 8 {QUICK} -o new.json",
    "score new.json",
    "compare new.json --draws 10 --variable biomass",
    f"plan new.json --variable biomass --relative-error 0.2 --seeds 1 {QUICK}",
    "draw new.json --seed 1 --panels 2 -o new.csv",
    "estimate design.json sites.csv --variable biomass --domain habitat",
    "estimate design.json sites.csv --variable habitat --category fen",
    "variogram frame.csv --variable biomass",
    f"tune frame.csv -n 8 --trials 2 --checks 2 {QUICK} -o again.json",
    f"tradeoff frame.csv -n 8 --measure energy --measure xi --points 2 {QUICK}",
    "batch job.toml",
    "edges new.json -o edges.csv",
    "adopt frame.csv edges.csv -n 6 -o adopted.json",
    "walk edges.csv --steps 3 --walks 4 --seed 1 --nodes frame.csv --variable biomass",
    f"search frame.csv -n 6 --scheme rewired --panels 2 {QUICK} -o rewired.json",
    "score rewired.json --bound --measure energy",
    "score rewired.json --ids 007,W0002,W0003",
    "plan frame.csv --share 0.3 --standard-error 0.2",
    "plan design.json --share 0.3",
    "estimate design.json sites.csv --variable biomass --variable area --quantile 0.5 --per area",
    "estimate design.json sites.csv --variable biomass --distribution distribution.csv",
    "estimate design.json sites.csv --variable habitat --mapped stratum",
    "verify design.json sites.csv",
    "report design.json sites.csv --variable biomass --method srs",
    f"extend new.json --add 2 {QUICK} -o extended.json",
    f"search frame.csv --budget 9000 --cost area --stratify biomass --strata-count 2 {QUICK} -o costs.json",
    "draw costs.json --seed 1",
    "strata costs.json",
    "plan frame.csv --cv 0.5 --margin 0.3",
    "estimate sites.csv --weight-column weight --variable biomass --method srs",
]


def python_facts():
    things = {name: getattr(graphsearch, name) for name in graphsearch.__all__}
    for module, name in MODULE_PATHS.items():
        things[f"{module}.{name}"] = getattr(importlib.import_module(module), name)
    design = graphsearch.Design.load(FIXTURES / "version_1" / "design.json")
    sites = design.draw(rng=1).query("role == 'base'")
    results = [
        design,
        design.population,
        design.estimate(sites, "biomass"),
        design.precision("biomass"),
        graphsearch.fit_variogram(design.population, "biomass"),
        design.cycles[0],
        graphsearch.compare(design, draws=10, variables=["biomass"], bound=False),
        graphsearch.Walk([("a", "b"), ("b", "c"), ("c", "a")]),
    ]
    results.append(graphsearch.search(design.population, 4, moves=200, jobs=1, progress=results.append))
    for module in ("walk", "baselines", "measures"):
        offered = importlib.import_module(f"graphsearch.{module}").__all__
        yield from (f"graphsearch.{module} offers {name}" for name in offered)
    for result in results:
        yield from _members(f"a {type(result).__name__}", result)
    for name, thing in things.items():
        yield name
        # Users get these from `search`; their constructors take the engine's own state.
        if name not in ("SearchResult", "Progress"):
            yield from _arguments(name, thing)
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            yield from _members(name, thing)


def _members(owner, thing):
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for name in {*dir(thing), *fields}:
        if not name.startswith("_"):
            yield f"{owner}.{name}"
            if inspect.isclass(thing) and inspect.isroutine(member := getattr(thing, name, None)):
                yield from _arguments(f"{owner}.{name}", member)


def _arguments(owner, function):
    if not callable(function) or (inspect.isclass(function) and issubclass(function, BaseException)):
        return
    parameters = inspect.signature(function).parameters.values()
    named = [one for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    if named and named[0].name == "graph" and owner.startswith("Design."):
        named[0] = named[0].replace(name="self")
    yield f"{owner}{NEEDS}{[one.name for one in named if one.default is one.empty]}"
    for place, one in enumerate(named):
        # The shorter forms let an argument gain a default, or a place.
        # pandas 2 gives its classes longer names than pandas 3.
        shown = repr(one.default).replace("pandas.core.frame.", "pandas.")
        for default in {"", "" if one.default is one.empty else f"={shown}"}:
            for where in {"", "" if one.kind == one.KEYWORD_ONLY else f" at {place}"}:
                yield f"{owner}({one.name}{default}){where}"
    if any(one.kind == one.VAR_KEYWORD for one in parameters):
        yield from (f"{owner}({name})" for name in PASSED_ON.get(owner, ()))


def flag_facts():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"{name}{NEEDS}{sorted(one.opts[0] for one in command.params if one.required)}"
        for one in command.params:
            if one.param_type_name == "option":
                yield from (f"{name} {flag}" for flag in one.opts)


def json_facts():
    """In an empty folder: the keys that each command prints."""
    shutil.copytree(FIXTURES / "version_1", ".", dirs_exist_ok=True)
    for line in COMMAND_LINES:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            app([*line.split(), "--json"], standalone_mode=False)
        yield from (f"{line.split()[0]} prints {key}" for key in _keys(json.loads(printed.getvalue())))


def _keys(value, path=""):
    # Which notices a run gives depends on its data.
    if isinstance(value, list) and value and not path.endswith("/notices"):
        yield from _keys(value[0], f"{path}[]")
    # Long mappings are data, such as a figure for each id.
    if isinstance(value, dict) and (len(value) < 40 or "standard_error" in value or not path):
        for key, inner in value.items():
            yield f"{path}/{key}"
            yield from _keys(inner, f"{path}/{key}")


def broken(released, today):
    """The released facts that no longer hold. What was required may have become optional."""
    needs = {}
    for owner, _, needed in (fact.partition(NEEDS) for fact in today if NEEDS in fact):
        needs.setdefault(owner, []).append(set(ast.literal_eval(needed)))

    def needs_less(fact):
        owner, found, needed = fact.partition(NEEDS)
        return found and any(now <= set(ast.literal_eval(needed)) for now in needs.get(owner, ()))

    return sorted(fact for fact in set(released) - set(today) if not needs_less(fact))


if __name__ == "__main__":
    print(*sorted({*python_facts(), *flag_facts(), *json_facts()}), sep="\n")
