"""Where a tuning study is kept: in memory, in a journal file or in a database."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from optuna import storages
from optuna.exceptions import StorageInternalError
from optuna.storages.journal import JournalFileBackend
from optuna.storages.journal._file import BaseJournalFileLock
from optuna.trial import TrialState
from sqlalchemy.exc import SQLAlchemyError

from graphsearch.base.atomic import FilePath, check_writable
from graphsearch.base.errors import InputError
from graphsearch.base.extras import import_failure
from graphsearch.storage.locks import claimed
from graphsearch.storage.passwords import is_url, shown, without_passwords

_RECORD_START = b'{"op_code"'


@contextmanager
def opened(storage: FilePath | None) -> Iterator[storages.BaseStorage]:
    """The storage. Its failures within the block become errors that show no password."""
    if storage is None:
        yield storages.InMemoryStorage()
    elif is_url(storage):
        with _database(str(storage)) as database:
            yield database
    else:
        check_writable(storage)
        with claimed(storage):
            yield _journal(Path(storage))


@contextmanager
def _database(url: str) -> Iterator[storages.BaseStorage]:
    # With a bare @ the rest of a password would be taken for the host, and be sent to a name server.
    if url.count("@") > 1 or "://" not in url:
        raise InputError(
            "Write `storage` as postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for a password's @."
        )
    try:
        # The extra installs psycopg, which older SQLAlchemy does not choose by itself.
        address = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
        database = storages.RDBStorage(address, engine_kwargs={"pool_pre_ping": True})
    except ImportError as error:
        cause = error.__cause__ if isinstance(error.__cause__, ImportError) else error
        driver = "psycopg" if "psycopg" in address.partition(":")[0] else cause.name or "its driver"
        raise import_failure(driver, f"The database {shown(url)}", "cluster", cause) from None
    except Exception as error:
        raise _database_error(url, error) from None
    try:
        yield database
    except (SQLAlchemyError, StorageInternalError) as error:
        raise _database_error(url, error) from None
    finally:
        database.remove_session()
        database.engine.dispose()


def _database_error(url: str, error: BaseException) -> InputError:
    reason = without_passwords(str(error.__cause__ or error), url).strip().partition("\n")[0]
    return InputError(f"Cannot use the database {shown(url)}: {reason}. Check the URL and the server.")


def _journal(path: Path) -> storages.BaseStorage:
    try:
        data = path.read_bytes() if path.exists() else b""
        if not _RECORD_START.startswith(data[: len(_RECORD_START)]):
            raise ValueError("it is not an Optuna journal")
        # A kill can cut the last record short, and Optuna would append the next one to it.
        if data and not data.endswith(b"\n"):
            os.truncate(path, data.rfind(b"\n") + 1)
        journal = storages.JournalStorage(_WholeRecords(str(path), _AlreadyClaimed()))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot keep the study in {path}: {error}. Give `storage` another name.") from error
    for study in journal.get_all_studies():
        for abandoned in journal.get_all_trials(study._study_id, states=[TrialState.RUNNING]):
            journal.set_trial_state_values(abandoned._trial_id, TrialState.FAIL)
    return journal


class _WholeRecords(JournalFileBackend):
    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        size = Path(self._file_path).stat().st_size
        try:
            super().append_logs(logs)
        except OSError as error:
            with suppress(OSError):
                os.truncate(self._file_path, size)
            raise InputError(
                f"Cannot write {self._file_path}: {error.strerror}. Its finished trials are kept."
            ) from error


class _AlreadyClaimed(BaseJournalFileLock):
    """Only the process that claimed a journal writes it. Optuna's own lock would outlast a kill."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass
