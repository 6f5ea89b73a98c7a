"""How results arrive in a project: groups, names, aliases, tips and units."""

import pytest
from qgis.core import QgsApplication, QgsExpression, QgsExpressionContext, QgsProject, QgsSettings

from mainsmith.engine.core.quantities import US_CUSTOMARY, Display
from mainsmith.layers.loading import NAME_PROPERTY, display_of
from mainsmith.scripts.headless import into_project
from mainsmith.tests.support import PUMPED


@pytest.fixture(autouse=True)
def forgotten_preferences():
    yield
    QgsSettings().remove("mainsmith")


def loaded(*names):
    return {name: into_project("TEMPORARY_OUTPUT") for name in names}


def tip(layer, feature):
    context = QgsExpressionContext()
    context.setFeature(feature)
    context.setFields(layer.fields())
    return QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)


def test_each_run_makes_one_group_with_only_its_answer_switched_on(run):
    for _ in range(2):
        run("design", INP=PUMPED, EVALUATIONS=500, **loaded("FRONT", "OUTPUT_PIPES", "OUTPUT_NODES"))
    run("design", INP=PUMPED, EVALUATIONS=500, **loaded("FRONT", "OUTPUT_NODES"))
    groups = QgsProject.instance().layerTreeRoot().children()
    assert [group.name() for group in groups] == [f"Size pipes: pumped{end}" for end in (" (3)", " (2)", "")]
    assert [group.isVisible() for group in groups] == [True, False, False]
    shown = [
        [(node.layer().customProperty("mainsmith/role"), node.itemVisibilityChecked()) for node in group.children()]
        for group in groups
    ]
    assert shown[0] == [("OUTPUT_NODES", True), ("FRONT", True)]
    assert shown[1] == shown[2] == [("OUTPUT_NODES", False), ("OUTPUT_PIPES", True), ("FRONT", True)]
    assert len(QgsProject.instance().mapLayers()) == 8


def test_a_report_is_named_after_the_network_or_the_project(run):
    made = run("importinp", INP=PUMPED, **loaded("OUTPUT_PIPES", "OUTPUT_NODES"))

    def title():
        report = run("checknetwork", PIPES=made["OUTPUT_PIPES"], NODES=made["OUTPUT_NODES"], REPORT="TEMPORARY_OUTPUT")
        with open(report["REPORT"], encoding="utf-8") as file:
            return file.read().split("<h1>")[1].split("</h1>")[0]

    assert title() == "Network check: pumped"
    made["OUTPUT_PIPES"].removeCustomProperty(NAME_PROPERTY)
    assert title() == "Network check: Water network"
    QgsProject.instance().setTitle("Elm & Ash")
    assert title() == "Network check: Elm &amp; Ash"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_us_layers_have_both_fields_and_read_back_as_the_same_network(run, tmp_path, suffix):
    def imported(system):
        files = {f"OUTPUT_{name}": into_project(tmp_path / f"{name}{system}.{suffix}") for name in ("PIPES", "NODES")}
        made = run("importinp", INP=PUMPED, OUTPUT_OPERATIONS="TEMPORARY_OUTPUT", DISPLAY_UNITS=system, **files)
        layers = {name: made[f"OUTPUT_{name}"] for name in ("PIPES", "NODES", "OPERATIONS")}
        run("exportinp", **layers, OUTPUT_INP=tmp_path / f"{system}.inp")
        return made["OUTPUT_PIPES"]

    si, us = imported(0), imported(1)
    assert (tmp_path / "0.inp").read_text() == (tmp_path / "1.inp").read_text()
    assert si.fields().lookupField("length_ft") < 0
    pipe = next(feature for feature in us.getFeatures() if feature["type"] == "pipe")
    assert pipe["length_ft"] == pytest.approx(pipe["length_m"] / 0.3048)
    assert {"Length (m)", "Length (ft)", "Diameter (mm)", "Diameter (in)"} <= set(us.attributeAliases().values())
    assert f"Length (ft)&nbsp;</td><td>{round(pipe['length_ft'], 1):g}<" in tip(us, pipe)
    assert "(m)" not in tip(us, pipe)
    assert display_of(us) == Display(US_CUSTOMARY)


def test_a_tip_shows_users_text_as_text_and_leaves_out_empty_fields(run):
    nodes = run("importinp", INP=PUMPED, **loaded("OUTPUT_NODES"))["OUTPUT_NODES"]
    node = next(feature for feature in nodes.getFeatures() if feature["type"] == "junction")
    node["id"] = "<i>&"
    assert tip(nodes, node).startswith("<b>junction &lt;i&gt;&amp;</b><table><tr><td>Elevation (m)")
    assert "Head" not in tip(nodes, node)


def test_the_dialog_starts_with_the_last_display_and_scripts_do_not(run):
    run("design", INP=PUMPED, EVALUATIONS=500, DISPLAY_UNITS=1, CURRENCY="$")
    assert "$" not in run("design", INP=PUMPED, EVALUATIONS=500)["FINDING"]
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("mainsmith:sectorize")
    units, currency = map(algorithm.parameterDefinition, ("DISPLAY_UNITS", "CURRENCY"))
    assert (units.defaultValueForGui(), currency.defaultValueForGui(), units.defaultValue()) == (1, "$", 0)
