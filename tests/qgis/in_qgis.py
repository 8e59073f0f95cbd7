"""What a user does in QGIS. QGIS's own Python runs this file with a scenario's name, and it prints JSON."""

import json
import os
import sys
import threading
import time
from pathlib import Path

from qgis import core

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {"MOVES": 2000, "SEED": 1, "FURTHER": "--jobs 1"}


class Log(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings, self.shares = [], [], []
        self.progressChanged.connect(self.shares.append)

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.warnings.append(text)


def start():
    """Load the installed plugin as QGIS does."""
    application = core.QgsApplication([], True, os.environ["GRAPHSEARCH_TEST_PROFILE"])
    application.initQgis()
    sys.path.append(str(Path(os.environ["GRAPHSEARCH_TEST_PROFILE"], "python", "plugins")))
    plugin = __import__("graphsearch_qgis").classFactory(None)
    plugin.initProcessing()
    # QGIS has read these settings already, but they would break the command.
    os.environ.update(PYTHONHOME="/nowhere", GDAL_SKIP="GPKG,GTiff")
    return application, plugin


def run(tool, log=None, **parameters):
    log, context = log or Log(), core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance())
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(f"graphsearch:{tool}")
    results, succeeded = algorithm.run(parameters, context, log)
    loaded = {}
    for path, details in context.layersToLoadOnCompletion().items():
        layer = core.QgsProcessingUtils.mapLayerFromString(path, context)
        if details.postProcessor():
            details.postProcessor().postProcessLayer(layer, context, log)
        loaded[path] = layer.labelsEnabled()
    return {**results, "succeeded": succeeded, "lines": log.lines, "warnings": log.warnings, "loaded": loaded}


def add(layer):
    return core.QgsProject.instance().addMapLayer(layer)


def fill_in(sites, result_of):
    """Type in results, and leave them unsaved. The third site fails, and a reserve replaces it."""
    status, result = map(sites.fields().indexOf, ("status", "result"))
    sites.startEditing()
    last = max(site["order"] for site in sites.getFeatures() if site["role"] == "base") + 1
    for site in sites.getFeatures():
        if site["order"] == 3:
            sites.changeAttributeValue(site.id(), status, "non-response")
        elif site["order"] <= last:
            sites.changeAttributeValue(site.id(), result, result_of(site))


def survey():
    fields = add(core.QgsVectorLayer("fields.shp", "Fields", "ogr"))
    fields.selectByExpression("land_use = 'arable'")
    elevation = add(core.QgsRasterLayer(str(EXAMPLES / "farm-elevation.tif"), "Elevation (m)"))
    frame = {"FRAME": core.QgsProcessingFeatureSourceDefinition(fields.id(), True), "CELL_SIZE": 40}
    design = {**frame, **QUICK, "N": 12, "RESERVE": 2, "COVARIATES": [elevation.id()]}
    first = run("design", **design, OUTPUT=str(Path("my sites & $1.gpkg").absolute()))
    sites = add(core.QgsVectorLayer(first["OUTPUT"], "Sites", "ogr"))
    status = sites.editorWidgetSetup(sites.fields().indexOf("status"))
    style = {
        "symbols": [rule.label() for rule in sites.renderer().rootRule().children()],
        "labelled": sites.labelsEnabled(),
        "statuses": [value for choice in status.config()["map"][1:] for value in choice.values()],
    }
    fill_in(sites, lambda site: 200 - 2 * site["Elevation_m"] + site["order"] % 3)
    results = {"SITES": sites.id(), "VARIABLE": "result", "DENSITY": True}
    estimate = run("estimate", **results, OUTPUT="estimates.csv")
    report = run("report", **results, OUTPUT="survey.html")
    sites.commitChanges()
    again = run(
        "design",
        **design,
        OUTPUT=core.QgsProcessingOutputLayerDefinition(first["OUTPUT"], core.QgsProject.instance()),
    )
    return {"design": first, "style": style, "estimate": estimate, "report": report, "again": again}


def validation():
    cover = add(core.QgsRasterLayer(str(EXAMPLES / "land-cover.tif"), "Land cover"))
    design = run("design", MAP=cover.id(), N=30, MIN_N=8, RESERVE=1, **QUICK, OUTPUT="pixels.gpkg")
    sites = add(core.QgsVectorLayer(design["OUTPUT"], "Pixels", "ogr"))
    sites.startEditing()
    for site in sites.getFeatures("role = 'base'"):
        found = 1 if site["order"] == 2 else int(site["value"])
        sites.changeAttributeValue(site.id(), sites.fields().indexOf("result"), found)
    sites.commitChanges()
    return {"design": design}


def planning():
    fields = add(core.QgsVectorLayer(str(EXAMPLES / "farm-fields.geojson"), "Fields", "ogr"))
    frame = {"FRAME": fields.id(), "CELL_SIZE": 40}
    return {
        "plan": run("plan", **frame, CV=30, MARGIN=10),
        "too many": run("design", **frame, N=10, RESERVE=5000, **QUICK, OUTPUT="sites.gpkg"),
        "no cell size": run("design", FRAME=fields.id(), **QUICK, OUTPUT="sites.gpkg"),
    }


def cancelling():
    log, pressed = Log(), []

    def press_cancel():
        while not log.progress():
            time.sleep(0.05)
        pressed.append(time.monotonic())
        log.cancel()

    threading.Thread(target=press_cancel, daemon=True).start()
    frame = add(core.QgsVectorLayer(str(EXAMPLES / "farm-fields.geojson"), "Fields", "ogr"))
    design = run(
        "design", log, FRAME=frame.id(), CELL_SIZE=40, TIME=60, FURTHER="--jobs 1", OUTPUT="sites.gpkg"
    )
    try:
        children = bool(os.waitpid(-1, os.WNOHANG))
    except ChildProcessError:
        children = False
    return {"design": design, "pressed": bool(pressed), "shares": log.shares, "children": children}


def first_use():
    return {
        "design": run("design", FRAME=str(EXAMPLES / "farm-fields.geojson"), OUTPUT="sites.gpkg"),
        "setup": run("setup", PYTHON=str(Path("old-python").absolute())),
    }


if __name__ == "__main__":
    running = start()
    print(json.dumps(globals()[sys.argv[1]]()), flush=True)
    os._exit(0)  # QGIS can crash as Python takes its objects apart.
