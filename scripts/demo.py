"""Size, sectorize and assess the example town; write a QGIS project, a picture and the reports."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsReferencedRectangle

from ..ui.example import ROOT, TOWN_CRS
from .headless import Recorder, draw_maps, into_project, run_algorithm, start_qgis

TOWN = ROOT / "examples"
VALVES, HYDRANTS = TOWN / "town_valves.geojson", TOWN / "town_hydrants.geojson"


class Narrator(Recorder):
    def pushInfo(self, text: str) -> None:
        print("  " + text, flush=True)

    pushWarning = setProgressText = pushInfo


def _study(title: str, algorithm: str, folder: Path, outputs: dict[str, str], **parameters: Any) -> dict[str, Any]:
    """Run an algorithm, and gather its layers in a group, the first output on top."""
    print(title, flush=True)
    destinations = {
        name: into_project(folder / f"{label.lower().replace(' ', '_')}.gpkg", label) for name, label in outputs.items()
    }
    results = run_algorithm(algorithm, Narrator(), **parameters, **destinations)
    tree = QgsProject.instance().layerTreeRoot()
    group = tree.addGroup(title)
    for name in outputs:
        loose = tree.findLayer(results[name])
        group.addLayer(results[name])
        loose.parent().removeChildNode(loose)
    group.setItemVisibilityChecked(algorithm == "design")
    group.setExpanded(algorithm == "design")
    return results


def run_demo(folder: Path, seconds: float) -> None:
    start_qgis()
    project = QgsProject.instance()
    town = _study(
        "Example town",
        "importinp",
        folder,
        {"OUTPUT_NODES": "Nodes", "OUTPUT_PIPES": "Pipes", "OUTPUT_OPERATIONS": "Operations"},
        INP=TOWN / "town.inp",
        CRS=TOWN_CRS,
    )
    network = {name: town[f"OUTPUT_{name}"] for name in ("PIPES", "NODES", "OPERATIONS")}
    outputs = {
        "OUTPUT_NODES": "Pressures",
        "OUTPUT_PIPES": "Sized pipes",
        "FRONT": "Design front",
        "DESIGNS": "Designs",
    }
    sized = _study(
        "Pipe sizing", "design", folder, outputs, **network, TIME_LIMIT=seconds, REPORT=folder / "sizing.html"
    )
    outputs = {
        "OUTPUT_PIPES": "Pipes by district",
        "DMAS": "Districts",
        "CLOSURE_FREQUENCY": "Closure frequency",
        "FRONT": "DMA front",
        "BOUNDARIES": "Boundaries",
    }
    split = _study(
        "District metered areas",
        "sectorize",
        folder,
        outputs,
        **network,
        TIME_LIMIT=seconds,
        MAX_CONNECTIONS=2000,
        ISOLATION_VALVES=VALVES,
        REPORT=folder / "districts.html",
    )
    outputs = {
        "OUTPUT_HYDRANTS": "Hydrants",
        "SEGMENTS": "Demand met when shut",
        "OUTPUT_NODES": "Mean supply",
        "INDICATORS": "Indicators",
    }
    tested = _study(
        "Reliability",
        "assess",
        folder,
        outputs,
        **network,
        ISOLATION_VALVES=VALVES,
        HYDRANTS=HYDRANTS,
        REPORT=folder / "reliability.html",
    )
    panels = {
        "Pipe sizes and pressures": [sized["OUTPUT_NODES"], sized["OUTPUT_PIPES"]],
        "District metered areas": [split["OUTPUT_PIPES"], split["DMAS"]],
        "Shutdowns and fires": [tested["OUTPUT_HYDRANTS"], tested["SEGMENTS"]],
        "Where the plans agree": [split["CLOSURE_FREQUENCY"]],
    }
    draw_maps(panels, folder / "town.png")
    project.setCrs(network["PIPES"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(network["PIPES"].extent().scaled(1.1), project.crs())
    )
    if not project.write(str(folder / "town.qgz")):
        raise SystemExit(f"The project could not be written: {project.error()}")
    print(f"\nReports:      {folder}/*.html\nQGIS project: {folder / 'town.qgz'}\nMap picture:  {folder / 'town.png'}")
    project.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=12, help="the time limit of each search")
    arguments = parser.parse_args()
    run_demo(arguments.folder.resolve(), arguments.seconds)
    start_qgis().exitQgis()
