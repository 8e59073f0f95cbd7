"""Search parameters as a JSON or TOML file."""

import json
import tomllib
from dataclasses import asdict

from graphsearch.base.atomic import FilePath, write_text
from graphsearch.base.errors import InputError
from graphsearch.engine.parameters import REWIRING, Parameters
from graphsearch.tables.text import read_text

FORMAT_VERSION = 1


def write_parameters(path: FilePath, parameters: Parameters) -> None:
    """The rewired scheme's settings are left out at their defaults, so that every release reads the rest."""
    defaults = asdict(Parameters())
    values = {
        key: value
        for key, value in asdict(parameters).items()
        if key not in REWIRING or value != defaults[key]
    }
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **values}, indent=1) + "\n")


def read_parameters(path: FilePath) -> Parameters:
    """Parameters that the file leaves out keep their defaults."""
    text = read_text(path)
    try:
        values = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        if values.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError("It was written by a newer graphsearch. Upgrade, or tune again.")
        return Parameters.from_mapping(values)
    except ValueError as error:
        raise InputError(f"Cannot use the parameters in {path}: {error}") from error
