"""QGIS without a window: running algorithms, and drawing maps."""

from __future__ import annotations

import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ..layers.compat import GEOMETRY
from ..plugin import MainsmithPlugin

PANEL_MM, LEGEND_MM, TITLE_MM = 128, 60, 10
_alive: list[Any] = []


@cache
def start_qgis() -> QgsApplication:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True, os.environ.get("QGIS_CUSTOM_CONFIG_PATH", ""))
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))
    plugin = MainsmithPlugin(None)
    plugin.initProcessing()
    _alive.append(plugin)
    return application


class Recorder(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.errors: list[str] = []

    def pushInfo(self, text: str) -> None:
        self.lines.append(text)

    pushWarning = setProgressText = pushInfo

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text)


def into_project(path: Path | str, title: str = "") -> QgsProcessingOutputLayerDefinition:
    destination = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    destination.destinationName = title
    return destination


def dialog_defaults(name: str) -> dict[str, Any]:
    """The values with which the dialog starts, where those differ from a script's."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"mainsmith:{name}")  # anew, as a dialog does
    definitions = algorithm.parameterDefinitions()
    return {item.name(): value for item in definitions if (value := item.guiDefaultValueOverride()) is not None}


def run_algorithm(algorithm: Any, feedback: Recorder | None = None, **parameters: Any) -> dict[str, Any]:
    """Layer outputs come back as layers. Those sent `into_project` are loaded and styled, as the toolbox would."""
    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"mainsmith:{algorithm}")
    feedback, context, project = feedback or Recorder(), QgsProcessingContext(), QgsProject.instance()
    context.setProject(project)
    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    is_valid, complaint = algorithm.checkParameterValues(parameters, context)
    results, succeeded = algorithm.run(parameters, context, feedback) if is_valid else ({}, False)
    if not succeeded:
        raise QgsProcessingException("\n".join(feedback.errors) or complaint)
    for name, identifier in results.items():
        if algorithm.outputDefinition(name) and algorithm.outputDefinition(name).type() == "outputVector":
            layer = context.takeResultLayer(identifier) or QgsVectorLayer(identifier, Path(identifier).stem)
            results[name] = layer
            if context.willLoadLayerOnCompletion(identifier):
                details = context.layerToLoadOnCompletionDetails(identifier)
                layer.setName(details.name)
                project.addMapLayer(layer)
                details.postProcessor().postProcessLayer(layer, context, feedback)
    return results


def draw_maps(panels: dict[str, list[QgsVectorLayer]], path: Path, dpi: int = 110) -> None:
    """One picture with a titled map and legend for each panel, two to a row. A panel's first layer is on top."""
    layout, columns = QgsPrintLayout(QgsProject.instance()), min(len(panels), 2)
    layout.initializeDefaults()
    height = PANEL_MM * 0.85 + TITLE_MM
    layout.pageCollection().page(0).setPageSize(
        QgsLayoutSize(columns * (PANEL_MM + LEGEND_MM), -(-len(panels) // 2) * height)
    )
    for index, (title, layers) in enumerate(panels.items()):
        left, top = index % 2 * (PANEL_MM + LEGEND_MM), index // 2 * height
        view = QgsLayoutItemMap(layout)
        legend = QgsLayoutItemLegend(layout)
        heading = QgsLayoutItemLabel(layout)
        view.attemptSetSceneRect(QRectF(left, top + TITLE_MM, PANEL_MM, height - TITLE_MM))
        view.setLayers(layers)
        view.setCrs(layers[0].crs())
        view.zoomToExtent(
            QgsProcessingUtils.combineLayerExtents(layers, layers[0].crs(), QgsProcessingContext()).scaled(1.06)
        )
        heading.setText(title)
        heading.setFont(QFont("Sans", 13, QFont.Weight.Bold))
        heading.attemptSetSceneRect(QRectF(left + 4, top + 3, PANEL_MM + LEGEND_MM - 4, TITLE_MM))
        legend.setAutoUpdateModel(False)
        legend.model().rootGroup().clear()
        for layer in layers:
            if layer.geometryType() != GEOMETRY.PolygonGeometry:
                legend.model().rootGroup().addLayer(layer)
        legend.setStyleFont(QgsLegendStyle.Style.Subgroup, QFont("Sans", 8, QFont.Weight.Bold))
        legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, QFont("Sans", 8))
        legend.setSymbolHeight(2.0)
        legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1.3)
        legend.attemptSetSceneRect(QRectF(left + PANEL_MM - 2, top + TITLE_MM, LEGEND_MM, 10))
        for item in (view, legend, heading):
            layout.addLayoutItem(item)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=dpi).save(str(path))
