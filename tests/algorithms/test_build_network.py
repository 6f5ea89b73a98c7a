import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from mainsmith.benchmarks.cases import SHARED
from mainsmith.tests.support import epanet_heads, memory_layer, needs_shared, rows_of

OUTPUTS = dict.fromkeys(("OUTPUT_PIPES", "OUTPUT_NODES", "PROBLEMS"), "memory:")
MAINS = [
    ("LineString(0 0, 400 0)", 7, 8, "Cast Iron"),
    ("LineString(100 0.3, 100 200)", 7, 6, "pvc"),  # a tee, a little short
    ("LineString(100.2 200, 300 200, 300 -100)", 9, 4, "pvc"),  # it crosses the first main
    ("LineString(0 300, 50 300)", 10, 4, "pvc"),  # an island
]


@pytest.fixture
def raw(run, tmp_path):
    terrain = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "terrain.tif"), 50, 50, 1, gdal.GDT_Float32)
    terrain.SetGeoTransform((-5, 10, 0, 350, 0, -10))
    terrain.GetRasterBand(1).WriteArray(np.tile(100 + np.arange(50.0), (50, 1)))
    del terrain
    return {
        "PIPES": memory_layer("LineString", "mains", "ID:integer PIPESIZE:integer PIPEMAT:string", MAINS, crs=""),
        "SOURCES": memory_layer("Point", "towers", "id:string", [("Point(0 -20)", "tower")], crs=""),
        "CUSTOMERS": memory_layer(
            "Point", "homes", "demand_lps:double", [("Point(175 10)", 2.0), ("Point(390 -9)", None)], crs=""
        ),
        "TERRAIN": tmp_path / "terrain.tif",
    }


def test_tees_are_split_crossings_are_not_and_all_else_is_attached(run, raw):
    built = run("buildnetwork", **raw, DIAMETER_UNIT=3, CUSTOMER_DEMAND=0.3, **OUTPUTS)
    pipes, nodes = ({row["id"]: row for row in rows_of(built[name])} for name in ("OUTPUT_PIPES", "OUTPUT_NODES"))
    assert {name: round(row["length_m"]) for name, row in pipes.items()} == {
        "7-1": 100,
        "7-2": 300,
        "7-3": 200,
        "9": 500,
        "tower-feed": 20,
    }
    assert [pipes["7-2"][name] for name in ("diameter_mm", "roughness", "main_id")] == [pytest.approx(203.2), 100, "7"]
    tee, far_end = nodes[pipes["7-2"]["from_node"]], nodes[pipes["7-2"]["to_node"]]
    assert (tee["elevation_m"], far_end["elevation_m"], nodes["tower"]["head_m"], len(nodes)) == (110, 140, 140, 6)
    assert (tee["demand_lps"], far_end["demand_lps"], tee["connections"]) == pytest.approx(
        (1.5 + 0.01, 0.5 + 0.29, 1), abs=1e-3
    )
    assert [(row["kind"], row["id"]) for row in rows_of(built["PROBLEMS"])] == [("island", "10")]


def test_inches_are_never_guessed(run, raw):
    with pytest.raises(QgsProcessingException, match="Set DIAMETER_UNIT"):
        run("buildnetwork", **raw)


def test_materials_add_to_the_usual_values(run, raw, tmp_path):
    (tmp_path / "materials.csv").write_text("material,roughness\ncast iron,90\n")
    built = run("buildnetwork", **raw, DIAMETER_UNIT=3, MATERIALS=tmp_path / "materials.csv", **OUTPUTS)
    assert {row["material"]: row["roughness"] for row in rows_of(built["OUTPUT_PIPES"])[:4]} == {
        "Cast Iron": 90,
        "pvc": 145,
    }


@needs_shared
@pytest.mark.parametrize("algorithm", ["exportinp", "buildnetwork"])
@pytest.mark.parametrize("kind", ["", "disconnected_"])
def test_the_layers_of_ky4_give_the_heads_of_its_model(run, tmp_path, algorithm, kind):
    nodes, sources = ("NODES", "RESERVOIRS") if algorithm == "exportinp" else ("CUSTOMERS", "SOURCES")
    files = {
        "PIPES": f"{kind}pipes",
        "PUMPS": f"{kind}pumps",
        "TANKS": "tanks",
        nodes: "junctions",
        sources: "reservoirs",
    }
    (tmp_path / "operations.csv").write_text("section,text\nPATTERNS,1 0.33\nOPTIONS,ACCURACY 0.0001\n")
    layers = {name: SHARED / "gis" / "ky4" / f"ky4_{file}.geojson" for name, file in files.items()}
    run(algorithm, **layers, OPERATIONS=tmp_path / "operations.csv", OUTPUT_INP=tmp_path / "ky4.inp")
    ours, theirs = (epanet_heads(folder / "ky4.inp", 0)[0] for folder in (tmp_path, SHARED / "networks"))
    named = [name for name in theirs if "Pump" not in name]
    assert [ours[name] for name in named] == pytest.approx([theirs[name] for name in named], abs=0.01)


@needs_shared
def test_micropolis_runs_through_all_three_jobs(run):
    folder = SHARED / "gis" / "micropolis"
    files = {
        "PIPES": "watermains_v0.shp",
        "SOURCES": "watertower_v1.shp",
        "CUSTOMERS": "water_nodes_v0.shp",
        "TERRAIN": "elevation.tif",
    }
    built = run(
        "buildnetwork",
        **{name: folder / file for name, file in files.items()},
        DIAMETER_UNIT=3,
        MAP_UNIT=1,
        TERRAIN_UNIT=1,
        **OUTPUTS,
    )
    network = {"PIPES": built["OUTPUT_PIPES"], "NODES": built["OUTPUT_NODES"]}
    assert sum(row["connections"] or 0 for row in rows_of(network["NODES"])) == 1166
    assert "island" not in {row["kind"] for row in rows_of(built["PROBLEMS"])}
    assert run("checknetwork", **network)["ERRORS"] == 0
    search = {"EVALUATIONS": 3000, "FRONT_SIZE": 5}
    assert run("design", **network, **search)["SOLUTION_COUNT"] > 1
    assert run("sectorize", **network, **search, MIN_CONNECTIONS=200)["CHOSEN_DMAS"] > 1
    assessed = run(
        "assess",
        **network,
        ISOLATION_VALVES=folder / "valves_v0.shp",
        HYDRANTS=folder / "hydrants_v1.shp",
        OUTPUT_HYDRANTS="memory:",
    )
    assert assessed["OUTPUT_HYDRANTS"].featureCount() == 52
    assert 0.8 < assessed["ISOLATION_SATISFACTION"] < 1


def test_a_simulation_that_never_advances_is_reported(run, tmp_path):
    (tmp_path / "hunting.inp").write_text(
        "[JUNCTIONS]\nA 0 5\n[RESERVOIRS]\nR 50\n[TANKS]\nT 20 2 0 4 0.3 0\n[PIPES]\nin R T 100 150 120\n"
        "out T A 100 150 120\n[CONTROLS]\nLINK in OPEN IF NODE T BELOW 1.9\nLINK in CLOSED IF NODE T ABOVE 2.1\n"
        "[TIMES]\nDURATION 24\n[OPTIONS]\nUNITS LPS\n"
    )
    checked = run("checknetwork", INP=tmp_path / "hunting.inp", PROBLEMS="memory:")
    assert [(row["kind"], row["id"]) for row in rows_of(checked["PROBLEMS"])] == [("never advances", "T")]
