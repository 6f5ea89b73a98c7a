"""The same small network, as different tools and people store it."""

import re

import pytest
from qgis.core import (
    QgsApplication,
    QgsExpressionContextUtils,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
)

import mainsmith
from mainsmith.layers.source import Source
from mainsmith.scripts.headless import Recorder
from mainsmith.tests.support import TOWN, memory_layer, rows_of

LINES = ("LineString(500000 4000000, 500300 4000000)", "LineString(500300 4000000, 500300 4000400)")
POINTS = ("Point(500000 4000000)", "Point(500300 4000000)", "Point(500300 4000400)")
NODE_FIELDS = "id:string type:string elevation_m:double demand_lps:double head_m:double"
PIPE_FIELDS = "id:string diameter_mm:double roughness:double length_m:double"
NODES = [
    (POINTS[0], "R", "reservoir", None, None, 60),
    (POINTS[1], "A", "junction", 10, 2, None),
    (POINTS[2], "B", "junction", 12, 3, None),
]
PIPES = [(LINES[0], "1", 150, 120, None), (LINES[1], "2", 100, 120, None)]


def ours(nodes=NODES, pipes=PIPES, pipe_fields=PIPE_FIELDS, kind="LineString", crs="EPSG:25830"):
    return {
        "NODES": memory_layer("Point", "nodes", NODE_FIELDS, nodes),
        "PIPES": memory_layer(kind, "mains", pipe_fields, pipes, crs),
    }


def exported(run, tmp_path, feedback=None, **parameters):
    return mainsmith.read_inp(run("exportinp", feedback, **parameters, OUTPUT_INP=tmp_path / "out.inp")["OUTPUT_INP"])


def assert_is_the_network(network):
    assert [(node.elevation_m, node.demand_lps) for node in network.nodes] == [
        pytest.approx(pair, abs=1e-3) for pair in ((10, 2), (12, 3), (60, 0))
    ]
    assert [link[4:7] for link in network.links] == [
        pytest.approx(sizes, rel=1e-3) for sizes in ((300, 150, 120), (400, 100, 120))
    ]
    assert [ends.tolist() for ends in network.ends] == [[2, 0], [0, 1]]


TOOLS = {
    "Gusnet": (
        "name diameter roughness length initial_status check_valve",
        [("1", 150, 120, None, "OPEN", 0), ("2", 100, 120, None, None, None)],
        "name elevation base_demand demand_pattern",
        [("A", 10, 2, "1 1.5"), ("B", 12, 3, None)],
        "name base_head",
    ),
    "WNTR": (
        "name start_node_name end_node_name diameter roughness length initial_status check_valve",
        [("1", "R", "A", 0.15, 120, 300, "Open", 0), ("2", "A", "B", 0.1, 120, 400, "Open", 0)],
        "name elevation base_demand",
        [("A", 10, 0.002), ("B", 12, 0.003)],
        "name base_head",
    ),
    "QGISRed": (
        "Id Length Diameter RoughCoeff LossCoeff IniStatus Material",
        [("1", 300, 150, 120, 0, None, "PVC"), ("2", 400, 100, 120, 0, "OPEN", "CI")],
        "Id Elevation BaseDem IdPattDem",
        [("A", 10, 2, None), ("B", 12, 3, None)],
        "Id TotalHead",
    ),
    "QWater": (
        "DC_ID NODE1 NODE2 LENGTH DIAMETER ROUGHNESS MINORLOSS STATUS",
        [("1", "R", "A", 300, 150, 120, 0, "OPEN"), ("2", "A", "B", 400, 100, 120, 0, "OPEN")],
        "DC_ID ELEVATION DEMAND PATTERN",
        [("A", 10, 2, ""), ("B", 12, 3, "")],
        "DC_ID HEAD",
    ),
    "QEPANET": (
        "id length diameter roughness minor_loss status",
        [("1", 300, 150, 120, 0, "Open"), ("2", 400, 100, 120, 0, "Open")],
        "id elev_dem delta_z demand",
        [("A", 11, -1, 2), ("B", 12, None, 3)],
        "id elev_dem",
    ),
    "Giswater": (
        "arc_id node_1 node_2 custom_length custom_dint custom_roughness status",
        [("1", "R", "A", None, 150, 120, "OPEN"), ("2", "A", "B", 400, 100, 120, "OPEN")],
        "node_id elevation depth demand",
        [("A", 11.5, 1.5, 2), ("B", 12, None, 3)],
        "node_id head",
    ),
}


