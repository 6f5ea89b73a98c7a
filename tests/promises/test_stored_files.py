"""Layers, tables, projects and models that a release wrote go on opening, with nothing lost."""

import json
from pathlib import Path

import pandas
import pytest
import wntr
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsRenderContext, QgsVectorLayer

import mainsmith
from mainsmith.scripts.headless import into_project
from mainsmith.tests.promises.interface import CRS, NETWORK, SOLUTIONS, stored
from mainsmith.tests.support import rows_of

BY_NUMBER, KNEE, CHEAPEST, WITHIN_BUDGET = range(4)
KINDS = ("gpkg", "shp", "command")
each_kind = pytest.mark.parametrize("kind", KINDS)
each_study = pytest.mark.parametrize("study", SOLUTIONS)


def read(path):
    return wntr.network.WaterNetworkModel(str(path))


def heads(model, folder):
    return wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(folder / "run")).node["head"]


def flat(value, place=""):
    if isinstance(value, (dict, list, tuple)):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, item in items for key, leaf in flat(item, f"{place}/{name}").items()}
    return {place: value}


def contents(model, *parts):
    whole = model.to_dict()
    named = {part: {item["name"]: item for item in whole[part]} for part in ("nodes", "links", "patterns", "curves")}
    named |= {"controls": whole["controls"], "times": whole["options"]["time"]}
    return flat({part: named[part] for part in parts or named})


def network_of(files, kind, name="pumped"):
    if kind == "command":
        return {"INP": files / f"inputs/{name}.inp", "CRS": CRS}
    return {part: stored(files, kind, name, part) for part in NETWORK}


def tables_of(files, kind, study):
    return {"FRONT": stored(files, kind, study, "front"), "SOLUTIONS": stored(files, kind, study, SOLUTIONS[study])}


def rows_in(path, solution=None):
    """A stored table as GDAL reads it. Names are cut as in a shapefile, so that they are the same in every format."""

    def number(value):
        try:
            return float(value)
        except (TypeError, ValueError):
            return value

    rows = [{name[:10]: number(value) for name, value in row.items()} for row in rows_of(QgsVectorLayer(str(path)))]
    assert rows
    return [row for row in rows if solution in (None, row.get("solution"))]


def pipes_of(model):
    return {
        name: (pipe.start_node_name, pipe.end_node_name, round(pipe.diameter * 1000), pipe.roughness)
        for name, pipe in model.pipes()
        if pipe.initial_status.name != "Closed"
    }


def built(files, changes):
    """The original with a solution's rows applied, by WNTR alone."""
    model = read(files / "inputs/pumped.inp")
    for row in changes:
        pipe, action, size = model.get_link(row["pipe"]), row.get("action"), row["diameter_m"] / 1000
        if row.get("device") == "valve":
            pipe.initial_status = "Closed"
        elif action == "parallel" and size:
            ends = pipe.start_node_name, pipe.end_node_name
            model.add_pipe(f"{pipe.name}_parallel", *ends, pipe.length, size, row["roughness"])
        elif action and size:
            pipe.diameter, pipe.roughness, pipe.initial_status = size, row["roughness"], "Open"
        elif action == "optional":
            model.remove_link(pipe.name)
    return model


@pytest.mark.parametrize("kind", ["gpkg", "shp"])
@pytest.mark.parametrize("name", ["pumped", "gallons"])
def test_stored_layers_export_the_whole_model(run, files, tmp_path, name, kind):
    run("exportinp", **network_of(files, kind, name), OUTPUT_INP=tmp_path / "exported.inp")
    original, exported = read(files / f"inputs/{name}.inp"), read(tmp_path / "exported.inp")
    assert {control["type"] for control in original.to_dict()["controls"]} == {"simple", "rule"}
    assert contents(exported) == pytest.approx(contents(original))
    assert exported.options.hydraulic.inpfile_units == original.options.hydraulic.inpfile_units
    before, after = heads(original, tmp_path), heads(exported, tmp_path)
    assert list(after.index) == list(before.index)
    assert after[before.columns].to_numpy() == pytest.approx(before.to_numpy(), abs=1e-3)


