"""The tutorial's own steps, with its searches cut short."""

import re
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProject, QgsSettings

from mainsmith.engine.core.quantities import SI, US_CUSTOMARY
from mainsmith.scripts import tutorial
from mainsmith.scripts.headless import Recorder, dialog_defaults, into_project
from mainsmith.ui.example import layers_for, load_utility_layers

EVALUATIONS = {"design": 4000, "sectorize": 600, "placevalves": 2000}
IN_SI = re.compile(r"[\d(] ?(m|mm|km|L/s|m/s|m³/day|m/km)\b(?![/³])")
IN_US = re.compile(r"[\d(] ?(psi|ft|mi|gpm|ft/s|gal/day)\b")


@pytest.fixture
def follow(run):
    def follow(step):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"mainsmith:{step.algorithm}")
        outputs = {
            item.name(): into_project("TEMPORARY_OUTPUT") if item.type() == "sink" else "TEMPORARY_OUTPUT"
            for item in algorithm.destinationParameterDefinitions()
            if item.createByDefault() or item.name() == "OUTPUT_OPERATIONS" and step.algorithm == "buildnetwork"
        }
        layers = {name: QgsProject.instance().mapLayersByName(title)[0] for name, title in step.layers.items()}
        brief = {"EVALUATIONS": EVALUATIONS[step.algorithm], "FRONT_SIZE": 4} if step.algorithm in EVALUATIONS else {}
        given = dialog_defaults(step.algorithm) | layers_for(step.algorithm) | layers | step.values | brief | outputs
        log = Recorder()
        return run(algorithm, log, **given) | {"log": log.lines}

    yield follow
    QgsSettings().remove("mainsmith")


def what_a_user_reads(results):
    report = Path(results["REPORT"]).read_text(encoding="utf-8") if "REPORT" in results else ""
    maps = [layer for layer in results.values() if hasattr(layer, "renderer") and layer.renderer()]
    legends = [item.label() for layer in maps for item in layer.renderer().legendSymbolItems()]
    return [*results["log"], *legends, *re.split(r"<[^>]*>", report)]


@pytest.mark.parametrize("system, foreign", [(SI, IN_US), (US_CUSTOMARY, IN_SI)], ids=["si", "us"])
def test_the_tutorial_leads_from_layers_to_three_plans(follow, system, foreign):
    first, *steps = tutorial.steps(system)
    assert first.entry == "Load the tutorial's layers"
    load_utility_layers()
    made = {step.algorithm: follow(step) for step in steps if step.algorithm}

    assert made["checknetwork"]["ERRORS"] == 0
    assert {feature["result"] for feature in made["assess"]["OUTPUT_HYDRANTS"].getFeatures()} == {"pass", "fail"}
    assert 0 < made["design"]["WORKS"].featureCount() < made["buildnetwork"]["OUTPUT_PIPES"].featureCount()
    assert made["sectorize"]["CHOSEN_DMAS"] >= 4
    assert 0 < made["placevalves"]["CHOSEN_VALVES"] <= 20
    groups = QgsProject.instance().layerTreeRoot().children()
    assert [group.isVisible() for group in groups] == [True] + [False] * len(made)
    assert [line for results in made.values() for line in what_a_user_reads(results) if foreign.search(line)] == []