def stored(folder, suffix, kind, name, fields, shapes, rows):
    typed = " ".join(
        f"{field}:{'string' if any(isinstance(row[at], str) for row in rows) else 'double'}"
        for at, field in enumerate(fields.split())
    )
    layer = memory_layer(kind, name, typed, [(shape, *row) for shape, row in zip(shapes, rows)])
    if not suffix:
        return layer
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(suffix)
    QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(folder / f"{name}.{suffix}"), QgsProject.instance().transformContext(), options
    )
    return folder / f"{name}.{suffix}"


def layers_of(tool, folder, suffix=""):
    pipe_fields, pipes, node_fields, nodes, source_fields = TOOLS[tool]
    return {
        "PIPES": stored(folder, suffix, "LineString", "pipes", pipe_fields, LINES, pipes),
        "NODES": stored(folder, suffix, "Point", "junctions", node_fields, POINTS[1:], nodes),
        "RESERVOIRS": stored(folder, suffix, "Point", "reservoirs", source_fields, POINTS, [("R", 60)]),
    }


@pytest.mark.parametrize("suffix", ["", "gpkg", "shp", "geojson"])
@pytest.mark.parametrize("tool", TOOLS)
def test_other_tools_layers(run, tmp_path, tool, suffix):
    log = Recorder()
    assert_is_the_network(exported(run, tmp_path, log, **layers_of(tool, tmp_path, suffix)))
    assert any(re.search(r"pipes +\| \w+ +\| diameter_mm", line) for line in log.lines)


def test_gusnets_project_units_tanks_pumps_and_valves(run, tmp_path):
    QgsExpressionContextUtils.setProjectVariables(
        QgsProject.instance(), {"gusnet_flow_unit": "GPM", "gusnet_headloss_formula": "H-W"}
    )
    layers = layers_of("Gusnet", tmp_path)
    layers["TANKS"] = stored(
        tmp_path,
        "",
        "Point",
        "tanks",
        "name elevation init_level min_level max_level tank_diameter",
        ["Point(500600 4000000)"],
        [("T", 100, 10, 0, 20, 50)],
    )
    layers["PUMPS"] = stored(
        tmp_path,
        "",
        "LineString",
        "pumps",
        "name pump_type power pump_curve",
        ["LineString(500300 4000000, 500600 4000000)"],
        [("U", "HEAD", 5, "[(0, 40), (10, 30)]")],
    )
    layers["VALVES"] = stored(
        tmp_path,
        "",
        "LineString",
        "valves",
        "name valve_type diameter pressure_setting",
        LINES[1:],
        [("V", "PRV", 4, 43.33)],
    )
    network = exported(run, tmp_path, **layers)
    assert (
        network.nodes[0].demand_lps,
        network.nodes[3].head_m,
        network.links[3].setting,
        network.links[3].diameter_mm,
    ) == pytest.approx((0.12618, 33.528, 30.48, 101.6), rel=1e-4)
    assert list(network.operations.patterns.values()) == [[1, 1.5]]
    assert network.operations.curves[network.links[2].curve][1] == pytest.approx((0.6309, 9.144), rel=1e-4)


def test_a_pump_drawn_as_a_point_goes_between_its_pipes(run, tmp_path):
    pumps = stored(tmp_path, "", "Point", "pumps", "DC_ID ELEVATION PROPERTIES", POINTS[1:], [("U", 10, "POWER 4")])
    network = exported(run, tmp_path, **ours(nodes=NODES[::2]), PUMPS=pumps)
    assert [link[1:4] for link in network.links] == [
        ("R", "U", "pipe"),
        ("U_out", "B", "pipe"),
        ("U", "U_out", "pump"),
    ]
    assert network.links[2].power_kw == 4


@pytest.mark.parametrize(
    "kind, second",
    [
        ("MultiLineString", "MultiLineString((500300 4000200, 500300 4000400), (500300 4000000, 500300 4000200))"),
        ("LineStringZM", "LineStringZM(500300 4000000 5 1, 500300 4000400 9 2)"),
        ("CompoundCurve", "CompoundCurve(CircularString(500300 4000000, 500301 4000200, 500300 4000400))"),
    ],
)
def test_geometry_of_any_kind(run, tmp_path, kind, second):
    assert_is_the_network(exported(run, tmp_path, **ours(pipes=[PIPES[0], (second, *PIPES[1][1:])], kind=kind)))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "PROJ:+proj=utm +zone=30 +ellps=GRS80 +units=us-ft"])
