import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QCoreApplication

import mainsmith
from mainsmith.scripts.headless import into_project
from mainsmith.tests.support import ROOT, ring, rows_of

PRICED = {"CATALOGUE": ROOT / "examples" / "catalogue_mm.csv", "EVALUATIONS": 4000, "FRONT_SIZE": 4}


@pytest.fixture
def layers(run, tmp_path):
    network = ring()
    network.links[4] = network.links[4]._replace(diameter_mm=60.0)
    mainsmith.write_inp(network, tmp_path / "ring.inp")
    sinks = {name: into_project("TEMPORARY_OUTPUT") for name in ("OUTPUT_PIPES", "OUTPUT_NODES")}
    imported = run("importinp", INP=tmp_path / "ring.inp", CRS="EPSG:32633", **sinks)
    return {"PIPES": imported["OUTPUT_PIPES"], "NODES": imported["OUTPUT_NODES"]}


def test_a_renewal_works_on_the_selected_pipes_and_simulates_all(run, layers):
    layers["PIPES"].selectByExpression("\"id\" = 'BD'")
    selected = QgsProcessingFeatureSourceDefinition(layers["PIPES"].id(), True)
    outputs = dict.fromkeys(("WORKS", "DESIGNS", "OUTPUT_PIPES"), "memory:")
    renewed = run("design", **layers | {"PIPES": selected}, DEFAULT_ACTION=1, MIN_PRESSURE=35, **PRICED, **outputs)
    (work,) = renewed["WORKS"].getFeatures()
    assert (work["pipe"], work["old_diameter_mm"], work["cost"]) == ("BD", 60, renewed["CHOSEN_COST"])
    assert work.geometry().length() == pytest.approx(400)
    assert {row["pipe"] for row in rows_of(renewed["DESIGNS"])} == {"BD"}
    assert {row["id"] for row in rows_of(renewed["OUTPUT_PIPES"])} >= {row["id"] for row in rows_of(layers["PIPES"])}


def test_where_nothing_is_feasible_the_places_that_fail_are_mapped(run, layers):
    with pytest.raises(QgsProcessingException, match="'[ABCD]'"):
        run("design", **layers, MIN_PRESSURE=55, PROBLEMS=into_project("TEMPORARY_OUTPUT", "Failures"), **PRICED)
    QCoreApplication.processEvents()
    (problems,) = QgsProject.instance().mapLayersByName("Failures")
    assert {feature["id"] for feature in problems.getFeatures() if feature.hasGeometry()} == set("ABCD")
