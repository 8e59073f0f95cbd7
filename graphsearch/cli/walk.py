"""graphsearch walk"""

import secrets
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.errors import InputError, listing, whole_number
from graphsearch.base.notices import note
from graphsearch.cli import reading
from graphsearch.cli.console import AsJson, figure, log, print_json, print_table
from graphsearch.cli.reading import output_option

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.base.arrays import Floats, Ints
    from graphsearch.tables.options import ReadOptions
    from graphsearch.walk import Walk

_MOST_SHOWN = 20


def command(
    edges: Annotated[
        Path, typer.Argument(metavar="EDGES", help="A table with the columns from and to, or a design file.")
    ],
    steps: Annotated[
        int, typer.Option(metavar="M", help="The number of nodes that each walk visits, counting repeats.")
    ],
    nodes: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of the nodes, with their ids and the columns that other options name.",
        ),
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(metavar="COL", help="Visit the nodes with probabilities in proportion to this column."),
    ] = None,
    preference: Annotated[
        str | None,
        typer.Option(
            metavar="COL", help="The column of the nodes' preferences, which are used without calibration."
        ),
    ] = None,
    jump: Annotated[float, typer.Option(metavar="R", help="Jump with probability R / (degree + R).")] = 0.0,
    backtrack: Annotated[
        float,
        typer.Option(
            metavar="W",
            help="The weight of turning back. With 0 the walk never does, and with 1 that is as likely as "
            "any other step.",
        ),
    ] = 0.0,
    walks: Annotated[
        int,
        typer.Option(metavar="K", help="The number of independent walks. Two or more give a standard error."),
    ] = 1,
    seed: Annotated[
        int | None,
        typer.Option(metavar="S", help="Repeat the walks of this seed. By default a fresh one is chosen."),
    ] = None,
    variable: Annotated[
        str | None,
        typer.Option(
            metavar="COL", help="Estimate this column's total. Only the visited nodes need a value."
        ),
    ] = None,
    estimator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The estimator: sequence (the default), horvitz-thompson or tie."),
    ] = None,
    output: Annotated[
        Path | None, output_option("FILE", "Write the visits, step by step, as .csv or .xlsx.")
    ] = None,
    overwrite: reading.Overwrite = False,
    id: Annotated[str, typer.Option(metavar="COL", help="The id column of --nodes.")] = "id",
    sheet: reading.Sheet = None,
    nodes_sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of --nodes.")] = None,
    encoding: reading.Encoding = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    header_row: reading.HeaderRow = None,
    as_json: AsJson = False,
) -> None:
    """Sample the nodes of a network by a random walk.

    The walk is a lagged Metropolis-Hastings walk. It starts from its exact stationary distribution.
    """
    from graphsearch.tables.edges import check_table_output, write_table
    from graphsearch.tables.options import ReadOptions
    from graphsearch.walk import Walk

    steps, walks = whole_number("--steps", steps, 1), whole_number("--walks", walks, 1)
    seed = secrets.randbelow(10**9) if seed is None else whole_number("--seed", seed)
    if size is not None and preference is not None:
        raise InputError("Give --size or --preference, not both: sizes decide the preferences.")
    if estimator is not None and variable is None:
        raise InputError("--estimator needs a column to estimate. Name it with --variable.")
    if output is not None:
        check_table_output(output, inputs=(edges, nodes), overwrite=overwrite)
    common = ReadOptions(encoding=encoding, delimiter=delimiter, decimal=decimal)
    graph = _read_graph(edges, replace(common, sheet=sheet, header_row=header_row))
    # --header-row 0 says that the edges have no column names; the nodes always need them.
    options = replace(common, sheet=nodes_sheet, header_row=header_row or None)
    ids, sizes, preferences, values = _read_nodes(graph, nodes, options, id, size, preference, variable)
    try:
        walk = Walk(graph, ids=ids, jump=jump, backtrack=backtrack, preferences=preferences, sizes=sizes)
    except InputError as error:
        raise InputError(f"{edges}{f' with {nodes}' if nodes else ''}: {error}") from error
    paths = walk.run(steps, walks=walks, rng=seed)
    result: dict[str, Any] = {
        "seed": seed,
        "steps": steps,
        "single_node_probability": walk.single_node_probability(steps),
    }
    if values is not None:
        result |= _estimate(walk, paths, values, estimator or "sequence")
    if output is not None:
        write_table(_visits(walk, paths), output)
        log.info("Wrote %s.", output)
    if as_json:
        stationary, used = (
            dict(zip(walk.ids, row.tolist(), strict=True)) for row in (walk.stationary, walk.preferences)
        )
        print_json({"stationary": stationary, "preferences": used, "walks": walk.ids[paths], **result})
    else:
        _show(walk, paths, result)


