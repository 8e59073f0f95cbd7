"""A dialog's fields. Each stands for a flag of the command, and knows how to give that flag its value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from .layers import column_name


@dataclass(frozen=True)
class Field:
    """A line of text. Subclasses are the other kinds of field.

    `flags` holds the flag that gets the value, and then any others whose messages concern this field.
    """

    name: str
    flags: str
    label: str
    help: str
    default: Any = None
    required: bool = False
    advanced: bool = False

    def parameter(self) -> Any:
        parameter = self._parameter()
        flags = parameter.flags()
        if not self.required and self.default is None:
            flags |= QgsProcessingParameterDefinition.FlagOptional
        if self.advanced:
            flags |= QgsProcessingParameterDefinition.FlagAdvanced
        parameter.setFlags(flags)
        parameter.setDefaultValue(self.default)
        parameter.setHelp(self.help)
        return parameter

    def words(self, job: Any) -> list[str]:
        """With an equals sign, so that no value can be taken for a flag."""
        flag = self.flags.partition(" ")[0]
        return [f"{flag}={value}" for value in self.values(job)] if flag else []

    def values(self, job: Any) -> list[Any]:
        text = job.read("String", self).strip()
        return [text] if text else []

    def _parameter(self) -> Any:
        return QgsProcessingParameterString(self.name, self.label)


class Count(Field):
    def values(self, job: Any) -> list[Any]:
        return [job.read("Int", self)] if job.read("String", self) else []

    def _parameter(self) -> Any:
        kind = QgsProcessingParameterNumber.Integer
        return QgsProcessingParameterNumber(self.name, self.label, kind, minValue=0)


class Number(Field):
    def values(self, job: Any) -> list[Any]:
        return [job.read("Double", self)] if job.read("String", self) else []

    def _parameter(self) -> Any:
        kind = QgsProcessingParameterNumber.Double
        return QgsProcessingParameterNumber(self.name, self.label, kind, minValue=0)


class Percentage(Number):
    def values(self, job: Any) -> list[Any]:
        return [round(value / 100, 12) for value in super().values(job)]

    def _parameter(self) -> Any:
        parameter = super()._parameter()
        parameter.setMetadata({"widget_wrapper": {"decimals": 1}})
        return parameter


class Switch(Field):
    def words(self, job: Any) -> list[str]:
        return self.flags.split()[:1] if self.values(job) else []

    def values(self, job: Any) -> list[Any]:
        return [True] if job.read("Boolean", self) else []

    def _parameter(self) -> Any:
        return QgsProcessingParameterBoolean(self.name, self.label)


@dataclass(frozen=True)
class Choice(Field):
    #: Each choice's label, and its value or None.
    choices: tuple[tuple[str, str | None], ...] = ()

    def values(self, job: Any) -> list[Any]:
        value = self.choices[job.read("Enum", self)][1]
        return [] if value is None else [value]

    def _parameter(self) -> Any:
        return QgsProcessingParameterEnum(self.name, self.label, [label for label, _ in self.choices])


@dataclass(frozen=True)
class Column(Field):
    layer: str = "FRAME"
    several: bool = False

    def values(self, job: Any) -> list[Any]:
        names = job.read("Strings" if hasattr(job.tool, "parameterAsStrings") else "Fields", self)
        return [name for name in names if name]

    def _parameter(self) -> Any:
        return QgsProcessingParameterField(
            self.name, self.label, None, self.layer, allowMultiple=self.several
        )


class File(Field):
    def _parameter(self) -> Any:
        return QgsProcessingParameterFile(self.name, self.label, extension="json")


class Features(Field):
    """A vector layer, or its selected features."""

    def values(self, job: Any) -> list[Any]:
        source = job.read("Source", self)
        return [] if source is None else [job.features_file(self.name, source)]

    def _parameter(self) -> Any:
        return QgsProcessingParameterFeatureSource(
            self.name, self.label, [QgsProcessing.TypeVectorAnyGeometry]
        )


class WholeLayer(Field):
    """A vector layer with no choice of selected features, since every site must be accounted for."""

    def values(self, job: Any) -> list[Any]:
        source = job.read("Source", self)
        return [job.features_file(self.name, source)]

    def _parameter(self) -> Any:
        return QgsProcessingParameterVectorLayer(self.name, self.label, [QgsProcessing.TypeVectorPoint])


class Raster(Field):
    def layers(self, job: Any) -> list[Any]:
        return [layer for layer in [job.read("RasterLayer", self)] if layer is not None]

    def values(self, job: Any) -> list[Any]:
        """The names of the columns that the rasters become at the units."""
        return [job.overlay(layer, column_name(layer.name(), job.columns)) for layer in self.layers(job)]

    def _parameter(self) -> Any:
        return QgsProcessingParameterRasterLayer(self.name, self.label)


class Rasters(Raster):
    def layers(self, job: Any) -> list[Any]:
        return list(job.read("LayerList", self))

    def _parameter(self) -> Any:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, QgsProcessing.TypeRaster)
