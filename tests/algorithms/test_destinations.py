"""Nothing of the user's is lost, whatever an output names and whatever fails."""

import errno
import os
import re
import sqlite3
import tempfile
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProcessingException, QgsProject, QgsVectorLayer

from mainsmith.algorithms import outputs
from mainsmith.scripts.headless import Recorder, into_project
from mainsmith.tests.postgis import running_server
from mainsmith.tests.support import PUMPED

MODEL = {"INP": PUMPED, "CRS": "EPSG:25830"}
LAYERS = ("PIPES", "NODES", "OPERATIONS")


@pytest.fixture(scope="module")
def server():
    with running_server() as started:
        yield started


@pytest.fixture
def database(server, run):
    """Our three layers as tables of one schema."""
    server.sql("SET client_min_messages = error; DROP SCHEMA IF EXISTS water CASCADE; CREATE SCHEMA water")
    run("importinp", **MODEL, **{f"OUTPUT_{name}": table(server, name.lower()) for name in LAYERS})
    return server


@pytest.fixture(autouse=True)
def refuge(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("refuge")))


def table(server, name, **details):
    return "postgres://" + server.table(name, **{"schema": "water", **details})


def tables_in(server):
    names = server.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'water'")
    return {name: int(server.sql(f'SELECT count(*) FROM water."{name}"')[0]) for name in names}


def network_in(server):
    return {name: table(server, name.lower(), geometry="(geom)" * (name != "OPERATIONS")) for name in LAYERS}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failure_of(run, algorithm, **parameters):
    with pytest.raises(QgsProcessingException) as failure:
        run(algorithm, **parameters)
    assert not re.search("Traceback|horse|s3/", str(failure.value))
    return str(failure.value)


def test_tables_of_one_schema_are_written_replaced_and_read_without_a_word_of_the_password(run, database, tmp_path):
    log, before = Recorder(), tables_in(database)
    assert (before["pipes"], before["nodes"], len(before)) == (16, 14, 3)
    for _ in range(2):
        mapped = into_project(table(database, "mapped", geometry="(geom) key='id'"))
        checked = run("checknetwork", log, **network_in(database), OUTPUT_NODES=mapped, REPORT=tmp_path / "report.html")
    layer = checked["OUTPUT_NODES"]
    assert (layer.providerType(), layer.featureCount(), layer.crs().authid()) == ("postgres", 14, "EPSG:25830")
    assert tables_in(database) == before | {"mapped": 14}
    properties = [str(layer.customProperty(key)) for key in layer.customPropertyKeys()]
    said = "\n".join([*log.lines, *properties, layer.id(), checked["FINDING"], (tmp_path / "report.html").read_text()])
    assert "No problem was found in A made-up village" in said
    assert not re.search("horse|s3/|cr.et-", said)


def test_an_input_table_is_never_an_output_by_any_address(run, database):
    before, network = tables_in(database), network_in(database)
    through_ogr = "PG:" + database.table("").split(" table=")[0] + "|layername=water.nodes"
    query = database.table("(SELECT * FROM water.nodes)", schema="").replace("table=", "key='id' table=")
    for nodes, output in (
        (network["NODES"], table(database, "nodes")),
        (network["NODES"], table(database, "nodes", host="localhost").replace("postgres://", "postgis:")),
        (QgsVectorLayer(through_ogr, "nodes", "ogr"), table(database, "nodes")),
        (QgsVectorLayer(query, "nodes", "postgres"), table(database, "nodes")),
    ):
        message = failure_of(run, "assess", **network | {"NODES": nodes}, SEGMENTS=output)
        assert "SEGMENTS would overwrite the table water.nodes, which is also NODES" in message
    twice = {"SEGMENTS": table(database, "result"), "INDICATORS": table(database, "result", host="localhost")}
    assert "water.result, which is also INDICATORS" in failure_of(run, "assess", **network, **twice)
    assert tables_in(database) == before


def test_a_table_that_cannot_be_written_is_found_before_the_work(run, database, monkeypatch):
    monkeypatch.setattr(outputs.Outputs, "network", lambda *_: pytest.fail("the work was done"))
    database.sql("CREATE VIEW water.wide AS SELECT * FROM water.pipes")
    for output, reason in (
        (table(database, "pipes"), "a view or another table depends on it"),
        (table(database, "wide"), "not a plain table"),
        (table(database, "pipes", schema="absent"), "no such schema"),
        (table(database, "other", password="wrong-horse"), "cannot be reached"),
    ):
        assert reason in failure_of(run, "importinp", **MODEL, OUTPUT_PIPES=output)
    assert "NODES" in failure_of(run, "checknetwork", **network_in(database) | {"NODES": table(database, "absent")})


def test_a_cancelled_run_loads_its_table(run, database, monkeypatch):
    log, network = Recorder(), outputs.Outputs.network
    monkeypatch.setattr(outputs.Outputs, "network", lambda *given: (log.cancel(), network(*given)))
    run("importinp", log, **MODEL, OUTPUT_PIPES=into_project(table(database, "kept"), "Kept"))
    QgsProject.instance().removeAllMapLayers()
    QgsApplication.processEvents()
    (layer,) = QgsProject.instance().mapLayersByName("Kept")
    assert (layer.isValid(), layer.providerType(), layer.featureCount()) == (True, "postgres", 16)