def test_lengths_are_measured_on_the_ellipsoid_in_any_crs(run, tmp_path, crs):
    from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsGeometry

    target, pipes = QgsCoordinateReferenceSystem(crs), []
    for wkt, *values in PIPES:
        geometry = QgsGeometry.fromWkt(wkt)
        geometry.transform(
            QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:25830"), target, QgsProject.instance())
        )
        pipes.append((geometry.asWkt(), *values))
    layers = ours(pipes=pipes)
    layers["PIPES"].setCrs(target)
    network = exported(run, tmp_path, **layers)
    assert_is_the_network(network)
    assert network.links[0].length_m == pytest.approx(300 / 0.9996, abs=0.01)


def test_text_numbers_mapped_fields_and_stated_units(run, tmp_path):
    pipes = [(LINES[0], "1", "5,9055", "120", "PVC"), (LINES[1], "2", " 3,937 ", "120,0", "iron")]
    layers = ours(pipes=pipes, pipe_fields="ASSET:string BORE:string C:string type:string")
    network = exported(run, tmp_path, **layers, FIELD_MAP="pipes.id=asset; diameter=BORE [in]; roughness=C")
    assert_is_the_network(network)
    assert [link.id for link in network.links] == ["1", "2"]


def test_coordinates_that_cannot_be_degrees_are_not_taken_as_degrees(run, tmp_path):
    log = Recorder()
    assert_is_the_network(exported(run, tmp_path, log, **ours(crs="EPSG:4326")))
    assert any("Only one of mains and the network has a CRS" in line for line in log.lines)


def test_only_selected_pipes_are_used(run, tmp_path):
    layers = ours()
    QgsProject.instance().addMapLayer(layers["PIPES"]).selectByExpression("id = '1'")
    network = exported(
        run, tmp_path, NODES=layers["NODES"], PIPES=QgsProcessingFeatureSourceDefinition(layers["PIPES"].id(), True)
    )
    assert [node.id for node in network.nodes] == ["A", "R"]


def test_a_selection_keeps_the_order_of_its_layer(run):
    town = run("importinp", INP=TOWN, CRS="EPSG:25830", OUTPUT_PIPES="memory:", OUTPUT_NODES="memory:")
    pipes = QgsProject.instance().addMapLayer(town["OUTPUT_PIPES"])
    pipes.selectByIds(sorted(pipes.allFeatureIds())[::7])
    selection = Source(pipes, QgsProcessingFeatureSourceDefinition(pipes.id(), True))
    assert [feature["id"] for feature in selection.features()] == [row["id"] for row in rows_of(pipes)[::7]]


def test_a_limit_on_features_is_kept(run, tmp_path):
    layers = ours()
    first = QgsProcessingFeatureSourceDefinition(QgsProject.instance().addMapLayer(layers["PIPES"]).id(), True, 1)
    layers["PIPES"].selectAll()
    assert [link.id for link in exported(run, tmp_path, NODES=layers["NODES"], PIPES=first).links] == ["1"]


@pytest.mark.parametrize("destination", ["memory:", "{}.gpkg"])
def test_a_task_needs_nothing_more_of_the_project_once_it_is_prepared(run, tmp_path, destination):
    project, context, log = QgsProject.instance(), QgsProcessingContext(), Recorder()
    context.setProject(project)
    places = {name: destination.format(tmp_path / name) for name in ("PIPES", "NODES")}
    stored = run("importinp", INP=TOWN, CRS="EPSG:25830", **{f"OUTPUT_{name}": place for name, place in places.items()})
    parameters = {name: project.addMapLayer(stored[f"OUTPUT_{name}"]).id() for name in places}
    parameters |= {"OUTPUT_INP": str(tmp_path / "out.inp")}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("mainsmith:exportinp")
    assert algorithm.prepare(parameters, context, log)
    project.clear()
    algorithm.runPrepared(parameters, context, log)
    algorithm.postProcess(context, log)
    assert len(mainsmith.read_inp(tmp_path / "out.inp").links) == 383


