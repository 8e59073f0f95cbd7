"""graphsearch verify"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.progress import FAILED, showing_share
from graphsearch.cli.reading import TableOptions, option
from graphsearch.cli.spelling import with_flags


def command(
    design: options.DesignFile,
    sites: Annotated[
        Path | None, typer.Argument(metavar="[SITES]", help="A site list, as drawn or as returned.")
    ] = None,
    *,
    seed: Annotated[int | None, option("--seed", "S", "The draw's seed, if the list has lost it.")] = None,
    panels: Annotated[
        int | None, option("--panels", "P", "The number of panels drawn, if the list holds only some.")
    ] = None,
    overlap: Annotated[
        float | None,
        option(
            "--overlap",
            "SHARE",
            "The overlap that the panels were drawn with. By default the usual values are tried.",
        ),
    ] = None,
    several_rows: Annotated[
        bool, typer.Option("--several-rows", help="A site may have several rows, such as one for each tree.")
    ] = False,
    id: Annotated[
        str | None, option("--id", "COL", "The list's id column, if it is not named as in the frame.")
    ] = None,
    reading: TableOptions,
    as_json: AsJson = False,
) -> None:
    """Check a design's probabilities, and a list drawn from it.

    The probabilities are recomputed from the possible samples, and the list is drawn again from its seed.
    The exit code is 1 if a check fails.
    """
    from graphsearch.audit.verification import verify

    known: dict[str, Any] = {"seed": seed, "panels": panels, "overlap": overlap, "id": id, **asdict(reading)}
    with showing_share("recomputing probabilities") as show:
        result = verify(design, sites, several_rows=several_rows, progress=show, **known)
    reasons = list(map(with_flags, result.reasons))
    if as_json:
        print_json(result.as_dict() | {"reasons": reasons, "seed": result.draw.get("rng")})
    else:
        if result.fingerprint:
            print(f"{design} has the fingerprint {result.fingerprint}.\n")
        for verdict, texts in (("passed", result.confirmed), ("FAILED", reasons)):
            for text in texts:
                print(f"{verdict}: {text}")
        if result.command:
            print(f"\n{'To repeat the draw' if result else 'It was compared with'}: {result.command}")
    if not result:
        raise typer.Exit(FAILED)
