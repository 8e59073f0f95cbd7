"""The project's layers as files that the command can read, with their selections, filters and edits."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsRasterFileWriter,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from .processes import Cancelled


def write_features(source: Any, path: Path, context: Any, feedback: Any) -> None:
    """Copy features to a GeoPackage. Curves become lines, and heights are dropped."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    # A key of its own, as the layer may have a field named fid whose values repeat.
    options.layerOptions = ["FID=fid_of_copy", "SPATIAL_INDEX=NO"]
    kind = QgsWkbTypes.NoGeometry if source.wkbType() == QgsWkbTypes.NoGeometry else QgsWkbTypes.Unknown
    writer = QgsVectorFileWriter.create(
        str(path), source.fields(), kind, source.sourceCrs(), context.transformContext(), options
    )
    for feature in source.getFeatures():
        if feedback.isCanceled():
            raise Cancelled
        if feature.hasGeometry():
            geometry = feature.geometry()
            geometry.convertToStraightSegment()
            feature.setGeometry(geometry)
        if not writer.addFeature(feature):
            raise QgsProcessingException(f"Cannot copy '{source.sourceName()}': {writer.errorMessage()}")
    del writer  # This closes the file.


def raster_file(layer: Any, scratch: Path, context: Any) -> Path:
    """The raster's own file; or a copy, if it has none or the project overrides its CRS or missing values."""
    provider = layer.dataProvider()
    overridden = layer.crs() != provider.crs() or any(
        provider.userNoDataValues(band + 1) for band in range(layer.bandCount())
    )
    if layer.providerType() == "gdal" and Path(layer.source()).is_file() and not overridden:
        return Path(layer.source())
    pipe = QgsRasterPipe()
    size = (provider.xSize(), provider.ySize())
    if not all(size) or not pipe.set(provider.clone()):
        raise QgsProcessingException(
            f"'{layer.name()}' is a picture from a service, and has no pixels of its own. Use a raster file."
        )
    writer = QgsRasterFileWriter(str(scratch))
    if writer.writeRaster(pipe, *size, provider.extent(), layer.crs(), context.transformContext()):
        raise QgsProcessingException(f"Cannot copy the raster '{layer.name()}'. Save it as a GeoTIFF first.")
    return scratch


def column_name(layer_name: str, taken: set[str]) -> str:
    """A new column's name, made from its layer's."""
    stem = re.sub(r"\W+", "_", layer_name).strip("_") or "layer"
    names = [stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 3))]
    return next(name for name in names if name.casefold() not in taken)
