"""Where a tuning study is kept: in memory, in a journal file or in a database."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_plus

from optuna import storages
from optuna.exceptions import StorageInternalError
from optuna.storages.journal import JournalFileBackend
from optuna.storages.journal._file import BaseJournalFileLock
from optuna.trial import TrialState
from sqlalchemy.exc import SQLAlchemyError

from graphsearch.atomic import FilePath, check_writable
from graphsearch.batch.cluster import INSTALL
from graphsearch.errors import InputError
from graphsearch.storage.locks import claimed

_URL = re.compile(r"://|^[\w+]{2,}:.*@|password=", re.IGNORECASE)
_USER_PASSWORD = re.compile(r"^(?:[\w+]+:/+)?[^:]*:(.*)@", re.DOTALL)
_QUERY_PASSWORD = re.compile(r"(?:password|pwd|passwd)=([^&]*)", re.IGNORECASE)
_RECORD_START = b'{"op_code"'


def is_url(storage: FilePath | None) -> bool:
    return isinstance(storage, str) and bool(_URL.search(storage))


def shown(storage: FilePath) -> str:
    """The storage's name, fit for a log: without a password."""
    text = str(storage)
    if not is_url(storage):
        return text
    spans = [match.span(1) for rule in (_USER_PASSWORD, _QUERY_PASSWORD) for match in rule.finditer(text)]
    marked = ("\0" if any(a <= place < b for a, b in spans) else letter for place, letter in enumerate(text))
    return re.sub("\0+", "***", "".join(marked))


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
            "Write --storage as postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for a password's @."
        )
    try:
        # The extra installs psycopg, which older SQLAlchemy does not choose by itself.
        address = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
        database = storages.RDBStorage(address, engine_kwargs={"pool_pre_ping": True})
    except ImportError:
        raise InputError(f"The driver for {shown(url)} is not installed. {INSTALL}") from None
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
    reason = str(error.__cause__ or error).strip().partition("\n")[0]
    for password in filter(None, [*_USER_PASSWORD.findall(url), *_QUERY_PASSWORD.findall(url)]):
        for form in (password, unquote(password), unquote_plus(password)):
            reason = reason.replace(form, "***")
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
        raise InputError(f"Cannot keep the study in {path}: {error}. Give --storage another name.") from error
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
