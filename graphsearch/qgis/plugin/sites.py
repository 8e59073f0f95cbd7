"""The layer of sites: where it and its design are kept, and how it looks to a crew."""

from __future__ import annotations

import itertools
import shutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsEditorWidgetSetup,
    QgsField,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProviderRegistry,
    QgsRuleBasedRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QVariant

STATUSES = {
    # QGIS's own code for NULL in a drop-down.
    "-": "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}",
    "Measured": "measured",
    "Non-target: not part of the population": "non-target",
    "Non-response: could not be measured": "non-response",
    "Not evaluated: the survey ended first": "not-evaluated",
}


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Processing opens its outputs without their saved style."""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()


# QGIS takes each styler over, but loses its Python half unless that is kept too.
_stylers: list[_Styler] = []


def load_afterwards(path: Path, asked: str, context: Any) -> None:
    """If the user wants the output opened, open this file in place of the one that was asked for."""
    loading = context.layersToLoadOnCompletion()
    if details := loading.pop(asked, None):
        name = details.name if path.stem == "OUTPUT" else path.stem
        loading[str(path)] = QgsProcessingContext.LayerDetails(name, details.project, "OUTPUT")
        context.setLayersToLoadOnCompletion(loading)
        _stylers.append(_Styler())
        context.layerToLoadOnCompletionDetails(str(path)).setPostProcessor(_stylers[-1])


def design_beside(sites: Path) -> Path:
    return sites.with_name(f"{sites.stem}.design.json")


def design_of(layer: Any) -> Path | None:
    """The design that lies beside the layer's file, or that the layer remembers."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    places = [design_beside(Path(path))] if path else []
    places.append(Path(layer.customProperty("graphsearch/design") or ""))
    return next((place for place in places if place.is_file()), None)


def unused_path(wanted: Path) -> Path:
    """A name that neither a list nor a design has. An earlier list may hold field data, saved or not."""
    numbered = (wanted.with_name(f"{wanted.stem}-{number}{wanted.suffix}") for number in itertools.count(2))
    return next(
        path
        for path in itertools.chain([wanted], numbered)
        if not (path.exists() or design_beside(path).exists())
    )


def keep(drawn: Path, design: Path, output: Path) -> None:
    """Move a new list and its design into place, each whole or not at all."""
    for source, target in ((design, design_beside(output)), (drawn, output)):
        partial = target.with_name(f".{target.name}.partial")
        try:
            shutil.copyfile(source, partial)
            partial.replace(target)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise QgsProcessingException(f"Cannot write {target}: {error.strerror}.") from error


def dress(path: Path, design: Path, result: str, is_class: bool) -> None:
    """Add the result's field, and save the symbols, labels and form in the file as its default style."""
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    drawn = layer.fields().names()
    if result.casefold() in map(str.casefold, drawn):
        raise QgsProcessingException(
            f"The sites already have a field '{result}'. Give the result another name."
        )
    if not layer.dataProvider().addAttributes(
        [QgsField(result, QVariant.String if is_class else QVariant.Double)]
    ):
        raise QgsProcessingException(f"Cannot add the field '{result}'. Give the result another name.")
    layer.updateFields()
    # Where the frame has a column of the same name, the draw's own has a prefix.
    role, order, status = (
        next(name for name in (f"design_{plain}", plain) if name in drawn)
        for plain in ("role", "order", "status")
    )
    layer.setRenderer(_symbols(role, status, result))
    layer.setLabeling(_labels([name for name in ("stratum", "panel") if name in drawn] + [order]))
    layer.setLabelsEnabled(True)
    choices = [{label: value} for label, value in STATUSES.items()]
    layer.setEditorWidgetSetup(drawn.index(status), QgsEditorWidgetSetup("ValueMap", {"map": choices}))
    form = layer.editFormConfig()
    for index, name in enumerate(drawn):
        form.setReadOnly(index, name != status)
    layer.setEditFormConfig(form)
    _show_first(layer, [order, role, status, result])
    layer.setCustomProperty("graphsearch/design", str(design))
    layer.saveStyleToDatabase("graphsearch", "Sites to visit", True, "")


def _symbols(role: str, status: str, result: str) -> Any:
    failed = f"coalesce(\"{status}\", '') IN ('non-target', 'non-response')"
    done = f"coalesce(to_string({_quoted(result)}), '') <> ''"
    waiting = f'NOT ({failed}) AND NOT ({done}) AND "{role}"'
    rules = [
        ("To visit", f"{waiting} <> 'reserve'", "circle", "#1f6fb2"),
        ("Reserve", f"{waiting} = 'reserve'", "triangle", "#ffffff"),
        ("Measured", f"NOT ({failed}) AND {done}", "square", "#2e8b57"),
        ("Failed", failed, "diamond", "#d1495b"),
    ]
    root = QgsRuleBasedRenderer.Rule(None)
    for label, condition, shape, colour in rules:
        style = {"name": shape, "color": colour, "outline_color": "#1c2430", "size": "3.2"}
        root.appendChild(
            QgsRuleBasedRenderer.Rule(QgsMarkerSymbol.createSimple(style), 0, 0, condition, label)
        )
    return QgsRuleBasedRenderer(root)


def _labels(fields: list[str]) -> Any:
    halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    text.setSize(8)
    settings.setFormat(text)
    settings.isExpression, settings.dist = True, 1.8
    settings.fieldName = "concat(" + ", ' ', ".join(map(_quoted, fields)) + ")"
    return QgsVectorLayerSimpleLabeling(settings)


def _show_first(layer: Any, names: list[str]) -> None:
    table = layer.attributeTableConfig()
    table.update(layer.fields())
    place = {name: number for number, name in enumerate(names)}
    table.setColumns(sorted(table.columns(), key=lambda column: place.get(column.name, len(names))))
    layer.setAttributeTableConfig(table)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
