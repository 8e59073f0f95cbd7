"""The screenshots of the QGIS tutorial, taken by going through it in QGIS itself, with the plugin installed.

From the checkout: xvfb-run -s "-screen 0 1400x1000x24" qgis --nologo --code studies/qgis_pictures.py
"""

import os
import tempfile
import time
import traceback
from pathlib import Path

import processing
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget
from qgis.utils import iface

EXAMPLES = Path("examples").absolute()
PICTURES = Path(os.environ.get("PICTURES", "docs/tutorials")).absolute()


def pause(seconds: float = 1.0) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.02)


def photograph(window, name: str) -> None:
    pause()
    window.grab().save(str(PICTURES / f"qgis-{name}.png"))


def use(tool: str, height: int, **fields: object) -> dict:
    """Fill in a tool's dialog and press Run. With ALL_DIALOGS set, every dialog and log is photographed."""
    dialog, every = (
        processing.createAlgorithmDialog(f"graphsearch:{tool}", fields),
        "ALL_DIALOGS" in os.environ,
    )
    dialog.resize(980, height)
    dialog.show()
    if every or tool in ("design", "estimate"):
        photograph(dialog, tool)
    ended = []
    dialog.algorithmFinished.connect(lambda *outcome: ended.append(outcome))
    dialog.runButton().click()
    while not ended and not dialog.runButton().isEnabled():
        pause(0.2)
    if every:
        photograph(dialog, f"{tool}-log")
    dialog.close()
    return ended[0][1]


def main() -> None:
    project, folder = QgsProject.instance(), Path(tempfile.mkdtemp(prefix="farm-"))
    os.chdir(folder)
    iface.mainWindow().resize(1200, 720)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    elevation = project.addMapLayer(QgsRasterLayer(str(EXAMPLES / "farm-elevation.tif"), "elevation"))
    fields = project.addMapLayer(QgsVectorLayer(str(EXAMPLES / "farm-fields.geojson"), "fields", "ogr"))
    fields.renderer().symbol().symbolLayer(0).setFillColor(
        fields.renderer().symbol().color().fromRgb(0xD9E8C5)
    )
    fields.setOpacity(0.8)
    iface.layerTreeView().refreshLayerSymbology(fields.id())
    area = {"FRAME": fields.id(), "CELL_SIZE": 20}
    use("plan", 640, **area, MARGIN=8, CV=25)
    design = {"N": 40, "RESERVE": 4, "COVARIATES": [elevation.id()], "OUTPUT": "sites.gpkg"}
    use("design", 580, **area, **design)
    (sites,) = project.mapLayersByName("sites")
    sites.startEditing()
    for site in sites.getFeatures('"order" <= 41'):
        if site["order"] == 7:
            site["status"] = "non-response"
        else:
            site["result"] = round(60 - 2 * (site["elevation"] - 60) + site["order"] % 7, 1)
        if site["order"] <= 15:
            sites.updateFeature(site)
    iface.mapCanvas().setExtent(fields.extent().buffered(40))
    sites.triggerRepaint()
    iface.messageBar().clearWidgets()
    pause(2)
    photograph(iface.mainWindow(), "sites")
    table = iface.showAttributeTable(sites)
    table.resize(900, 330)
    if "ALL_DIALOGS" in os.environ:
        photograph(table, "table")
    table.close()
    for site in sites.getFeatures('"order" > 15 AND "order" <= 41'):
        site["result"] = round(60 - 2 * (site["elevation"] - 60) + site["order"] % 7, 1)
        sites.updateFeature(site)
    sites.commitChanges()
    results = {"SITES": sites.id(), "VARIABLE": "result", "DENSITY": True}
    use("estimate", 480, **results)
    use("report", 520, **results, OUTPUT=str(folder / "survey.html"))


def guarded() -> None:
    try:
        main()
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)  # QGIS would ask whether to save the project.


QTimer.singleShot(1000, guarded)