def refuse_to_move(monkeypatch, name, from_the_start):
    """As Windows does with a file that is open."""
    replace = os.replace

    def guarded(source, target):
        if Path(source).name == name and not Path(source).parent.name.startswith("."):
            if from_the_start or source != target:
                raise PermissionError(errno.EACCES, "The file is in use", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


def test_tables_are_put_back_when_a_file_cannot_be_replaced(run, database, tmp_path, monkeypatch):
    (tmp_path / "nodes.gpkg").write_text("earlier")
    database.sql("DELETE FROM water.pipes WHERE id <> 'p1'")
    refuse_to_move(monkeypatch, "nodes.gpkg", from_the_start=False)
    places = {"OUTPUT_PIPES": table(database, "pipes"), "OUTPUT_NODES": tmp_path / "nodes.gpkg"}
    new = re.search(r"water\.(pipes_new_\w+)", failure_of(run, "importinp", **MODEL, **places))[1]
    assert {name: count for name, count in tables_in(database).items() if "pipes" in name} == {"pipes": 1, new: 16}


@pytest.mark.parametrize("from_the_start", [True, False])
def test_an_open_file_leaves_the_earlier_set_whole(run, tmp_path, monkeypatch, from_the_start):
    places = {"OUTPUT_PIPES": tmp_path / "a.shp", "OUTPUT_NODES": tmp_path / "b.shp"}
    run("importinp", **MODEL, **places)
    before = contents(tmp_path)
    refuse_to_move(monkeypatch, "b.dbf", from_the_start)
    message = failure_of(run, "importinp", INP=PUMPED, CRS="EPSG:32632", **places)
    assert "b.dbf: The file is in use" in message
    assert contents(tmp_path) == before
    saved = re.search(r"The new files are in (.+)\.", message)
    assert bool(saved) != from_the_start
    if saved:
        assert QgsVectorLayer(f"{saved[1]}/b.shp").crs().authid() == "EPSG:32632"


def test_a_folder_that_goes_away_during_the_work_does_not_cost_the_result(run, tmp_path, monkeypatch):
    network = outputs.Outputs.network
    monkeypatch.setattr(outputs.Outputs, "network", lambda *given: ((tmp_path / "out").touch(), network(*given)))
    message = failure_of(run, "importinp", **MODEL, OUTPUT_PIPES=tmp_path / "out" / "pipes.gpkg")
    assert QgsVectorLayer(re.search(r"are in (.+)\.", message)[1] + "/pipes.gpkg").featureCount() == 16


@pytest.mark.parametrize(
    "stored, source, output",
    [
        ("n.gpkg", "{}/n.gpkg", "{}/n"),
        ("n.gpkg", "{}/n.gpkg", "ogr:{}/n.gpkg"),
        ("n.gpkg", "{}/n.gpkg", "{}/link.gpkg"),
        ("n.gpkg", "{}/n.gpkg", "{}/n.gpkg|layername=N"),
        ("n.gpkg", "{}/link.gpkg", "ogr:dbname='{}/n.gpkg' table=\"n\" (geom)"),
        ("n.shp", "{}/n.shp", "{}/n.dbf"),
        ("n.csv", "delimitedtext://file://{}/n.csv?type=csv&xField=elevation_m&yField=demand_lps", "{}/n.csv"),
        ("n.sqlite", "{}/n.sqlite", "spatialite:dbname='{}/n.sqlite' table=\"n\" (geom)"),
    ],
)
def test_an_input_file_is_never_an_output_by_any_name(run, tmp_path, stored, source, output):
    pipes = run("importinp", **MODEL, OUTPUT_PIPES="memory:", OUTPUT_NODES=tmp_path / stored)["OUTPUT_PIPES"]
    os.link(tmp_path / stored, tmp_path / "link.gpkg")
    message = failure_of(run, "assess", PIPES=pipes, NODES=source.format(tmp_path), SEGMENTS=output.format(tmp_path))
    assert "which is also NODES" in message


def test_the_file_behind_a_virtual_layer_is_an_input(run, tmp_path):
    stored = run("importinp", **MODEL, OUTPUT_PIPES="memory:", OUTPUT_NODES=into_project(tmp_path / "n.gpkg", "kept"))
    view = QgsVectorLayer("?query=SELECT * FROM kept", "view", "virtual")
    message = failure_of(run, "assess", PIPES=stored["OUTPUT_PIPES"], NODES=view, SEGMENTS=tmp_path / "n.gpkg")
    assert "which is also NODES" in message


def test_tables_go_beside_the_inputs_in_their_geopackage(run, tmp_path):
    def place(name):
        return f"ogr:dbname='{tmp_path}/all.gpkg' table=\"{name}\" (geom)"

    stored = run("importinp", **MODEL, **{f"OUTPUT_{name}": place(name.lower()) for name in LAYERS})
    for _ in range(2):
        checked = run("checknetwork", **{name: stored[f"OUTPUT_{name}"] for name in LAYERS}, OUTPUT_NODES=place("map"))
    assert checked["OUTPUT_NODES"].featureCount() == 14
    names = sqlite3.connect(tmp_path / "all.gpkg").execute("SELECT table_name FROM gpkg_contents").fetchall()
    assert sorted(names) == [("map",), ("nodes",), ("operations",), ("pipes",)]
