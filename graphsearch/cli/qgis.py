"""graphsearch qgis"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.reading import option, output_option


def command(
    output: Annotated[Path | None, output_option("FILE.zip", "Write the plugin as a zip.")] = None,
    install: Annotated[bool, typer.Option("--install", help="Install it in your QGIS profile.")] = False,
    profile: Annotated[
        str | None,
        option(
            "--profile", "NAME", "The name or folder of the QGIS profile. By default the usual one is used."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Install the QGIS plugin, or write it as a zip file.

    The zip file is for someone who has QGIS but not graphsearch.
    """
    from graphsearch.qgis.packaging import qgis_plugin

    plugin = qgis_plugin(output, install=install, profile=profile)
    if as_json:
        print_json(plugin.as_dict())
        return
    if plugin.output:
        print(
            f"Wrote {plugin.output}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP."
        )
    for folder in plugin.installed:
        print(f"Installed the plugin in {folder}.")
    if plugin.installed:
        print("Restart QGIS, open Processing > Toolbox, and look under graphsearch.")
