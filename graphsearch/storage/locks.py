"""One run at a time for each output."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from graphsearch.base.atomic import FilePath, discard_scratch
from graphsearch.base.errors import InputError


@contextmanager
def claimed(path: FilePath, *companions: FilePath) -> Iterator[None]:
    """Hold an output and the files that go with it, and clear away what a killed run left of them.

    The system lets go of the lock when the process ends, however it ends.
    """
    target = Path(path).resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), blocking=False)
    try:
        lock.acquire()
    except Timeout:
        message = f"Another run is writing {path}. Wait for it, or choose another output."
        raise InputError(message, code="output-in-use") from None
    except OSError as error:
        raise InputError(
            f"Cannot write in the folder of {path}: {error.strerror or error}. Choose another output."
        ) from error
    try:
        discard_scratch([path, *companions])
        yield
    finally:
        # Removed while it is held: filelock refuses a lock that a rival wins on the removed file.
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
