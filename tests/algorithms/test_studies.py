from itertools import combinations

import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsRenderContext
from qgis.PyQt.QtCore import QCoreApplication

from mainsmith.algorithms import outputs
from mainsmith.layers import district_shapes, writing
from mainsmith.scripts.demo import HYDRANTS, VALVES
from mainsmith.scripts.headless import Recorder, into_project
from mainsmith.tests.support import PUMPED, TOWN, assert_same_heads, memory_layer, rows_of
from mainsmith.ui.example import TOWN_CRS, load_model
from mainsmith.ui.menu import MODELS

NETWORK = {"INP": TOWN, "CRS": TOWN_CRS}


def loaded(*names):
    return {name: into_project("TEMPORARY_OUTPUT") for name in names}


def symbols(layer):
    """Each feature with the symbol that draws it; every feature must have exactly one."""
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    context.expressionContext().appendScope(layer.createExpressionContextScope())
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.originalSymbolsForFeature(feature, context)
        found.append((feature, symbol.clone()))
    renderer.stopRender(context)
    return found


def assert_wider_with(layer, field):
    widths = [width for _, width in sorted((feature[field], symbol.width()) for feature, symbol in symbols(layer))]
    assert widths == sorted(widths)
    assert widths[0] < widths[-1]


def test_design_is_styled_and_any_solution_can_be_extracted(run, tmp_path):
    sized = run(
        "design",
        **NETWORK,
        EVALUATIONS=20_000,
        FRONT_SIZE=9,
        OUTPUT_INP=tmp_path / "knee.inp",
        **loaded("FRONT", "DESIGNS", "OUTPUT_PIPES", "OUTPUT_NODES"),
    )
    front = rows_of(sized["FRONT"])
    assert (
        list(front[0])[:7]
        == "solution cost network_resilience resilience loop_uniformity min_pressure_m max_velocity_ms".split()
    )
    assert_wider_with(sized["OUTPUT_PIPES"], "diameter_mm")
    assert len({symbol.color().name() for _, symbol in symbols(sized["OUTPUT_NODES"])}) > 3

    def extract(**rule):
        return run(
            "extractsolution",
            **NETWORK,
            FRONT=sized["FRONT"],
            SOLUTIONS=sized["DESIGNS"],
            OUTPUT_PIPES="memory:",
            OUTPUT_NODES="memory:",
            **rule,
        )

    knee = extract(OUTPUT_INP=tmp_path / "again.inp")
    assert rows_of(knee["OUTPUT_NODES"]) == rows_of(sized["OUTPUT_NODES"])
    assert_same_heads(tmp_path / "knee.inp", tmp_path / "again.inp")
    assert [
        extract(**rule)["CHOSEN_SOLUTION"]
        for rule in ({"RULE": 2}, {"RULE": 3, "BUDGET": front[4]["cost"] + 1}, {"SOLUTION": 7})
    ] == [1, 5, 7]
    assert sum(row["cost"] for row in rows_of(extract(RULE=0, SOLUTION=3)["OUTPUT_PIPES"])) == pytest.approx(
        front[2]["cost"]
    )
    with pytest.raises(QgsProcessingException, match="Set BUDGET to at least"):
        extract(RULE=3, BUDGET=1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_districts_are_valid_polygons_that_hold_their_pipes_and_do_not_overlap(run, tmp_path, suffix):
    files = {
        name: into_project(tmp_path / f"{name}.{suffix}")
        for name in ("FRONT", "BOUNDARIES", "CLOSURE_FREQUENCY", "DMAS", "OUTPUT_PIPES", "OUTPUT_NODES")
    }
    split = run(
        "sectorize",
        **NETWORK,
        EVALUATIONS=4000,
        FRONT_SIZE=6,
        CONNECTIONS=6000,
        MAX_CONNECTIONS=1500,
        LEAKAGE_PERCENT=22,
        ISOLATION_VALVES=VALVES,
        **files,
    )
    polygons = {feature["dma"]: feature.geometry() for feature in split["DMAS"].getFeatures()}
    assert len(polygons) == split["CHOSEN_DMAS"]
    assert all(polygon.isGeosValid() for polygon in polygons.values())
    assert all(a.intersection(b).area() < 1e-3 for a, b in combinations(polygons.values(), 2))
    assert all(
        polygons[feature["dma"]].contains(feature.geometry())
        for name in ("OUTPUT_NODES", "OUTPUT_PIPES")
        for feature in split[name].getFeatures()
        if feature["dma"]
    )
    assert split["DMAS"].labelsEnabled()
    assert len({symbol.color().name() for _, symbol in symbols(split["DMAS"])}) == len(polygons)
    assert all(
        (symbol.symbolLayerCount() == 2) == (feature["device"] in ("valve", "meter"))
        for feature, symbol in symbols(split["OUTPUT_PIPES"])
    )
    assert_wider_with(split["CLOSURE_FREQUENCY"], "closed_share"[: 10 if suffix == "shp" else None])
    again = run("extractsolution", **NETWORK, FRONT=split["FRONT"], SOLUTIONS=split["BOUNDARIES"], DMAS="memory:")
    districts = [list(row.values())[-len(again["DMAS"].fields()) :] for row in rows_of(split["DMAS"])]
    assert [list(row.values()) for row in rows_of(again["DMAS"])] == [pytest.approx(row) for row in districts]
    row = next(row for row in rows_of(split["FRONT"]) if row["solution"] == split["CHOSEN_SOLUTION"])
    assert sum(district[8] for district in districts) == pytest.approx(
        row.get("leakage_m3_day") or row["leakage_m3"], rel=1e-5
    )
    assessed = run("assess", **NETWORK, SOLUTIONS=split["BOUNDARIES"], INDICATORS="memory:")
    assert [row["solution"] for row in rows_of(assessed["INDICATORS"])] == list(range(7))
    assert assessed["CHOSEN_SOLUTION"] == split["CHOSEN_SOLUTION"]


def test_assess_snaps_points_and_styles_the_weak_places(run):
    assessed = run(
        "assess",
        **NETWORK,
        ISOLATION_VALVES=VALVES,
        HYDRANTS=HYDRANTS,
        **loaded("SEGMENTS", "OUTPUT_HYDRANTS", "OUTPUT_NODES"),
    )
    widths = [
        width
        for _, width in sorted(
            (-feature["satisfaction"], symbol.width()) for feature, symbol in symbols(assessed["SEGMENTS"])
        )
    ]
    assert widths == sorted(widths)
    assert widths[0] < widths[-1]
    assert all(
        feature.geometry().length() == pytest.approx(feature["length_m"], abs=1)
        for feature in assessed["SEGMENTS"].getFeatures()
    )
    assert {(row["required_lps"], row["result"]) for row in rows_of(assessed["OUTPUT_HYDRANTS"])} > {
        (16, "pass"),
        (32, "pass"),
    }
    assert len(symbols(assessed["OUTPUT_NODES"])) == 284
    assert len({symbol.color().name() for _, symbol in symbols(assessed["OUTPUT_HYDRANTS"])}) == 2


def test_a_point_far_from_any_pipe_is_listed_and_kept(run):
    log = Recorder()
    hydrants = memory_layer("Point", "hydrants", "id:string owner:string", [("Point(500 -120)", "H9", "parish")])
    assessed = run("assess", log, INP=PUMPED, CRS=TOWN_CRS, HYDRANTS=hydrants, OUTPUT_HYDRANTS="memory:")
    assert any("far from any pipe" in line and "H9 (120 m)" in line for line in log.lines)
    assert [(row["pipe"], row["owner"]) for row in rows_of(assessed["OUTPUT_HYDRANTS"])] == [("rising", "parish")]


class CancelsSoon(Recorder):
    def __init__(self):
        super().__init__()
        self.progressChanged.connect(lambda percent: self.cancel() if percent > 0.2 else None)


def test_a_cancelled_run_still_writes_and_loads_what_it_found(run, tmp_path):
    sized = run(
        "design", CancelsSoon(), **NETWORK, TIME_LIMIT=100, FRONT=tmp_path / "front.csv", **loaded("OUTPUT_PIPES")
    )
    QCoreApplication.processEvents()
    assert sized["FRONT"].featureCount() > 1
    assert [layer.featureCount() for layer in QgsProject.instance().mapLayers().values()] == [
        383,
        383,
    ]  # by hand here, and by the courier


class CancelsAtTheFirstTable(Recorder):
    def __init__(self, monkeypatch):
        super().__init__()
        write = writing.write_features
        monkeypatch.setattr(writing, "write_features", lambda *given, **named: (self.cancel(), write(*given, **named)))


def test_a_cancel_while_writing_keeps_whole_designs_with_the_ends_and_the_knee(run, monkeypatch):
    search = {**NETWORK, "EVALUATIONS": 20_000, "FRONT_SIZE": 12, "FRONT": "memory:", "DESIGNS": "memory:"}
    whole = run("design", **search)
    monkeypatch.setattr(outputs, "ROWS_IN_A_MOMENT", 100)
    cut = run("design", log := CancelsAtTheFirstTable(monkeypatch), **search)
    kept = {1, whole["CHOSEN_SOLUTION"], 12}
    for table in ("FRONT", "DESIGNS"):
        assert rows_of(cut[table]) == [row for row in rows_of(whole[table]) if row["solution"] in kept]
    assert cut["SOLUTION_COUNT"] == 3
    assert any("DESIGNS lacks the solutions 2, 3" in line for line in log.lines)


def test_districts_are_outlined_even_after_a_cancel(run, monkeypatch):
    search = {**NETWORK, "EVALUATIONS": 3000, "FRONT_SIZE": 3, "FRONT": "memory:", "DMAS": "memory:"}
    exact = run("sectorize", **search)["DMAS"]
    monkeypatch.setattr(district_shapes, "QUICK_LINKS", 0)
    rough = run("sectorize", CancelsAtTheFirstTable(monkeypatch), **search)["DMAS"]
    assert rows_of(rough) == rows_of(exact)
    for one, other in zip(exact.getFeatures(), rough.getFeatures()):
        assert not one.geometry().equals(other.geometry())
        assert one.geometry().intersection(other.geometry()).area() > 0.9 * one.geometry().area()


def test_compare_fronts_by_hand(run, tmp_path):
    fronts = {"ours 1": "0,0\n50,0.8\n100,1", "ours 2": "0,0\n100,1", "theirs 1": "30,0\n50,0.4"}
    for name, rows in fronts.items():
        (tmp_path / f"{name}.csv").write_text("cost,network_resilience\n" + rows)
    compared = run(
        "comparefronts",
        FRONTS=[str(tmp_path / f"{name}.csv") for name in fronts],
        METRICS="memory:",
        REPORT=tmp_path / "report.html",
    )
    first, _, third = rows_of(compared["METRICS"])
    assert (first["hypervolume_ratio"], first["covers_3"], third["covers_1"]) == (1, 1, 0)
    assert (third["generational_distance"], third["diversity"], third["hypervolume_ratio"]) == pytest.approx(
        (0.25, 0.08, 0.32 / 0.61)
    )
    assert (tmp_path / "report.html").read_text().count("stroke-dasharray") == 4


@pytest.mark.parametrize("name", MODELS)
def test_the_shipped_models_run(run, name):
    model = load_model(name)
    assert model.validate() == (True, [])
    outputs = {item.name(): "TEMPORARY_OUTPUT" for item in model.destinationParameterDefinitions()}
    results = {
        key.split(":")[-1].lower(): value
        for key, value in run(model, INP=PUMPED if name.startswith("size") else TOWN, TIME_LIMIT=0.3, **outputs).items()
    }
    assert [row["solution"] for row in rows_of(results["indicators"])] == [
        row["solution"] for row in rows_of(results["front"])
    ]
