"""A trade-off's checkpoint: a folder with its settings, and a design or a state for each search begun."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from graphsearch.base.atomic import FilePath, check_holds, discard_scratch, make_folder, write_text
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, warn
from graphsearch.core.graph import Graph
from graphsearch.engine.state import SearchState
from graphsearch.storage.checkpoints import read_checkpoint, write_checkpoint
from graphsearch.storage.designs import read_design, write_design

FORMAT_VERSION = 1
_SETTINGS = "sweep.json"
_SEARCH_FILE = re.compile(r"sweep-\d+\.(done|checkpoint)")
_AFRESH = "Repeat the original command, or leave out `resume` to start afresh."


class SweepCheckpoint:
    """Searches are known by number. A failure to save is reported, and the work goes on."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self._settings = self.folder / _SETTINGS
        check_holds(self._settings, "a trade-off's checkpoint", lambda file: b'"sweep"' in file.read_bytes())

    @property
    def exists(self) -> bool:
        return self._settings.exists()

    def open(self, settings: Mapping[str, Any], seed: int, *, seeded: bool, resume: bool) -> int:
        """Make the checkpoint ready, and give the seed to go on with."""
        if self.exists and resume:
            seed = self._saved_seed(settings, seed if seeded else None)
            note("resuming", f"Resuming from {self.folder}.")
            return seed
        if self.exists:
            note(
                "starting-afresh",
                f"Starting afresh, although {self.folder} holds a checkpoint; `resume` would continue from "
                "it.",
            )
        elif resume:
            note("starting-afresh", f"There is no checkpoint at {self.folder}, so the searches start afresh.")
        self.remove()
        make_folder(self.folder)
        document = {"format_version": FORMAT_VERSION, "sweep": {**settings, "seed": seed}}
        with saving_checkpoint():
            write_text(self._settings, json.dumps(document))
        return seed

    def _saved_seed(self, settings: Mapping[str, Any], seed: int | None) -> int:
        """The seed of the saved run, which must have had these settings."""
        try:
            saved = json.loads(self._settings.read_bytes())
            if saved["format_version"] > FORMAT_VERSION:
                raise ValueError("it is from a newer graphsearch")
            seed = int(saved["sweep"]["seed"]) if seed is None else seed
            wanted = json.loads(json.dumps({**settings, "seed": seed}))
            changed = [name for name, value in saved["sweep"].items() if value != wanted.get(name)]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"Cannot use the checkpoint {self.folder} ({error}). Leave out `resume`."
            ) from error
        if changed:
            raise InputError(
                f"The checkpoint {self.folder} belongs to another trade-off: it differs in "
                f"{', '.join(changed)}. {_AFRESH}"
            )
        return seed

    def remove(self) -> None:
        """Remove its own files, and the folder if nothing else is in it."""
        if not self.folder.is_dir():
            return
        # The settings go first: without them, what is left cannot be resumed as another run's.
        self._settings.unlink(missing_ok=True)
        for file in [file for file in self.folder.iterdir() if _SEARCH_FILE.fullmatch(file.name)]:
            file.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def finished(self, number: int) -> tuple[Graph, dict[str, Any]] | None:
        with suppress(InputError):
            return read_design(self._file(number, "done"))
        return None

    def state(self, number: int) -> SearchState | None:
        discard_scratch([self._file(number, kind) for kind in ("done", "checkpoint")])
        with suppress(InputError):
            return read_checkpoint(self._file(number, "checkpoint"), {})
        return None

    def save_finished(self, number: int, graph: Graph, extras: Mapping[str, Any]) -> None:
        with saving_checkpoint():
            self._file(number, "done").unlink(missing_ok=True)
            write_design(self._file(number, "done"), graph, extras)
            self._file(number, "checkpoint").unlink(missing_ok=True)

    def save_state(self, number: int, state: SearchState) -> None:
        with saving_checkpoint():
            write_checkpoint(self._file(number, "checkpoint"), {}, state)

    def _file(self, number: int, kind: str) -> Path:
        return self.folder / f"sweep-{number}.{kind}"


@contextmanager
def saving_checkpoint() -> Iterator[None]:
    """A failure to save is reported, and the work goes on."""
    try:
        yield
    except (InputError, OSError) as error:
        warn("checkpoint-not-saved", f"No checkpoint was saved. {error}")
