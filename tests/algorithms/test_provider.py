import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProcessingException

from mainsmith import dependencies
from mainsmith.layers.compat import ADVANCED
from mainsmith.tests.support import PUMPED

NETWORK = "PIPES NODES INP RESERVOIRS TANKS PUMPS VALVES OPERATIONS "
SEARCH = "METHOD TIME_LIMIT EVALUATIONS SEED THREADS FRONT_SIZE SCHEDULER "
CHOSEN = "OUTPUT_NODES OUTPUT_PIPES OUTPUT_INP "
PUBLIC = {
    "importinp": "INP CRS OUTPUT_NODES OUTPUT_PIPES OUTPUT_OPERATIONS",
    "exportinp": NETWORK + "OUTPUT_INP",
    "checknetwork": NETWORK + "PROBLEMS OUTPUT_NODES OUTPUT_PIPES REPORT",
    "buildnetwork": "PIPES SOURCES CUSTOMERS TERRAIN MATERIALS OUTPUT_NODES OUTPUT_PIPES PROBLEMS",
    "design": NETWORK
    + SEARCH
    + CHOSEN
    + "CATALOGUE MIN_PRESSURE MAX_PRESSURE MIN_VELOCITY MAX_VELOCITY NODE_RULES PIPE_RULES OBJECTIVES FRONT DESIGNS "
    "REPORT",
    "sectorize": NETWORK
    + SEARCH
    + CHOSEN
    + "MIN_PRESSURE CONNECTIONS MIN_CONNECTIONS MAX_CONNECTIONS MAX_DMAS MAX_FEEDS BUDGET WATER_COST DISCOUNT_RATE "
    "INVESTMENT_WEIGHT DEVICE_COSTS LEAKAGE_PERCENT ISOLATION_VALVES TRUNK_DIAMETER FRONT BOUNDARIES MEMBERSHIP "
    "CLOSURE_FREQUENCY DMAS REPORT",
    "assess": NETWORK + "SOLUTIONS MIN_PRESSURE ZERO_FLOW_PRESSURE ISOLATION_VALVES VALVE_RULE HYDRANTS FIRE_FLOW "
    "FIRE_PRESSURE INDICATORS SEGMENTS OUTPUT_HYDRANTS OUTPUT_NODES REPORT",
    "placevalves": NETWORK + "ISOLATION_VALVES DEVICE_COSTS BUDGET SEGMENT_WEIGHTS FRONT PLACEMENTS OUTPUT_VALVES",
    "extractsolution": NETWORK + CHOSEN + "FRONT SOLUTIONS RULE SOLUTION BUDGET",
    "comparefronts": "FRONTS REFERENCE METRICS REPORT",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_icons_help_and_a_short_first_screen(run, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"mainsmith:{name}")
    definitions = algorithm.parameterDefinitions()
    assert set(PUBLIC[name].split()) <= {item.name() for item in definitions}
    assert Path(algorithm.svgIconPath()).is_file()
    assert all(item.help() for item in definitions)
    in_view = {item.name() for item in definitions if not (item.flags() & ADVANCED or item.isDestination())}
    assert len(in_view) <= 17
    assert {"CATALOGUE", "DEVICE_COSTS", "WATER_COST"} & {item.name() for item in definitions} <= in_view


def test_the_provider_loads_without_touching_any_dependency():
    script = """
import sys, qgis.core
before = set(sys.modules)
import mainsmith
application = qgis.core.QgsApplication([], False)
plugin = mainsmith.classFactory(None)
plugin.initProcessing()
heavy = {"numpy", "scipy", "wntr", "numba", "networkx", "deap"} & set(sys.modules) - before
print(len(plugin.provider.algorithms()), *heavy, flush=True)
plugin.unload()
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split() == ["10"]


def test_missing_packages_are_explained(run, monkeypatch):
    monkeypatch.setattr(dependencies, "REQUIRED_MODULES", ("numpy", "absent_package"))
    with pytest.raises(
        QgsProcessingException, match=r"not installed: absent_package\. .*Install packages.*dependencies\.py"
    ):
        run("design", INP=PUMPED)
