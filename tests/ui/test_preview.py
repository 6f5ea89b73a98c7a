import pytest
from qgis.core import QgsProject

from mainsmith.tests.support import TOWN
from mainsmith.ui.front_data import LoadFront
from mainsmith.ui.preview import Preview


def preview_of_sizing(run, crs=""):
    sized, loaded = run("design", INP=TOWN, EVALUATIONS=200, FRONT="memory:", DESIGNS="memory:"), []
    run(LoadFront(loaded.append).create(), INP=TOWN, CRS=crs, FRONT=sized["FRONT"], SOLUTIONS=sized["DESIGNS"])
    return Preview(loaded[0])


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
