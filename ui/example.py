"""The example town and the example models, and filling a dialog with the layers that are loaded."""

from __future__ import annotations

import html
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMarkerSymbol,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from ..algorithms.environment import profile_folder
from ..engine.report.colours import BAD, INK
from ..layers.compat import tr
from ..layers.loading import ROLE_PROPERTY, STUDY_PROPERTY
from .background import Background

ROOT = Path(__file__).parent.parent
TOWN_CRS = "EPSG:25830"


def load_example_town(iface: Any, background: Background) -> None:
    """It is copied into the profile, so that a saved project finds it again and edits leave the plugin's own."""
    project, home = QgsProject.instance(), profile_folder() / "mainsmith-examples"
    folder = next(path for number in count(1) if not (path := home / f"town-{number}").exists())
    folder.mkdir(parents=True)
    parameters = {"INP": str(ROOT / "examples" / "town.inp"), "CRS": TOWN_CRS}
    for name, title in (
        ("PIPES", tr("Town pipes")),
        ("NODES", tr("Town nodes")),
        ("OPERATIONS", tr("Town operations")),
    ):
        parameters[f"OUTPUT_{name}"] = destination = QgsProcessingOutputLayerDefinition(
            str(folder / f"{name.lower()}.gpkg"), project
        )
        destination.destinationName = title

    def loaded(_: dict, error: str) -> None:
        if error:
            iface.messageBar().pushMessage("Mainsmith", html.escape(error), Qgis.MessageLevel.Critical)
            return
        fittings = (
            ("valves", "ISOLATION_VALVES", tr("Town valves"), INK, "diamond"),
            ("hydrants", "HYDRANTS", tr("Town hydrants"), BAD, "triangle"),
        )
        for name, role, title, colour, shape in fittings:
            layer = QgsVectorLayer(str(shutil.copy(ROOT / "examples" / f"town_{name}.geojson", folder)), title)
            layer.renderer().setSymbol(
                QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": "1.8", "outline_style": "no"})
            )
            layer.setCustomProperty(ROLE_PROPERTY, role)
            project.addMapLayer(layer)
        iface.zoomFull()
        iface.messageBar().pushMessage(
            "Mainsmith", tr("Now choose a study from Plugins > Mainsmith."), Qgis.MessageLevel.Info, 8
        )

    background.run_algorithm("mainsmith:importinp", parameters, loaded)


def layers_for(algorithm_name: str) -> dict[str, Any]:
    """What a dialog starts with: the network last imported or built, and the example's valves and hydrants."""
    algorithm = QgsApplication.processingRegistry().algorithmById(f"mainsmith:{algorithm_name}")
    layers = [layer for layer in QgsProject.instance().layerTreeRoot().findLayers() if layer.layer()]
    found: dict[str, Any] = {}
    studies: dict[str, dict[str, Any]] = {}
    for layer in (node.layer() for node in layers):
        role = layer.customProperty(ROLE_PROPERTY) or ""
        studies.setdefault(layer.customProperty(STUDY_PROPERTY) or "", {}).setdefault(
            role.replace("OUTPUT_", ""), layer
        )
    for roles in studies.values():
        is_network = {"PIPES", "NODES"} <= set(roles) <= {"PIPES", "NODES", "OPERATIONS", "PROBLEMS"}
        if is_network and roles["PIPES"].fields().lookupField("flow_lps") < 0:
            found = found or dict(roles)
    found |= studies.get("", {}) if found else {}
    takes_network = algorithm.parameterDefinition("NODES") is not None
    return {
        name: layer
        for name, layer in found.items()
        if takes_network and name != "PROBLEMS" and algorithm.parameterDefinition(name)
    }


def load_model(name: str) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(ROOT / "models" / f"{name}.model3"))
    return model


def open_model(name: str) -> Any:
    """In the designer. A QGIS that does not offer its designer to Python gets the dialog that runs the model."""
    model = load_model(name)
    model.setSourceFilePath("")
    try:
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:
        from processing import createAlgorithmDialog

        window = createAlgorithmDialog(model)
    else:
        window = ModelerDialog.create(model)
    window.show()
    return window
