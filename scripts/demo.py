"""Run every study on the example town; write a QGIS project, a picture and the reports."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsReferencedRectangle

from ..engine.core.quantities import DIAMETER, MONEY, PERCENT
from ..layers.preferences import last_choices
from ..ui.example import ROOT, TOWN_CRS
from .headless import Recorder, dialog_defaults, draw_maps, into_project, run_algorithm, start_qgis

TOWN = ROOT / "examples"
VALVES, HYDRANTS = TOWN / "town_valves.geojson", TOWN / "town_hydrants.geojson"
CUSTOMERS, NEW_VALVES = TOWN / "utility" / "customers.geojson", 10


class Narrator(Recorder):
    def pushInfo(self, text: str) -> None:
        print("  " + text, flush=True)

    pushWarning = setProgressText = pushInfo


def _study(title: str, algorithm: str, folder: Path, outputs: dict[str, str], **parameters: Any) -> dict[str, Any]:
    """Run an algorithm, as its dialog would, and name the group that its layers arrive in."""
    print(title, flush=True)
    destinations = {
        name: into_project(folder / f"{label.lower().replace(' ', '_')}.gpkg", label) for name, label in outputs.items()
    }
    defaults = {name: value for name, value in dialog_defaults(algorithm).items() if name.lower() not in last_choices()}
    results = run_algorithm(algorithm, Narrator(), **defaults | parameters, **destinations)
    QgsProject.instance().layerTreeRoot().findLayer(results[next(iter(outputs))]).parent().setName(title)
    return results


def _print_valves(placed: dict[str, Any]) -> None:
    """A valve's gain is how much more of the demand would be out, on average, if it alone were left out."""
    print(f"\nThe {placed['CHOSEN_VALVES']} valves that the town should add:")
    print(f"  {'On pipe':<10}{'Next to':<10}{'Size':>8}{'Cost':>8}{'Gain':>10}")
    for valve in sorted(placed["OUTPUT_VALVES"].getFeatures('"new" = 1'), key=lambda valve: -valve["gain_percent"]):
        size, cost, gain = DIAMETER.text(valve["diameter_mm"]), MONEY.text(valve["cost"]), valve["gain_percent"]
        print(f"  {valve['pipe']:<10}{valve['node']:<10}{size:>8}{cost:>8}{PERCENT.text(gain, 2):>10}")
    print(textwrap.fill(placed["FINDING"], 100))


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
        "Pipe sizing",
        "design",
        folder,
        outputs,
        **network,
        TIME_LIMIT=seconds,
        CATALOGUE=TOWN / "catalogue_mm.csv",
        HYDRANTS=HYDRANTS,
        REPORT=folder / "sizing.html",
    )
    outputs = {
        "OUTPUT_PIPES": "Pipes by district",
        "DMAS": "Districts",
        "CLOSURE_FREQUENCY": "Closure frequency",
        "FRONT": "DMA front",
        "BOUNDARIES": "Boundaries",
        "STAGES": "Order of works",
    }
    split = _study(
        "District metered areas",
        "sectorize",
        folder,
        outputs,
        **network,
        TIME_LIMIT=seconds,
        MAX_CONNECTIONS=2000,
        HYDRANTS=HYDRANTS,
        ISOLATION_VALVES=VALVES,
        REPORT=folder / "districts.html",
    )
    outputs = {
        "OUTPUT_HYDRANTS": "Hydrants",
        "SEGMENTS": "Demand met when shut",
        "AFFECTED": "Affected customers",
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
        CUSTOMERS=CUSTOMERS,
        REPORT=folder / "reliability.html",
    )
    outputs = {
        "OUTPUT_VALVES": "Valves",
        "OUTPUT_PIPES": "Demand out when shut",
        "FRONT": "Valve front",
        "PLACEMENTS": "Placements",
    }
    placed = _study(
        "New isolation valves",
        "placevalves",
        folder,
        outputs,
        **network,
        TIME_LIMIT=seconds / 2,
        ISOLATION_VALVES=VALVES,
        MAX_VALVES=NEW_VALVES,
        REPORT=folder / "valves.html",
    )
    panels = {
        "Pipe sizes and pressures": [sized["OUTPUT_NODES"], sized["OUTPUT_PIPES"]],
        "District metered areas": [split["OUTPUT_PIPES"], split["DMAS"]],
        "Shutdowns and fires": [tested["OUTPUT_HYDRANTS"], tested["SEGMENTS"]],
        "Ten valves to add": [placed["OUTPUT_VALVES"], placed["OUTPUT_PIPES"]],
    }
    draw_maps(panels, folder / "town.png")
    project.setCrs(network["PIPES"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(network["PIPES"].extent().scaled(1.1), project.crs())
    )
    if not project.write(str(folder / "town.qgz")):
        raise SystemExit(f"The project could not be written: {project.error()}")
    _print_valves(placed)
    print(f"\nReports:      {folder}/*.html\nQGIS project: {folder / 'town.qgz'}\nMap picture:  {folder / 'town.png'}")
    project.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=8, help="the time limit of each search")
    arguments = parser.parse_args()
    run_demo(arguments.folder.resolve(), arguments.seconds)
    start_qgis().exitQgis()
