import pytest
from qgis.core import QgsProcessingException

import mainsmith
from mainsmith.benchmarks.cases import SHARED
from mainsmith.tests.support import PUMPED, assert_same_heads, needs_shared, rows_of

LAYERS = ("PIPES", "NODES", "OPERATIONS")
PUBLISHED = sorted([*SHARED.glob("networks/*"), *SHARED.glob("design/*/network.inp")])


def round_trip(run, folder, inp, suffix):
    imported = run(
        "importinp",
        INP=inp,
        **{f"OUTPUT_{name}": folder / f"{name}.{suffix}" if suffix else "memory:" for name in LAYERS},
    )
    return run("exportinp", **{name: imported[f"OUTPUT_{name}"] for name in LAYERS}, OUTPUT_INP=folder / "again.inp")[
        "OUTPUT_INP"
    ]


@pytest.mark.parametrize("suffix", ["", "gpkg", "shp", "geojson"])
def test_inp_to_layers_to_inp_gives_the_same_day(run, tmp_path, suffix):
    folder = tmp_path / "água; 水 =1"
    again = round_trip(run, folder, PUMPED, suffix)
    assert_same_heads(PUMPED, again, tolerance=1e-6)
    assert mainsmith.read_inp(again).links[5].points == ((1200, -400), (1650, -250), (1750, 200))
    assert not list(folder.glob(".*"))


@needs_shared
@pytest.mark.parametrize("inp", PUBLISHED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_published_file_comes_back_with_the_same_heads(run, tmp_path, inp):
    assert_same_heads(inp, round_trip(run, tmp_path, inp, ""))


def test_layers_hold_si_values_under_the_public_names(run):
    imported = run("importinp", INP=PUMPED, CRS="EPSG:25830", OUTPUT_PIPES="memory:", OUTPUT_NODES="memory:")
    assert list(rows_of(imported["OUTPUT_PIPES"])[1].values())[:8] == [
        "rising",
        "pipe",
        "works",
        "square",
        900,
        250,
        120,
        "open",
    ]
    assert list(rows_of(imported["OUTPUT_NODES"])[-1].items())[:6] == [
        ("id", "tower"),
        ("type", "tank"),
        ("elevation_m", 58),
        ("demand_lps", 0),
        ("head_m", 61),
        ("pattern", None),
    ]
    assert imported["OUTPUT_PIPES"].crs().authid() == "EPSG:25830"


def test_an_output_may_not_replace_an_input_or_another_output(run, tmp_path):
    (inp := tmp_path / "model.inp").write_text(PUMPED.read_text())
    with pytest.raises(QgsProcessingException, match="OUTPUT_INP would overwrite model.inp, which is also INP"):
        run("exportinp", INP=inp, OUTPUT_INP=inp)
    with pytest.raises(QgsProcessingException, match="which is also OUTPUT_PIPES"):
        run("importinp", INP=inp, OUTPUT_PIPES=tmp_path / "a.gpkg", OUTPUT_NODES=tmp_path / "a.gpkg")
    assert [path.name for path in tmp_path.iterdir()] == ["model.inp"]
    assert inp.read_text() == PUMPED.read_text()


def test_a_failure_while_writing_leaves_earlier_files_as_they_were(run, tmp_path, monkeypatch):
    from mainsmith.algorithms import outputs

    def fail(network):
        raise mainsmith.MainsmithError("the disk is full")

    (tmp_path / "pipes.gpkg").write_text("good")
    monkeypatch.setattr(outputs, "node_table", fail)
    with pytest.raises(QgsProcessingException, match="the disk is full"):
        run("importinp", INP=PUMPED, OUTPUT_PIPES=tmp_path / "pipes.gpkg", OUTPUT_NODES=tmp_path / "nodes.gpkg")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("pipes.gpkg", "good")]


def test_several_outputs_go_into_one_geopackage(run, tmp_path):
    places = {f"OUTPUT_{name}": f"ogr:dbname='{tmp_path}/all.gpkg' table=\"{name}\" (geom)" for name in LAYERS[:2]}
    assert [layer.featureCount() for layer in map(run("importinp", INP=PUMPED, **places).get, places)] == [16, 14]
