import pytest

from mainsmith.tests.support import TOWN
from mainsmith.ui.front_data import LoadFront
from mainsmith.ui.preview import Preview


@pytest.mark.parametrize("crs", ["", "EPSG:25830"])
def test_the_explored_solution_has_the_crs_of_its_network_or_none(run, crs):
    sized, loaded = run("design", INP=TOWN, EVALUATIONS=200, FRONT="memory:", DESIGNS="memory:"), []
    run(LoadFront(loaded.append).create(), INP=TOWN, CRS=crs, FRONT=sized["FRONT"], SOLUTIONS=sized["DESIGNS"])
    preview = Preview(loaded[0])
    assert preview.layer.crs().authid() == crs
    preview.remove()
