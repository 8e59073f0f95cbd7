"""Running a program apart from QGIS: with none of its settings, never through a shell, and cancellable."""

from __future__ import annotations

import os
import queue
import re
import subprocess
import tempfile
import threading
from typing import IO, Any, Callable

_QGIS_SETTINGS = re.compile(r"PYTHON|_+PYVENV|GDAL|OGR_|CPL_|PROJ_|PROJSO|GEOTIFF|GEOS|QT_|QGIS|MPLBACKEND")
_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH")
_GRACE_SECONDS = 3


class Cancelled(Exception):
    """The user pressed Cancel, and the program has ended."""


def clean_environment() -> dict[str, str]:
    """QGIS points Python, GDAL and PROJ at its own copies, which do not match those of graphsearch."""
    kept = {name: value for name, value in os.environ.items() if not _QGIS_SETTINGS.match(name.upper())}
    for name in kept.keys() & _LIBRARY_PATHS:
        folders = kept[name].split(os.pathsep)
        kept[name] = os.pathsep.join(one for one in folders if not re.search("qgis|grass", one, re.I))
    return {**kept, "PYTHONUTF8": "1", "MPLBACKEND": "agg", "GRAPHSEARCH_FRONT_END": "qgis"}


def run(words: list[str], feedback: Any, hear: Callable[[str], None] | None = None) -> tuple[int, str, str]:
    """The exit code, the output and the messages. `hear` gets each line of the messages as it comes."""
    lines: queue.Queue[str | None] = queue.Queue()
    messages: list[str] = []
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env=clean_environment(),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        threading.Thread(target=_pass_on, args=(process.stderr, lines), daemon=True).start()
        try:
            while not feedback.isCanceled():
                try:
                    line = lines.get(timeout=0.1)
                except queue.Empty:
                    continue
                if line is None:
                    code = process.wait()
                    output.seek(0)
                    return code, output.read().decode("utf-8", "replace"), "\n".join(messages)
                messages.append(line)
                if hear:
                    hear(line)
            raise Cancelled
        finally:
            _stop(process)


def _pass_on(stream: IO[bytes], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line.decode("utf-8", "replace").rstrip())
    lines.put(None)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
