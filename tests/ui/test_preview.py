import pytest
from qgis.core import QgsProject

import mainsmith
from mainsmith.engine.core.quantities import SI, US_CUSTOMARY, Display, shown_in
from mainsmith.tests.support import TOWN, ring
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


def test_todays_network_is_known_to_the_chart_of_a_sizing_front(run):
    data = preview_of_sizing(run).data
    today = mainsmith.assess(TOWN, hydrants={"node": ["J1"]}).tables["indicators"]
    assert data.today["network_resilience"] == pytest.approx(today["network_resilience"][0], abs=1e-4)
    assert data.today["cost"] > 0


def test_a_pressure_valve_is_drawn_and_labelled_with_its_settings(run, tmp_path):
    (tmp_path / "front.csv").write_text("solution,total_cost,resilience_deviation\n0,9,0\n1,5,0.1\n")
    hours = " ".join(["20"] * 12 + ["30"] * 12)
    (tmp_path / "plans.csv").write_text(
        f"solution,pipe,device,outlet_node,setting_m,hourly_settings_m\n1,AB,prv,B,30,{hours}\n1,BC,valve,,,\n"
    )
    mainsmith.write_inp(ring(), inp := tmp_path / "ring.inp")
    loaded = []
    run(
        LoadFront(loaded.append, Display()).create(),
        INP=inp,
        FRONT=tmp_path / "front.csv",
        SOLUTIONS=tmp_path / "plans.csv",
    )
    preview = Preview(loaded[0])
    with shown_in(Display(US_CUSTOMARY)):
        preview.show(1)
    rules = {rule.label(): rule.filterExpression() for rule in preview.layer.renderer().rootRule().children()}
    (regulated,) = preview.layer.getFeatures(next(rule for label, rule in rules.items() if "pressure" in label.lower()))
    assert (regulated["id"], regulated["setting"]) == ("AB", "28 – 43 psi")
