import pytest
from qgis.core import QgsProject

from mainsmith.engine.core.quantities import SI, US_CUSTOMARY, Display
from mainsmith.tests.support import TOWN
from mainsmith.ui.front_data import LoadFront
from mainsmith.ui.preview import Preview


def loaded_sizing(run, crs="", system=SI):
    sized, loaded = run("design", INP=TOWN, EVALUATIONS=200, FRONT="memory:", DESIGNS="memory:"), []
    run(
        LoadFront(loaded.append, Display(system)).create(),
        INP=TOWN,
        CRS=crs,
        FRONT=sized["FRONT"],
        SOLUTIONS=sized["DESIGNS"],
    )
    return loaded[0]


def preview_of_sizing(run, crs=""):
    return Preview(loaded_sizing(run, crs))


def test_the_explorer_holds_its_figures_in_the_units_of_the_study(run):
    data = loaded_sizing(run, system=US_CUSTOMARY)
    assert data.columns["min_pressure_m"] == pytest.approx(data.front.columns["min_pressure_m"] * 1.4216, rel=1e-4)
    assert data.columns["cost"] == data.front.columns["cost"].tolist()


@pytest.mark.parametrize("crs", ["", "EPSG:25830"])
def test_the_explored_solution_has_the_crs_of_its_network_or_none(run, crs):
    preview = preview_of_sizing(run, crs)
    assert preview.layer.crs().authid() == crs
    preview.remove()


def test_picking_a_solution_shows_its_layer_again(run):
    preview = preview_of_sizing(run)
    node = QgsProject.instance().layerTreeRoot().findLayer(preview.layer)
    node.setItemVisibilityChecked(False)
    preview.show(1)
    assert node.isVisible()
    preview.remove()