def test_odd_ids_and_extra_fields_come_back_and_stay_text(run, tmp_path):
    names = ['=cmd() ;水 "x"', "<script>alert(1)</script> 123e4567-e89b-12d3-a456-426614174000"]
    layers = ours(
        pipes=[(*pipe[:1], name, *pipe[2:], year) for pipe, name, year in zip(PIPES, names, (1962, None))],
        pipe_fields=PIPE_FIELDS + " laid:integer",
    )
    sized = run(
        "design",
        **layers,
        EVALUATIONS=500,
        OUTPUT_PIPES="memory:",
        DESIGNS=tmp_path / "designs.csv",
        OUTPUT_INP=tmp_path / "out.inp",
    )
    assert [(row["id"], row["laid"]) for row in rows_of(sized["OUTPUT_PIPES"])] == list(zip(names, (1962, None)))
    assert "'=cmd()" in (tmp_path / "designs.csv").read_text()
    assert len(mainsmith.read_inp(tmp_path / "out.inp").links) == 2
    run("assess", **layers, SOLUTIONS=tmp_path / "designs.csv", REPORT=tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "<script" not in report
    assert "&lt;script&gt;alert(1)" in report


BAD = {
    "mains has no field 'diameter_mm'": {"pipe_fields": PIPE_FIELDS.replace("diameter_mm", "width")},
    "mains has no source": {"nodes": [(POINTS[0], "R", "junction", 1, 0, None), *NODES[1:]]},
    "nodes, feature 3: junction 'B' is cut off from every source": {"pipes": PIPES[:1]},
    "mains, feature 2: pipe '2' has a length of 0": {"pipes": [PIPES[0], (*PIPES[1][:4], 0)]},
    "mains, feature 2: pipe '2' has no diameter": {"pipes": [PIPES[0], (*PIPES[1][:2], None, 120, None)]},
    "nodes, feature 2: junction 'A' has no elevation": {
        "nodes": [NODES[0], (POINTS[1], "A", "junction", None, 2, None), NODES[2]]
    },
    "pipe '2' ends 3.00 m from the nearest node, 'B'": {
        "pipes": [PIPES[0], ("LineString(500300 4000000, 500300 4000397)", *PIPES[1][1:])]
    },
    "0.1(25)? mm wide.*Set DIAMETER_UNIT": {
        "pipes": [(line, name, size / 1000, 120, None) for line, name, size, *_ in PIPES],
        "pipe_fields": PIPE_FIELDS.replace("_mm", ""),
    },
    "does not suit the H-W formula. Set HEADLOSS": {"pipes": [(*pipe[:3], 0.1, None) for pipe in PIPES]},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gets_one_clear_error_and_nothing_is_written(run, tmp_path, message):
    with pytest.raises(QgsProcessingException, match=message) as failure:
        run("design", **ours(**BAD[message]), FRONT=tmp_path / "front.csv", REPORT=tmp_path / "report.html")
    assert "Traceback" not in str(failure.value)
    assert "\n" not in str(failure.value).strip()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_a_catalogue_under_a_title_as_csv_or_spreadsheet(run, tmp_path, suffix):
    rows = [("Prices 2026", None), (None, None), ("Diameter (mm)", "Cost per m"), ("150", "40,5"), ("100", "27,7")]
    if suffix == "csv":
        (catalogue := tmp_path / "prices.csv").write_text(
            "\n".join(";".join(filter(None, row)) for row in rows), encoding="utf-16"
        )
    else:
        catalogue = stored(tmp_path, suffix, "None", "prices", "a b", [""] * 5, rows)
    assert run("design", **ours(), CATALOGUE=catalogue, EVALUATIONS=500)["LEAST_COST"] == pytest.approx(
        700 / 0.9996 * 27.7, rel=1e-5
    )


def test_check_network_lists_every_problem_at_once(run):
    nodes = [
        *NODES,
        ("Point(500150 4000001)", "C", "junction", 10, 1, None),
        ("Point(500150 4000100)", "D", "junction", None, 1, None),
    ]
    pipes = [
        *PIPES,
        (LINES[1], "3", 100, 120, None),
        ("LineString(500150 4000001, 500150 4000100)", "1", 2, None, None),
    ]
    checked = run("checknetwork", **ours(nodes, pipes), PROBLEMS="memory:")
    problems = rows_of(checked["PROBLEMS"])
    assert {(row["severity"], row["kind"], row["id"]) for row in problems} == {
        ("error", "bad value", "D"),
        ("error", "duplicate ID", "1"),
        ("error", "missing value", "1"),
        ("error", "island", "C"),
        ("warning", "implausible value", "1"),
        ("warning", "duplicate pipe", "3"),
        ("warning", "near miss", "C"),
    }
    assert checked["ERRORS"] == 4
    assert all(row["remedy"] for row in problems)
    assert all(feature.hasGeometry() for feature in checked["PROBLEMS"].getFeatures())


def test_check_network_maps_pressures_and_finds_the_low_ones(run):
    checked = run(
        "checknetwork", **ours(), MIN_PRESSURE=48, PROBLEMS="memory:", OUTPUT_NODES="memory:", OUTPUT_PIPES="memory:"
    )
    assert [(row["kind"], row["id"]) for row in rows_of(checked["PROBLEMS"])] == [("low pressure", "B")]
    assert rows_of(checked["OUTPUT_PIPES"])[1]["velocity_ms"] == pytest.approx(0.382, abs=1e-3)
    assert rows_of(checked["OUTPUT_NODES"])[1]["pressure_m"] == pytest.approx(49.746, abs=2e-3)
