"""One run of a tool: its fields become commands, and their notices come back in the dialog's words."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import layers, processes
from .fields import Field

_PROGRESS = re.compile(r" *(\d+)%  \d+ s  (.*)")
_FLAG = re.compile(r"(?<![\w'\"-])(--[a-z][a-z-]*[a-z]|-n)(?![\w-])")


class Job:
    def __init__(self, tool: Any, parameters: Any, context: Any, feedback: Any, python: str, scratch: Path):
        self.tool, self.parameters, self.context, self.feedback = tool, parameters, context, feedback
        self.python, self.scratch = python, scratch
        #: The names in use, folded, so that a raster's column gets one of its own.
        self.columns = {"id", "x", "y"}
        self.overlays: dict[str, tuple[str, Path]] = {}
        self._layer_names: dict[str, str] = {}
        self._told: set[str] = set()

    def read(self, kind: str, field: Field) -> Any:
        return getattr(self.tool, f"parameterAs{kind}")(self.parameters, field.name, self.context)

    def words(self, *fields: Field) -> list[str]:
        return [word for field in fields for word in field.words(self)]

    def features_file(self, name: str, source: Any) -> Path:
        path = self.scratch / f"{name.lower()}.gpkg"
        if not path.exists():
            layers.write_features(source, path, self.context, self.feedback)
            self._layer_names[str(path)] = f"“{source.sourceName()}”"
            self.columns.update(map(str.casefold, source.fields().names()))
        return path

    def raster_file(self, layer: Any) -> Path:
        path = layers.raster_file(layer, self.scratch / f"raster-{len(self._layer_names)}.tif", self.context)
        self._layer_names[str(path)] = f"“{layer.name()}”"
        return path

    def overlay(self, layer: Any, column: str) -> str:
        """The column that this raster becomes. A raster that serves twice is read once."""
        if layer.id() not in self.overlays:
            self.overlays[layer.id()] = column, self.raster_file(layer)
            self.columns.add(column.casefold())
        return self.overlays[layer.id()][0]

    def command(self, *words: Any) -> dict[str, Any]:
        """Run graphsearch, show its notices, and give its result."""
        typed = [*map(str, words), "--json"]
        self.feedback.pushCommandInfo(" ".join(["graphsearch", *typed]))
        # -P keeps the current folder's files from being imported.
        line = [self.python, "-P", "-m", "graphsearch", *typed]
        try:
            code, output, messages = processes.run(line, self.feedback, self._hear)
        except OSError as error:
            raise QgsProcessingException(f"Cannot start {self.python}: {error}.") from error
        try:
            result: dict[str, Any] = json.loads(output)
        except ValueError:
            raise QgsProcessingException(f"graphsearch ended with code {code}.\n{messages[-2000:]}") from None
        if "error" in result:
            raise QgsProcessingException(self.reworded(result["error"]["text"]))
        for notice in result["notices"]:
            self.tell(notice["text"], warning=notice["level"] != "note")
        if code:
            raise QgsProcessingException("graphsearch was stopped before it had finished.")
        return result

    def tell(self, text: str, *, warning: bool = False) -> None:
        if text not in self._told:
            self._told.add(text)
            (self.feedback.pushWarning if warning else self.feedback.pushInfo)(self.reworded(text))

    def reworded(self, text: str) -> str:
        """A message with the layers' names for our copies of them, and the fields' labels for flags."""
        for path, name in self._layer_names.items():
            text = text.replace(path, name).replace(Path(path).name, name)
        labels = {flag: field.label for field in reversed(self.tool.fields) for flag in field.flags.split()}
        others = [flag for flag in _FLAG.findall(text) if flag not in labels]
        text = _FLAG.sub(lambda flag: f"“{labels[flag[0]]}”" if flag[0] in labels else flag[0], text)
        return text + (" (Type such options under “Further options”.)" if others else "")

    def _hear(self, line: str) -> None:
        if progress := _PROGRESS.fullmatch(line):
            self.feedback.setProgress(int(progress[1]))
        elif line.startswith("Compiling"):
            self.feedback.setProgressText("Compiling code that has not been used on this computer before.")
