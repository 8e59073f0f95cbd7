"""One clear line where numba cannot serve: its internals have changed, or its compiler is switched off."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import NoReturn

from graphsearch.base.errors import InputError

#: The newest series of numba that the tests have passed with.
NEWEST_TESTED = "0.68"


@contextmanager
def explained() -> Iterator[None]:
    """Around code that imports numba's internals or compiles with them."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:160]
        raise InputError(
            f"graphsearch cannot use numba {metadata.version('numba')} ({cause}). Install a version that "
            f'it was tested with: pip install "numba=={NEWEST_TESTED}.*"',
            code="numba-unusable",
        ) from error


def refuse_without_compiler(*_: object) -> NoReturn:
    raise InputError(
        "graphsearch needs numba's compiler, which NUMBA_DISABLE_JIT switches off. Unset that variable.",
        code="numba-disabled",
    )