@each_kind
@each_study
def test_every_stored_solution_is_extracted_by_its_number(run, files, tmp_path, study, kind):
    tables, original = tables_of(files, kind, study), read(files / "inputs/pumped.inp")
    outputs = dict.fromkeys(("OUTPUT_NODES", "DMAS"), "TEMPORARY_OUTPUT") | {"OUTPUT_INP": tmp_path / "one.inp"}
    for row in (row for row in rows_in(tables["FRONT"]) if row["solution"]):
        number = int(row["solution"])
        got = run("extractsolution", **network_of(files, kind), **tables, **outputs, RULE=BY_NUMBER, SOLUTION=number)
        model = read(tmp_path / "one.inp")
        assert got["CHOSEN_SOLUTION"] == number
        assert pipes_of(model) == pipes_of(built(files, rows_in(tables["SOLUTIONS"], number)))
        assert contents(model, "controls", "patterns", "curves") == contents(original, "controls", "patterns", "curves")
        if study == "sectorize":
            members, districts = rows_in(stored(files, kind, study, "membership"), number), rows_of(got["DMAS"])
            assert {node["id"]: node["dma"] for node in rows_of(got["OUTPUT_NODES"])} == {
                member["node"]: member["dma"] for member in members
            }
            assert len(districts) == row["dmas"]
            # These were not the defaults, so they can only have come from the front.
            assert sum(district["connections"] for district in districts) == pytest.approx(row["connection"], abs=2)
            assert sum(district["leakage_m3_day"] for district in districts) == pytest.approx(row["leakage_m3"], 0.02)


def test_the_stored_designs_lay_and_leave_out_optional_and_parallel_pipes(run, files):
    for kind in KINDS:
        found = {(row["action"], row["diameter_m"] > 0) for row in rows_in(stored(files, kind, "design", "designs"))}
        assert found >= {(action, is_laid) for action in ("optional", "parallel") for is_laid in (True, False)}


@each_kind
@each_study
def test_the_knee_the_cheapest_and_the_best_within_a_budget_are_found(run, files, tmp_path, study, kind):
    tables, outlay = tables_of(files, kind, study), "cost" if study == "design" else "investment"
    front = sorted((row for row in rows_in(tables["FRONT"]) if row["solution"]), key=lambda row: row[outlay])
    best = min(front[:-1], key=lambda row: -row["network_re"] if study == "design" else row["total_cost"])
    (knee,) = {row["solution"] for row in rows_in(tables["SOLUTIONS"]) if row["knee"]}
    for given, expected in (
        ({"RULE": KNEE}, knee),
        ({"FRONT": None}, knee),
        ({"RULE": CHEAPEST}, front[0]["solution"]),
        ({"RULE": WITHIN_BUDGET, "BUDGET": front[-1][outlay] - 1}, best["solution"]),
    ):
        got = run("extractsolution", **network_of(files, kind), **tables | given, OUTPUT_INP=tmp_path / "one.inp")
        assert got["CHOSEN_SOLUTION"] == expected, given
        assert pipes_of(read(tmp_path / "one.inp")) == pipes_of(built(files, rows_in(tables["SOLUTIONS"], expected)))


@each_kind
@each_study
def test_stored_solutions_are_assessed_with_their_sizes_and_closures(run, files, study, kind):
    tables, network = tables_of(files, kind, study), network_of(files, kind)
    got = run("assess", **network, SOLUTIONS=tables["SOLUTIONS"], INDICATORS="TEMPORARY_OUTPUT")
    front, indicators = rows_in(tables["FRONT"]), rows_of(got["INDICATORS"])
    assert [row["solution"] for row in indicators] == [row["solution"] for row in front]
    assert [row["cost"] for row in indicators] == pytest.approx(
        [row.get("investment", row.get("cost")) for row in front]
    )
    assert all(row["knee"] for row in rows_in(tables["SOLUTIONS"], got["CHOSEN_SOLUTION"]))
    for row in (row for row in indicators if row["solution"] in (got["CHOSEN_SOLUTION"], front[-1]["solution"])):
        alone = mainsmith.assess(built(files, rows_in(tables["SOLUTIONS"], row["solution"]))).tables["indicators"]
        for name in ("network_resilience", "isolation_satisfaction", "hydrant_satisfaction"):
            assert row[name] == pytest.approx(alone[name][0], abs=1e-3), name


