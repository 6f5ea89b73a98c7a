"""The examples, and filling a dialog with the layers that are loaded."""

from __future__ import annotations

import html
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms.environment import profile_folder
from ..engine.report.colours import BAD, INK
from ..layers.compat import tr
from ..layers.grouping import Group, add_group
from ..layers.loading import ROLE_PROPERTY, STUDY_PROPERTY
from .background import Background

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
TOWN_CRS = "EPSG:25830"


def _new_folder(name: str) -> Path:
    """Examples are copied into the profile, so that a saved project finds them and edits leave the plugin's own."""
    home = profile_folder() / "mainsmith-examples"
    folder = next(path for number in count(1) if not (path := home / f"{name}-{number}").exists())
    folder.mkdir(parents=True)
    return folder


def _points(file: str, folder: Path, title: str, colour: str, shape: str, size_mm: float = 1.8) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(shutil.copy(EXAMPLES / file, folder)), title)
    looks = {"name": shape, "color": colour, "size": str(size_mm), "outline_style": "no"}
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(looks))
    return layer


def load_utility_layers() -> None:
    """What the tutorial starts from. Its names are not translated, since the tutorial uses them."""
    project, folder = QgsProject.instance(), _new_folder("utility")
    mains = QgsVectorLayer(str(shutil.copy(EXAMPLES / "utility" / "mains.geojson", folder)), "mains")
    mains.renderer().setSymbol(QgsLineSymbol.createSimple({"color": "#6f8aa3", "width": "0.3"}))
    terrain = QgsRasterLayer(str(shutil.copy(EXAMPLES / "utility" / "terrain.asc", folder)), "terrain")
    terrain.setCrs(mains.crs())
    terrain.renderer().setOpacity(0.25)
    layers = [
        _points("utility/sources.geojson", folder, "sources", INK, "square", 3.5),
        _points("utility/hydrants.geojson", folder, "hydrants", BAD, "triangle"),
        _points("town_valves.geojson", folder, "valves", INK, "diamond", 1.3),
        _points("utility/customers.geojson", folder, "customers", "#c98a1b", "circle", 1.0),
        mains,
        terrain,
        *(QgsVectorLayer(str(shutil.copy(path, folder)), path.stem) for path in sorted(EXAMPLES.glob("catalogue_*"))),
    ]
    group = add_group(project, Group(folder.name, "Utility"))
    for layer in project.addMapLayers(layers, False):
        group.addLayer(layer).setExpanded(False)
    if not project.crs().isValid() or len(project.mapLayers()) == len(layers):
        project.setCrs(mains.crs())
        project.setTitle(project.title() or "Example town")


def load_example_town(iface: Any, background: Background) -> None:
    project, folder = QgsProject.instance(), _new_folder("town")
    parameters = {"INP": str(EXAMPLES / "town.inp"), "CRS": TOWN_CRS}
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
        fittings: tuple[tuple, ...] = (
            ("utility/customers", "CUSTOMERS", tr("Town customers"), "#c98a1b", "circle", 0.8),
            ("town_valves", "ISOLATION_VALVES", tr("Town valves"), INK, "diamond"),
            ("town_hydrants", "HYDRANTS", tr("Town hydrants"), BAD, "triangle"),
        )
        for name, role, title, *looks in fittings:
            layer = _points(f"{name}.geojson", folder, title, *looks)
            layer.setCustomProperty(ROLE_PROPERTY, role)
            project.addMapLayer(layer)
        iface.zoomFull()
        iface.messageBar().pushMessage(
            "Mainsmith", tr("Now choose a study from Plugins > Mainsmith."), Qgis.MessageLevel.Info, 8
        )

    background.run_algorithm("mainsmith:importinp", parameters, loaded)


def layers_for(algorithm_name: str) -> dict[str, Any]:
    """What a dialog starts with: the network last imported or built, and the example's points."""
    algorithm = QgsApplication.processingRegistry().algorithmById(f"mainsmith:{algorithm_name}")
    layers = [layer for layer in QgsProject.instance().layerTreeRoot().findLayers() if layer.layer()]
    studies: dict[str, dict[str, Any]] = {}
    for layer in (node.layer() for node in layers):
        role = layer.customProperty(ROLE_PROPERTY) or ""
        studies.setdefault(layer.customProperty(STUDY_PROPERTY) or "", {}).setdefault(
            role.replace("OUTPUT_", ""), layer
        )
    networks = (roles for roles in studies.values() if {"PIPES", "NODES"} <= set(roles))
    latest = next((roles for roles in networks if roles["PIPES"].fields().lookupField("flow_lps") < 0), None)
    if latest is None or algorithm.parameterDefinition("NODES") is None:
        return {}
    found = {name: latest[name] for name in ("PIPES", "NODES", "OPERATIONS") if name in latest} | studies.get("", {})
    return {name: layer for name, layer in found.items() if algorithm.parameterDefinition(name)}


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
