"""The fields that say what is sampled, which planning and design share."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingException, QgsWkbTypes

from .fields import Choice, Column, Count, Features, Number, Raster, Rasters
from .job import Job
from .layers import column_name

FRAME = Features(
    "FRAME",
    "",
    "Survey area",
    "Polygons or lines to sample within, or points that are the possible sites. Tick “Selected features "
    "only” to survey a part of the layer.",
)
CELL_SIZE = Number(
    "CELL_SIZE",
    "--cell-size",
    "Cell size",
    "Polygons are cut into square cells of this side, and lines into pieces of this length. It is in the "
    "layer's unit, or in metres if the layer is in degrees. Leave it empty for points.",
)
COVARIATES = Rasters(
    "COVARIATES",
    "--covariates --overlay",
    "Covariate rasters",
    "Rasters that probably go with what you will measure, such as elevation. The sites are spread over their "
    "values as well as over the map.",
)
STRATA = Column(
    "STRATA", "--strata", "Strata field", "Each value of this field gets its own share of the sites."
)
MAP = Raster(
    "MAP",
    "",
    "Class map to validate",
    "Each class of this raster becomes a stratum. With no survey area, the whole map is sampled.",
    advanced=True,
)
POLYGONS = Choice(
    "POLYGONS",
    "--polygons",
    "Polygons are",
    "Whether to sample places within the polygons, or whole polygons such as fields.",
    default=0,
    advanced=True,
    choices=(("An area, cut into cells", "cover"), ("Units, each drawn whole", "units")),
)
COVARIATE_FIELDS = Column(
    "COVARIATE_FIELDS", "--covariates", "Covariate fields", "As for rasters.", advanced=True, several=True
)
STRATA_COUNT = Count(
    "STRATA_COUNT",
    "--strata-count --stratify",
    "Number of strata to make",
    "Strata are made from the covariates, or as compact areas if there are none.",
    advanced=True,
)
MIN_N = Count(
    "MIN_N",
    "--min-n",
    "Least number of sites in a stratum",
    "Use this to give rare classes enough sites.",
    advanced=True,
)
SIZE = Column(
    "SIZE", "--size", "Size field", "A unit's chance is in proportion to this field.", advanced=True
)
COST = Column("COST", "--cost", "Cost field", "The cost of visiting a unit.", advanced=True)
COST_RASTER = Raster("COST_RASTER", "--cost", "Cost raster", "The cost of visiting a place.", advanced=True)
EXISTING = Features(
    "EXISTING",
    "--existing",
    "Existing sites",
    "Sites that must be in the sample. They count towards the number of sites.",
    advanced=True,
)
ADVANCED = (MAP, POLYGONS, COVARIATE_FIELDS, STRATA_COUNT, MIN_N, SIZE, COST, COST_RASTER, EXISTING)


def frame_words(job: Job) -> list[str]:
    """The frame's file, and the flags for all these fields. Call it after any other field of rasters."""
    source, class_map = job.read("Source", FRAME), job.read("RasterLayer", MAP)
    if source is not None:
        words = [str(FRAME.values(job)[0]), *_map_strata(job, class_map), *_cutting(job, source)]
    elif class_map is not None:
        words = [str(job.raster_file(class_map)), "--strata=value", *CELL_SIZE.words(job)]
    else:
        raise QgsProcessingException(f"Choose a “{FRAME.label}” or a “{MAP.label}”.")
    if covariates := ",".join([*COVARIATES.values(job), *COVARIATE_FIELDS.values(job)]):
        words.append(f"--covariates={covariates}")
        words += [f"--stratify={covariates}"] if STRATA_COUNT.values(job) else []
    words += job.words(STRATA, STRATA_COUNT, MIN_N, SIZE, COST, COST_RASTER, EXISTING)
    return words + [f"--overlay={name}={path}" for name, path in job.overlays.values()]


def _map_strata(job: Job, class_map: Any) -> list[str]:
    """The map gets the same column as when it is the frame, so that validation finds it."""
    if class_map is None:
        return []
    column = job.overlay(class_map, column_name("value", job.columns))
    return [f"--strata={column}", f"--classes={column}"]


def _cutting(job: Job, source: Any) -> list[str]:
    """The flags that make units of a layer's shapes."""
    shape = QgsWkbTypes.geometryType(source.wkbType())
    if shape == QgsWkbTypes.PointGeometry:
        return []
    words = POLYGONS.words(job) if shape == QgsWkbTypes.PolygonGeometry else []
    if words and POLYGONS.values(job) == ["units"]:
        return words
    if not CELL_SIZE.values(job):
        raise QgsProcessingException(
            f"Give a “{CELL_SIZE.label}”, so that the survey area can be cut into units."
        )
    return words + CELL_SIZE.words(job)
