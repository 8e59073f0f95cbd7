"""graphsearch strata"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import check_writable
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.reading import output_option


def command(
    design: options.DesignFile,
    output: Annotated[
        Path | None,
        output_option(
            "FILE",
            "Write the strata as a layer, in any format of a site list. Cells become polygons in a .gpkg.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing layer.")] = False,
    as_json: AsJson = False,
) -> None:
    """Describe a design's strata, and write them as a GIS layer."""
    from graphsearch.design import Design
    from graphsearch.report.strata import describe_strata

    if output is not None:
        check_writable(output, inputs=(design,))
    loaded = Design.load(design)
    table, unit = describe_strata(loaded, output=output, overwrite=overwrite), loaded.population.extent_unit
    if as_json:
        print_json({"output": output, "extent_unit": unit, "strata": table})
        return
    header = [str(unit) if name == "extent" else name.replace("_", " ") for name in table]
    print_table(header, table.itertuples(index=False))
    if output is not None:
        print(f"Wrote {output}.")