@each_study
def test_one_front_stored_in_three_formats_equals_its_bare_objectives(run, files, tmp_path, study):
    fronts = [str(stored(files, kind, study, "front")) for kind in KINDS]
    columns = ["cost", "network_resilience"] if study == "design" else ["total_cost", "resilience_deviation"]
    reference = tmp_path / "objectives.csv"
    pandas.read_csv(fronts[-1])[["solution", *columns]].to_csv(reference, index=False)
    metrics = rows_of(run("comparefronts", FRONTS=fronts, REFERENCE=reference, METRICS="TEMPORARY_OUTPUT")["METRICS"])
    assert [row["solutions"] for row in metrics] == [sum(row["solution"] > 0 for row in rows_in(fronts[0]))] * 3
    assert [row["hypervolume_ratio"] for row in metrics] == pytest.approx([1] * 3, abs=1e-4)
    assert [row["generational_distance"] for row in metrics] == pytest.approx([0] * 3, abs=1e-4)


@pytest.fixture
def project(run, files):
    assert QgsProject.instance().read(str(files / "project.qgs"))
    return QgsProject.instance()


def test_the_layers_of_a_stored_project_are_valid_and_every_feature_is_drawn(project, files):
    layers = list(project.mapLayers().values())
    assert {Path(layer.source().split("|")[0]) for layer in layers} == set(files.glob("gpkg/*/*.gpkg"))
    for layer in layers:
        assert layer.isValid(), layer.name()
        assert layer.featureCount(), layer.name()
        if layer.isSpatial():
            renderer, context = layer.renderer().clone(), QgsRenderContext()
            assert (renderer.type(), layer.crs().authid()) == ("RuleRenderer", CRS), layer.name()
            context.expressionContext().appendScope(layer.createExpressionContextScope())
            renderer.startRender(context, layer.fields())
            for feature in layer.getFeatures():
                context.expressionContext().setFeature(feature)
                assert renderer.willRenderFeature(feature, context), layer.name()
            renderer.stopRender(context)


@each_study
def test_a_stored_front_leads_to_its_solutions_and_network_as_a_new_one_does(run, project, files, tmp_path, study):
    """The explorer follows these properties, so a study that marks its layers otherwise strands old projects."""

    def origin_of(layer):
        return json.loads(layer.customProperty("mainsmith/network"))

    def marked(key, value):
        assert value, key
        layers = project.mapLayers().values()
        found = (layer for layer in layers if layer.customProperty(f"mainsmith/{key}") == value)
        return {layer.customProperty("mainsmith/role"): layer for layer in found}

    (front,), table = project.mapLayersByName(f"{study} front"), SOLUTIONS[study].upper()
    origin, solutions = origin_of(front), marked("study", front.customProperty("mainsmith/study"))[table]
    got = run("extractsolution", **origin, FRONT=front.id(), SOLUTIONS=solutions.id(), OUTPUT_INP=tmp_path / "one.inp")
    changes = rows_in(stored(files, "gpkg", study, table), got["CHOSEN_SOLUTION"])
    assert pipes_of(read(tmp_path / "one.inp")) == pipes_of(built(files, changes))

    outputs = {name: into_project("TEMPORARY_OUTPUT") for name in ("FRONT", table)}
    new = run(study, **origin, EVALUATIONS=5000, FRONT_SIZE=2, **outputs)
    assert marked("study", new["FRONT"].customProperty("mainsmith/study")) == {name: new[name] for name in outputs}
    assert origin.items() <= origin_of(new["FRONT"]).items()
    if study == "design":
        project.removeMapLayer(marked("solutions", solutions.id())["INDICATORS"])
        again = run("assess", **origin, SOLUTIONS=solutions.id(), INDICATORS=into_project("TEMPORARY_OUTPUT"))
        assert marked("solutions", solutions.id())["INDICATORS"] is again["INDICATORS"]


@pytest.mark.parametrize("name", ["size_and_assess", "sectorize_and_assess"])
def test_a_stored_model_is_valid_and_runs(run, files, name):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(files / f"models/{name}.model3"))
    assert model.validate() == (True, [])
    outputs = {item.name(): "TEMPORARY_OUTPUT" for item in model.destinationParameterDefinitions()}
    limit = 0.1 if name.startswith("size") else 2
    results = run(model, INP=files / "inputs/pumped.inp", CRS=CRS, TIME_LIMIT=limit, **outputs)
    results = {key.split(":")[-1].lower(): results[key] for key in outputs}
    assert Path(results.pop("report")).stat().st_size
    assert [key for key, layer in results.items() if not layer.featureCount()] == []
    assert [row["solution"] for row in rows_of(results["indicators"])] == [
        row["solution"] for row in rows_of(results["front"])
    ]
