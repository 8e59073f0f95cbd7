"""Libraries that only some formats and commands need."""

import importlib
from typing import Any

from graphsearch.base.errors import InputError, command_line


def need(module: str, purpose: str, extra: str = "geo") -> Any:
    """Import a module of an extra, or say how to install or mend it."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # One built for another NumPy, or without its DLLs, can raise anything.
        raise import_failure(module, purpose, extra, error) from error


def import_failure(module: str, purpose: str, extra: str, error: BaseException) -> InputError:
    """The error for a library that is missing, or is there and does not load."""
    package = module.partition(".")[0]
    if isinstance(error, ModuleNotFoundError) and error.name == package:
        install = command_line("pip", "install", f".[{extra}]")
        return InputError(
            f"{purpose} needs {package}, which is not installed. Run {install} in the graphsearch checkout, "
            f"or pip install {package}."
        )
    reason = f"{type(error).__name__}: {' '.join(str(error).split())[:300].rstrip('.')}"
    return InputError(
        f"{purpose} needs {package}, which is installed but does not load ({reason}). It may not suit the "
        f"other libraries' versions. Run pip install --upgrade {package}, or install in a fresh environment."
    )
