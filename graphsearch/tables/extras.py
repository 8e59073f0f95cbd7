"""Libraries that only some formats need."""

import importlib
from typing import Any

from graphsearch.errors import InputError


def need(module: str, purpose: str) -> Any:
    """Import a module of the `geo` extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}, which is not installed. Run pip install '.[geo]' in the graphsearch "
            f"checkout, or pip install {package}."
        ) from error
