"""What all the tools share, and the tool that makes the private environment."""

from __future__ import annotations

import html
import shlex
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from . import environment
from .fields import Field
from .job import Job
from .processes import Cancelled


class FurtherOptions(Field):
    def words(self, job: Any) -> list[str]:
        words = shlex.shlex(job.read("String", self), posix=True)
        # A backslash is part of a path on Windows.
        words.whitespace_split, words.escape, words.commenters = True, "", ""
        try:
            return list(words)
        except ValueError:
            raise QgsProcessingException(f"A quotation mark in “{self.label}” is not closed.") from None


FURTHER = FurtherOptions(
    "FURTHER",
    "",
    "Further options",
    "Any other options of the command, as you would type them.",
    advanced=True,
)


class Tool(QgsProcessingAlgorithm):
    key = title = about = stage = ""
    fields: tuple[Field, ...] = ()

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def group(self) -> str:
        return self.stage

    def groupId(self) -> str:
        return self.stage.lower().replace(" ", "_")

    def createInstance(self) -> Tool:
        return type(self)()

    def shortHelpString(self) -> str:
        described = (
            f"<p><b>{html.escape(field.label)}.</b> {html.escape(field.help)}</p>"
            for field in self.fields
            if not field.advanced
        )
        return f"<p>{html.escape(self.about)}</p>" + "".join(described)

    def initAlgorithm(self, config: Any = None) -> None:
        for field in self.fields:
            self.addParameter(field.parameter())
        self.add_outputs()

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        """Only this step runs in the main thread, where a question can be asked."""
        if environment.ready_python() is None and not _agrees_to_set_up():
            raise QgsProcessingException(f"graphsearch is not set up yet. Run its tool “{SetUpTool.title}”.")
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            python = environment.ready_python() or environment.make_environment(feedback)
            with tempfile.TemporaryDirectory(prefix="graphsearch-") as scratch:
                return self.carry_out(Job(self, parameters, context, feedback, python, Path(scratch)))
        except Cancelled:
            raise QgsProcessingException("Cancelled. Nothing was written.") from None

    def add_outputs(self) -> None:
        raise NotImplementedError

    def carry_out(self, job: Job) -> dict[str, Any]:
        raise NotImplementedError


class SetUpTool(Tool):
    key, title, stage = "setup", "Set up graphsearch", "Set-up"

    def shortHelpString(self) -> str:
        folder = environment.private_folder()
        return html.escape(environment.SET_UP.format(folder=folder) + " Run this again to repair it.")

    def add_outputs(self) -> None:
        label = "Python to use, if none is found automatically"
        self.addParameter(QgsProcessingParameterFile("PYTHON", label, optional=True))
        self.addOutput(QgsProcessingOutputString("ENVIRONMENT", "The environment's Python"))

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        python = self.parameterAsFile(parameters, "PYTHON", context)
        try:
            return {"ENVIRONMENT": environment.make_environment(feedback, python)}
        except Cancelled:
            raise QgsProcessingException("Cancelled. Run this tool again to start afresh.") from None


def _agrees_to_set_up() -> bool:
    application = QApplication.instance()
    has_windows = isinstance(application, QApplication) and any(
        window.isVisible() for window in application.topLevelWidgets()
    )
    if not has_windows or QThread.currentThread() != application.thread():
        return False
    question = environment.SET_UP.format(folder=environment.private_folder()) + "\n\nMake it now?"
    answer = QMessageBox.question(application.activeWindow(), SetUpTool.title, question)
    return bool(answer == QMessageBox.StandardButton.Yes)
