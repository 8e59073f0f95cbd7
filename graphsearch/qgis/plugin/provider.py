"""The plugin, and its entry in the Processing Toolbox."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .after_fieldwork import EstimateTool, ReportTool, ValidateTool
from .before_fieldwork import DesignTool, PlanTool
from .tool import SetUpTool


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "graphsearch"

    def name(self) -> str:
        return "graphsearch"

    def icon(self) -> QIcon:
        return QIcon(str(Path(__file__).with_name("icon.svg")))

    def loadAlgorithms(self) -> None:
        for tool in (PlanTool, DesignTool, EstimateTool, ValidateTool, ReportTool, SetUpTool):
            self.addAlgorithm(tool())

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        # Only a GeoPackage keeps the style, the drop-down and the fields' whole names in one file.
        return ["gpkg"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False


class Plugin:
    provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
