"""Checkpoints: a search's state as a NumPy .npz archive of integer arrays and one JSON header."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.atomic import FilePath, replacing
from graphsearch.base.errors import InputError
from graphsearch.engine.state import SearchState, StratumState, TableState

#: Only a search that has reached its table needs version 2.
FORMAT_VERSION = 2
_RUN_FIELDS = ("seed", "used", "annealing_from", "rounds", "seconds", "moves", "history")
_STRATUM_FIELDS = ("change", "best_change", "hot", "cold", "finished")
_TABLE_FIELDS = ("changes", "best_changes", "hot", "finished")


def checkpoint_beside(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


def is_checkpoint(file: Path) -> bool:
    """Whether it begins as one does, even if it was cut off."""
    with file.open("rb") as opened:
        return b"header.npy" in opened.read(64)


def write_checkpoint(path: FilePath, settings: Mapping[str, Any], state: SearchState) -> None:
    header = {
        "format_version": 2 if state.table else 1,
        "settings": settings,
        "run": {name: getattr(state, name) for name in _RUN_FIELDS},
        "statistics": state.statistics.tolist(),
        "tracks": [{name: getattr(stratum, name) for name in _STRATUM_FIELDS} for stratum in state.strata],
        "sizes": [len(stratum.order) for stratum in state.strata],
    }
    orders = [
        [stratum.order for stratum in state.strata],
        [stratum.best_order for stratum in state.strata],
        *state.openings,
    ]
    arrays: dict[str, Any] = {}
    if table := state.table:
        header["table"] = {name: getattr(table, name) for name in _TABLE_FIELDS}
        arrays = {"chances": table.chances, "lines": [table.samples, table.best_samples, *table.openings]}
    with replacing(path) as scratch:
        _save_arrays(
            scratch,
            header=np.frombuffer(json.dumps(header).encode(), np.uint8),
            orders=[np.concatenate(parts) for parts in orders],
            **arrays,
        )


def _save_arrays(path: Path, **arrays: Any) -> None:
    """As np.savez, which in NumPy 2.0 leaves its archive open on a full disk, and so prints a traceback."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, array)


def read_checkpoint(path: FilePath, settings: Mapping[str, Any]) -> SearchState:
    """The saved state, refused unless it was saved with these settings."""
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header, orders = json.loads(archive["header"].tobytes()), archive["orders"].astype(np.int32)
            _check(path, header, settings)
            table = _table(archive["chances"], archive["lines"], header) if "table" in header else None
        current, best, *openings = (np.split(joined, np.cumsum(header["sizes"])[:-1]) for joined in orders)
        # The kernels trust these, so anything but a permutation must stop here.
        for order in (order for parts in (current, best, *openings) for order in parts):
            if not np.array_equal(np.sort(order), np.arange(len(order))):
                raise ValueError("an order does not hold each unit once")
        strata = [
            StratumState(now, top, **rest)
            for now, top, rest in zip(current, best, header["tracks"], strict=True)
        ]
        return SearchState(
            strata=strata,
            openings=openings,
            table=table,
            statistics=np.array(header["statistics"]),
            **header["run"],
        )
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} is not a whole checkpoint ({error}). Delete it, or leave out `resume`.",
            code="invalid-checkpoint",
        ) from error


def _table(chances: Floats, samples: Ints, header: Mapping[str, Any]) -> TableState:
    current, best, *openings = samples.astype(np.int32)
    # Exchanges keep each unit's chance, and the kernels trust the rows.
    size, weights = sum(header["sizes"]), np.repeat(chances, current.shape[1])
    held = [np.bincount(table.ravel(), weights, size) for table in samples]
    if any(len(each) != size or not np.allclose(each, held[-1], rtol=1e-9, atol=0) for each in held):
        raise ValueError("its tables do not agree")
    return TableState(chances, current, best, openings, **header["table"])


def _check(path: FilePath, header: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer graphsearch. Upgrade, or leave out `resume`.")
    wanted = json.loads(json.dumps(settings))
    # A setting that was added after the checkpoint was written cannot differ from it.
    if changed := [name for name, value in header["settings"].items() if _differs(value, wanted.get(name))]:
        raise InputError(
            f"The checkpoint {path} belongs to another search: it differs in {', '.join(changed)}. "
            "Repeat the original command, or leave out `resume` to start afresh.",
            code="other-checkpoint",
        )


def _differs(saved: Any, wanted: Any) -> bool:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        return any(_differs(value, wanted.get(name)) for name, value in saved.items())
    return bool(saved != wanted)