def _read_graph(path: Path, options: "ReadOptions") -> Any:
    from graphsearch.storage.designs import is_design_file
    from graphsearch.tables.edges import read_edges

    if not is_design_file(path):
        return read_edges(path, options)
    from graphsearch.design import Design

    return Design.load(path)


def _read_nodes(
    graph: Any,
    path: Path | None,
    options: "ReadOptions",
    id: str,
    size: str | None,
    preference: str | None,
    variable: str | None,
) -> tuple[Any, ...]:
    """The ids and the three columns, from the node table or else from a design's own frame."""
    from graphsearch.core.graph import Graph
    from graphsearch.tables.edges import NodeTable

    names = (size, preference, variable)
    if path is not None:
        table = NodeTable(path, options, id)
        readers = (table.weights, table.weights, table.values)
        return table.ids, *(
            None if name is None else read(name) for read, name in zip(readers, names, strict=True)
        )
    if not isinstance(graph, Graph) and any(name is not None for name in names):
        raise InputError(
            "--size, --preference and --variable name columns of a node table. Give it with --nodes."
        )
    return None, *(None if name is None else graph.population.numbers(name) for name in names)


def _estimate(walk: "Walk", paths: "Ints", values: "Floats", estimator: str) -> dict[str, Any]:
    import numpy as np

    result = asdict(walk.estimate(paths, values, estimator=estimator)) | {"exact_variance": None}
    if estimator == "sequence" and np.isfinite(values).all():
        try:
            result["exact_variance"] = walk.variance(values, paths.shape[1]) / len(paths)
        except InputError as too_long:
            note("no-exact-variance", str(too_long))
    return result


def _visits(walk: "Walk", paths: "Ints") -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    number, step = np.indices(paths.shape).reshape(2, -1) + 1
    rows = paths.ravel()
    return pd.DataFrame(
        {"walk": number, "step": step, "id": walk.ids[rows], "stationary": walk.stationary[rows]}
    )


def _show(walk: "Walk", paths: "Ints", result: dict[str, Any]) -> None:
    law = zip(walk.ids[:_MOST_SHOWN], walk.preferences, walk.stationary, strict=False)
    print_table(["id", "preference", "stationary probability"], law)
    if len(walk) > _MOST_SHOWN:
        print(f"and {len(walk) - _MOST_SHOWN:,} more nodes; --json gives them all.")
    print(
        f"\nSeed {result['seed']}. The chance that a walk stays at one node, Pr(n = 1), is "
        f"{figure(result['single_node_probability'])}."
    )
    for number, path in enumerate(paths[:_MOST_SHOWN], 1):
        print(f"Walk {number}: {listing(walk.ids[path], _MOST_SHOWN)}")
    if max(paths.shape) > _MOST_SHOWN:
        print("-o FILE writes every step of every walk.")
    if "total" in result:
        low, high = result["interval"]
        exact = None if result["exact_variance"] is None else result["exact_variance"] ** 0.5
        print()
        print_table(
            ["estimator", "total", "mean", "standard error", "95% from", "to", "exact standard error"],
            [[*(result[key] for key in ("estimator", "total", "mean", "standard_error")), low, high, exact]],
        )
        if len(paths) == 1:
            print("A standard error from the sample needs --walks 2 or more.")
