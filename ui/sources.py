"""The part of the explorer that says where a front's solutions, indicators and network are."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout

from ..layers.compat import tr
from ..layers.loading import NETWORK_PROPERTY, SOLUTIONS_PROPERTY, STUDY_PROPERTY, VALVES_PROPERTY

NETWORK_LAYERS = ("PIPES", "NODES", "OPERATIONS")


def has_fields(layer: Any, *names: str) -> bool:
    return isinstance(layer, QgsVectorLayer) and all(
        max(map(layer.fields().lookupField, (name, name[:10]))) >= 0 for name in names
    )


def _solution_marker(layer: Any) -> str:
    """The field by which the table of a front's solutions is known; empty for a layer that is no front."""
    if has_fields(layer, "solution", "total_cost"):
        return "device"
    if has_fields(layer, "solution", "cost", "mean_out_percent"):
        return "node"
    is_design = has_fields(layer, "solution", "cost", "resilience") and not has_fields(layer, "isolation_satisfaction")
    return "action" * is_design


def is_front(layer: Any) -> bool:
    return bool(_solution_marker(layer))


class Sources(QgsCollapsibleGroupBoxBasic):
    """A front made in this project knows them all. For one loaded from a file, the user may have to choose."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("Data"))
        self.origin: dict[str, Any] = {}
        titles = {
            "SOLUTIONS": tr("Solutions"),
            "INDICATORS": tr("Indicators"),
            "PIPES": tr("Pipes"),
            "NODES": tr("Nodes"),
            "OPERATIONS": tr("Operations"),
            "ISOLATION_VALVES": tr("Isolation valves"),
        }
        self.boxes = {name: QgsMapLayerComboBox() for name in titles}
        self.inp = QgsFileWidget()
        form = QFormLayout(self)
        for name, box in self.boxes.items():
            box.setAllowEmptyLayer(True)
            box.activated.connect(lambda _: self.changed.emit())
            form.addRow(titles[name], box)
        self.inp.setFilter("EPANET (*.inp *.INP)")
        self.inp.fileChanged.connect(lambda _: self.changed.emit())
        form.addRow(tr("Or INP file"), self.inp)
        self.setCollapsed(True)

    def find_for(self, front: QgsVectorLayer, only: tuple[str, ...] = ()) -> None:
        project, study = QgsProject.instance(), front.customProperty(STUDY_PROPERTY)
        self.origin = json.loads(front.customProperty(NETWORK_PROPERTY) or "{}")
        layers = list(project.mapLayers().values())
        if valves := front.customProperty(VALVES_PROPERTY):
            self.origin["ISOLATION_VALVES"] = valves
        tables = [layer for layer in layers if has_fields(layer, "solution", "pipe", _solution_marker(front))]
        solutions = next((layer for layer in tables if layer.customProperty(STUDY_PROPERTY) == study), None)
        indicators = [layer for layer in layers if has_fields(layer, "solution", "isolation_satisfaction")]
        names = (solutions.id(), solutions.source().split("|")[0]) if solutions else ()
        found = {
            "SOLUTIONS": solutions,
            "INDICATORS": next(
                (layer for layer in indicators if layer.customProperty(SOLUTIONS_PROPERTY) in names), None
            ),
        }
        self.blockSignals(True)
        for name, box in self.boxes.items():
            if not only or name in only:
                box.setLayer(found.get(name) or project.mapLayer(self.origin.get(name, "")))
        if not only:
            self.inp.setFilePath(self.origin.get("INP", ""))
        self.blockSignals(False)

    def parameters(self) -> dict[str, Any]:
        chosen = {name: box.currentLayer().id() for name, box in self.boxes.items() if box.currentLayer()}
        parameters = {name: value for name, value in self.origin.items() if name != "INP"} | chosen
        if self.inp.filePath() and "PIPES" not in chosen:
            layers = (*NETWORK_LAYERS, "RESERVOIRS", "TANKS", "PUMPS", "VALVES")
            return {name: value for name, value in parameters.items() if name not in layers} | {
                "INP": self.inp.filePath()
            }
        return parameters
