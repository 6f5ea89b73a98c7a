"""Build network on small drawings, whose right answers are worked out by hand or by EPANET."""

import math
import os
import random

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsProcessingException, QgsRectangle
from qgis.PyQt.QtCore import QSize

import mainsmith
from mainsmith.layers.styles.building import built_pipes
from mainsmith.scripts.headless import Recorder
from mainsmith.tests.support import epanet_heads, memory_layer, rows_of

OUTPUTS = "OUTPUT_PIPES OUTPUT_NODES OUTPUT_OPERATIONS PROBLEMS JOINS CUSTOMER_LINES OUTPUT_VALVES".split()


def layer(kind, *features):
    """Each feature is its coordinates and a dictionary. Without a CRS, lengths are exact."""
    names = list(dict.fromkeys(name for _, values in features for name in values)) or ["note"]
    is_text = {name: any(isinstance(values.get(name), str) for _, values in features) for name in names}
    fields = " ".join(f"{name}:{'string' if is_text[name] else 'double'}" for name in names)
    rows = [(f"{kind}({shape})" if shape else "", *map(values.get, names)) for shape, values in features]
    return memory_layer(kind, kind.lower(), fields, rows, crs="")


def mains(*features, **shared):
    usual = shared or {"diameter_mm": 150, "roughness": 120}
    return layer("LineString", *((shape, {"id": name, **usual, **dict(*own)}) for name, shape, *own in features))


def points(*features):
    return layer("Point", *features)


def loss(lps, length, mm=150):
    return 10.667 * length * (lps / 1000 / 120) ** 1.852 / (mm / 1000) ** 4.871


class Built:
    def __init__(self, run, folder, **given):
        usual = {
            "PIPES": mains(("a", "0 0, 800 0")),
            "SOURCES": points(("0 0", {"id": "works", "head_m": 50})),
            "CUSTOMERS": points(("800 5", {"demand_lps": 10})),
            "DAILY_PATTERN": "1",
        }
        log, self.run, self.folder = Recorder(), run, folder
        self.layers = run("buildnetwork", log, **(usual | given), **dict.fromkeys(OUTPUTS, "memory:"))
        self.pipes, self.nodes, _, self.problems, self.joins, self.lines, self.valves = (
            rows_of(self.layers[name]) for name in OUTPUTS
        )
        self.log = "\n".join(log.lines)
        self.at = {it["id"]: tuple(it.geometry().asPoint()) for it in self.layers["OUTPUT_NODES"].getFeatures()}

    def model(self, **more):
        layers = {name: self.layers[f"OUTPUT_{name}"] for name in ("PIPES", "NODES", "OPERATIONS")}
        return self.run("exportinp", **layers, **more, OUTPUT_INP=self.folder / "built.inp")["OUTPUT_INP"]

    def head(self, x, y, **more):
        name = next(name for name, point in self.at.items() if math.dist(point, (x, y)) < 0.01)
        return epanet_heads(self.model(**more), 0)[0][name]

    def kinds(self):
        return sorted((row["kind"], row["id"]) for row in self.problems)


@pytest.fixture
def build(run, tmp_path):
    return lambda **given: Built(run, tmp_path, **given)


def test_one_gap_joins_neither_two_zones_nor_the_ends_of_a_short_main(build):
    built = build(
        PIPES=mains(
            ("low", "0 0, 800 0"),
            ("high", "200 300, 200 3, 400 3"),
            ("short", "800 0, 800.3 0"),
            ("beyond", "804 0, 900 0"),
        ),
        SOURCES=points(("0 0", {"head_m": 35}), ("200 300", {"head_m": 80})),
    )
    assert (built.head(400, 3), built.head(900, 0)) == pytest.approx((80, 35 - loss(10, 801)), abs=0.02)
    assert [(row["kind"], row["main"], row["other_main"], row["gap_m"]) for row in built.joins] == [
        ("gap closed", "beyond", "short", pytest.approx(3.7))
    ]
    assert built.kinds() == [("gap closed", "beyond"), ("near miss", "J4")]
    assert "short" in {row["id"] for row in built.pipes}


def test_mains_join_at_a_shared_vertex_but_not_where_they_cross_or_share_a_trench(build):
    built = build(
        PIPES=mains(
            ("a", "0 0, 400 0, 500 0, 550 0, 800 0"),
            ("joined", "400 300, 400 0, 400 -300"),
            ("over", "400 300, 700 300, 700 -50"),
            ("beside", "400 -300, 500 0, 550 0, 560 -90"),
        )
    )
    assert sorted((row["kind"], row["main"], row["other_main"]) for row in built.joins) == [
        ("crossing, not joined", "a", "over"),
        ("shared vertex", "a", "joined"),
    ]
    assert len(built.pipes) == 7


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("by_name", [False, True])
def test_a_grid_whose_ends_all_miss_is_rebuilt_whole(build, seed, by_name):
    rng = random.Random(seed)
    streets = [((x, y), (x + dx, y + 1 - dx)) for x in range(5) for y in range(5) for dx in (0, 1)]
    features = []
    for number, ends in enumerate(streets):
        shape = ", ".join(
            f"{100 * x + rng.uniform(-2, 2)} {100 * y + rng.uniform(-2, 2)}" for x, y in rng.sample(ends, 2)
        )
        features.append((str(number), shape, dict(zip(("node1", "node2"), map(str, ends))) if by_name else {}))
    built = build(PIPES=mains(*features), SNAP_TOLERANCE=None if by_name else 6)
    place = {name: (round(x / 100), round(y / 100)) for name, (x, y) in built.at.items()}
    found = {row["id"]: {place[row["from_node"]], place[row["to_node"]]} for row in built.pipes if row["main_id"]}
    assert [found.get(str(number)) or found[f"{number}-2"] for number in range(50)] == list(map(set, streets))
    assert len(built.nodes) <= 37


@pytest.mark.parametrize(
    "field, words",
    [
        ("status", ("Active", "Closed", "Abandoned", "Proposed")),
        ("ESTADO", ("En servicio", "Cerrada", "Abandonada", "Proyectada")),
        ("Zustand", ("in Betrieb", "geschlossen", "stillgelegt", "geplant")),
    ],
)
def test_closed_mains_stay_closed_and_others_are_left_out(build, field, words):
    shapes = ["0 0, 800 0", *(f"0 0, 400 {y}, 800 0" for y in (-100, -200, -300))]
    built = build(PIPES=mains(*((name, shape, {field: word}) for name, shape, word in zip("abcd", shapes, words))))
    assert built.head(800, 0) == pytest.approx(50 - loss(10, 801), abs=0.01)
    assert built.kinds() == [("not in use", "c"), ("not in use", "d")]


def test_a_closed_valve_stops_the_water_and_leaves_each_side_its_customers(build):
    built = build(
        PIPES=mains(("a", "0 0, 800 0"), ("b", "0 0, 0 100, 800 100, 800 0")),
        CUSTOMERS=points(("402 101", {"demand_lps": 10})),
        ISOLATION_VALVES=points(("400 102", {"id": "v", "status": "closed"}), ("600 100", {"id": "w"})),
    )
    assert built.head(800, 0) == pytest.approx(50 - loss(10, 801), abs=0.01)
    shut = [row["id"] for row in built.pipes if row["status"] == "closed"]
    assert [(row["pipe"], row["position"]) for row in built.valves] == [
        (*shut, pytest.approx(0.5)),
        ("b_3", pytest.approx(0.4, abs=0.01)),
    ]


def test_one_run_lists_every_fault_on_the_map(build):
    drawn = mains(
        ("a", "0 0, 200 0", {"DN": "DN 200"}),
        ("b", "200 0, 400 0", {"DN": "0"}),
        ("c", "400 0, 600 0", {"mat": "moonrock"}),
        ("d", "600 0, 800 0", {"DN": "wide", "mat": None}),
        ("e", ""),
        DN='6"',
        mat="Fundición dúctil",
    )
    built = build(PIPES=drawn)
    assert built.kinds() == [
        ("bad value", "d"),
        *(("missing diameter", name) for name in "bd"),
        *(("missing material", name) for name in "cd"),
        ("no geometry", "e"),
    ]
    assert all(feature.hasGeometry() for feature in built.layers["PROBLEMS"].getFeatures())
    assert [row["diameter_mm"] for row in built.pipes[:4]] == pytest.approx([200, 152.4, 152.4, 152.4])
    stated = build(PIPES=drawn, DEFAULT_DIAMETER=100, DEFAULT_MATERIAL="PVC").pipes[3]
    assert (stated["diameter_mm"], stated["roughness"]) == (100, 145)


@pytest.mark.parametrize("when", ["in the build", "afterwards"])
@pytest.mark.parametrize(
    "drawn, at",
    [
        ([("a", "0 0, 800 0")], "400 6"),
        ([("a", "800 0, 0 0")], "400 0"),
        ([("a", "400 0, 0 0"), ("b", "800 0, 400 0")], "400 0"),
        ([("a", "0 0, 399 0"), ("b", "401 0, 800 0")], "400 0"),
    ],
)
def test_a_valve_points_away_from_the_source_however_the_mains_are_drawn(build, drawn, at, when):
    valves = {"VALVES": points((at, {"tipo": "Reductora de presión", "consigna_bar": 2.4517}))}
    head = (
        build(PIPES=mains(*drawn), **valves).head(800, 0)
        if when == "in the build"
        else build(PIPES=mains(*drawn)).head(800, 0, **valves)
    )
    assert head == pytest.approx(25 - loss(10, 400), abs=0.01)


@pytest.mark.parametrize("places", [["0 0"], ["300 2"], ["300 2", "303 2"]])
def test_pumps_by_their_duty_alone_or_side_by_side(build, places):
    duty = {"flow_m3h": 36 / len(places), "head_ft": 100}
    built = build(PUMPS=points(*((place, duty) for place in places)))
    assert built.head(800, 0) == pytest.approx(50 + 30.48 - loss(10, 801), abs=0.02)
    layers = {name: built.layers[f"OUTPUT_{name}"] for name in ("PIPES", "NODES")}
    assert built.run("checknetwork", **layers)["ERRORS"] == 0


def test_a_pump_lifts_towards_a_tank_and_can_be_turned_round(build):
    tanks = points(("800 10", {"id": "T", "cota": 70, "nivel_max": 4, "volumen_m3": 100 * math.pi}))
    for turned, sides in ((0, ["a_2", "a"]), (1, ["a", "a_2"])):
        pumps = points(("300 0", {"power_kw": 5, "reversed": turned}))
        built = build(PIPES=mains(("a", "800 0, 0 0")), TANKS=tanks, PUMPS=pumps)
        assert "from pipe '{}' to pipe '{}'".format(*sides) in built.log
    tank = next(row for row in built.nodes if row["type"] == "tank")
    assert [tank[name] for name in ("elevation_m", "head_m", "tank_diameter_m")] == pytest.approx([70, 72, 10])


def test_a_pump_without_a_size_is_listed_and_stops_a_study(build):
    built = build(PUMPS=points(("300 0", {"id": "P"}), ("300 90", {"id": "far"})))
    assert built.kinds() == [("loose end", "far"), ("missing value", "P")]
    with pytest.raises(QgsProcessingException, match="pump 'P' has no curve or power"):
        built.model()


@pytest.mark.parametrize(
    "values, head",
    [
        ({"elevation": 22, "init_level": 3}, 25),
        ({"ELEV_FT": 100, "LEVEL_FT": 10}, 33.528),
        ({"cota": 700, "nivel": 704}, 704),
        ({"pressure_psi": 43.33}, 30.48),
        ({"HGL_ft": 200}, 60.96),
    ],
)
def test_the_head_of_a_source(build, values, head):
    assert build(SOURCES=points(("0 0", values))).nodes[-1]["head_m"] == pytest.approx(head)


@pytest.mark.parametrize(
    "values, mapping",
    [
        ({"demand_l_d": 8640}, ""),
        ({"consumo_m3_mes": 8.64 * 365.25 / 12}, ""),
        ({"Annual_m3": 8.64 * 365.25}, ""),
        ({"AVG_GPD": 2282.45}, ""),
        ({"use": 8640}, "demand_lps=use [L/d]"),
        ({"use": 2.28245 * 365.25 / 12}, "customers.demand=use [kgal per month]"),
        ({"Q_GPM": 1.58503, "demand_lps": 7}, "demand_lps=Q_GPM"),
    ],
)
def test_demand_in_any_usual_unit(build, values, mapping):
    built = build(CUSTOMERS=points(("600 5", values | {"homes": 40})), FIELD_MAP=f"{mapping}; connections=homes")
    assert [row["demand_lps"] for row in built.nodes] == pytest.approx([0.025, 0.075, 0], rel=1e-4)
    assert [row["connections"] for row in built.nodes] == [0, 40, None]
    assert [(row["node"], row["node_share"], row["other_node"]) for row in built.lines] == [("J2", 0.75, "J1")]


@pytest.mark.parametrize(
    "values, mapping, message",
    [
        ({"consumption_m3": 12}, "", r"not the time.*\[m3/month\]"),
        ({"use": 12}, "emitter=use", "would have no effect"),
        ({"use": 12}, "diameter_mm=use", "would have no effect"),
        ({"use": 12}, "tanks.id=use", "no layer 'tanks'"),
        ({"use": 12}, "demand=use [buckets]", "cannot be in 'buckets'"),
    ],
)
def test_what_cannot_take_effect_is_refused(build, values, mapping, message):
    with pytest.raises(QgsProcessingException, match=message):
        build(CUSTOMERS=points(("600 5", values)), FIELD_MAP=mapping)


def test_a_likely_field_that_is_not_read_is_pointed_out(build):
    log = build(CUSTOMERS=points(("600 5", {"CONSUMO": 12}))).log
    assert "ignored, though like demand_lps" in log
    assert "put customers.demand_lps=CONSUMO [its unit] in FIELD_MAP" in log


def test_a_district_draws_along_its_mains_and_a_plot_at_one_place(build):
    areas = layer(
        "Polygon",
        ("(-9 -9, 600 -9, 600 9, -9 9, -9 -9)", {"demand_lps": 6}),
        ("(795 5, 815 5, 815 25, 795 25, 795 5)", {"demand_lps": 1}),
    )
    built = build(PIPES=mains(("a", "0 0, 400 0"), ("b", "400 0, 800 0")), CUSTOMERS=areas)
    assert [row["demand_lps"] for row in built.nodes] == pytest.approx([2, 2 + 1.5, 0.5 + 1, 0])


def test_own_demands_are_means_of_an_ordinary_day_and_assumed_ones_its_peak(build):
    built = build(CUSTOMERS=points(("0 5", {"demand_lps": 2}), ("800 5", {})), DAILY_PATTERN=None, CUSTOMER_DEMAND=3)
    model = mainsmith.to_wntr(built.model())
    own, assumed = (
        [1000 * model.get_node(name).demand_timeseries_list.at(3600 * hour) for hour in range(24)]
        for name in ("J1", "J2")
    )
    assert (np.mean(own), max(own), max(assumed), model.options.time.duration) == pytest.approx((2, 3.4, 3, 86_400))
    model = mainsmith.to_wntr(build(DAILY_PATTERN="0,5 1,5 1").model())
    assert [model.get_node("J2").demand_timeseries_list.at(3600 * hour) for hour in (7, 8)] == pytest.approx(
        [0.005, 0.015]
    )


@pytest.mark.parametrize(
    "settings, head, unit, ground, fits",
    [
        ({"UNITS": 3}, {"head": 430}, "feet", 91.44, True),
        ({"UNITS": 3}, {"head": 1150}, "metres", 300, True),
        ({"UNITS": 3, "TERRAIN_UNIT": 0}, {"head": 430}, "metres", 300, False),
        ({}, {"head_m": 131}, "metres", 300, False),
        ({"TERRAIN_UNIT": 1}, {"head": 430}, "feet", 91.44, False),
    ],
)
def test_the_terrain_s_unit_is_told_and_a_misfit_is_caught(build, tmp_path, settings, head, unit, ground, fits):
    terrain = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "ground.tif"), 3, 1, 1, gdal.GDT_Float32)
    terrain.SetGeoTransform((-100, 400, 0, 200, 0, -400))
    terrain.GetRasterBand(1).WriteArray(np.full((1, 3), 300.0))
    del terrain
    built = build(SOURCES=points(("0 0", head)), TERRAIN=tmp_path / "ground.tif", **settings)
    assert f"The terrain is read in {unit}" in built.log
    assert built.nodes[0]["elevation_m"] == pytest.approx(ground)
    assert ("heights do not fit" in built.log) != fits


@pytest.mark.parametrize("seed", range(int(os.environ.get("DRAWINGS", 10))))
def test_any_scribble_gives_a_sound_network_with_all_its_demand(build, seed):
    rng = random.Random(seed)

    def spot():
        return " ".join(str(50 * rng.randrange(4) + rng.choice([0, 0, 0, 0.2, 2, -4])) for _ in "xy")

    def some(count, **values):
        return points(*((spot(), values) for _ in range(count)))

    drawn = [(f"m{n}", ", ".join(spot() for _ in range(rng.choice([2, 2, 3, 4])))) for n in range(25)]
    built = build(
        PIPES=mains(*drawn),
        SOURCES=some(2, head_m=50),
        CUSTOMERS=some(8, demand_lps=0.5),
        TANKS=some(1, elevation_m=40, max_level_m=4, tank_diameter_m=9),
        PUMPS=some(2, power_kw=2),
        VALVES=some(2, valve_type="TCV", setting=3),
        ISOLATION_VALVES=some(2, status="closed"),
        SNAP_TOLERANCE=rng.choice([None, None, 0, 3, 10]),
    )
    assert sum(row["demand_lps"] for row in built.nodes) == pytest.approx(4)
    assert {row["kind"] for row in built.problems if row["severity"] == "error"} <= {"loose end"}
    assert {row["main_id"] for row in built.pipes} | {row["id"].split("-")[0] for row in built.problems} >= dict(
        drawn
    ).keys()
    for feature in built.layers["OUTPUT_PIPES"].getFeatures():
        first, *_, last = feature.geometry().asPolyline()
        assert math.dist(first, built.at[feature["from_node"]]) + math.dist(last, built.at[feature["to_node"]]) < 1e-6


def test_layers_in_degrees_are_joined_and_cut_in_metres(run):
    def degrees(kind, fields, *features):
        return memory_layer(kind, kind, fields, features, crs="EPSG:4326")

    built = run(
        "buildnetwork",
        PIPES=degrees(
            "LineString",
            "DN:int",
            ("LineString(10 60, 10.01 60, 10.01 60.005)", 100),
            ("LineString(10.005 60.00002, 10.005 60.001)", 100),
        ),
        SOURCES=degrees("Point", "head_m:int", ("Point(10 60)", 50)),
        PUMPS=degrees("Point", "power_kw:int", ("Point(10.0101 60.001)", 2)),
        OUTPUT_PIPES="memory:",
        OUTPUT_NODES="memory:",
    )
    assert [row["length_m"] for row in rows_of(built["OUTPUT_PIPES"])[:4]] == pytest.approx(
        [279, 390.4, 445.6, 111.4], abs=0.2
    )
    cuts = [tuple(feature.geometry().asPoint()) for feature in built["OUTPUT_NODES"].getFeatures()]
    assert cuts[-1] == pytest.approx((10.01, 60.001), abs=1e-6)


def test_codes_and_stray_inches_among_the_diameters_are_mended_and_listed(build):
    sizes = [150, 6, 150, 9999, 150, 999, 150, 0.15, 150, 150]
    drawn = [(f"m{at}", f"{at * 80} 0, {at * 80 + 80} 0", {"diameter_mm": size}) for at, size in enumerate(sizes)]
    built = build(PIPES=mains(*drawn))
    assert built.head(800, 0) == pytest.approx(50 - loss(10, 721) - loss(10, 80, 152.4), abs=0.01)
    assert built.kinds() == [("diameter in inches", "m1"), *(("missing diameter", f"m{at}") for at in (3, 5, 7))]


def test_other_water_is_left_out_and_a_main_drawn_twice_is_listed(build):
    drawn = [
        (name, "0 0, 800 0", {"WATERTYPE": kind}) for name, kind in zip("abc", ("Potable", "Potable", "Reclaimed"))
    ]
    built = build(PIPES=mains(*drawn))
    assert built.kinds() == [("duplicate pipe", "b"), ("other water", "c")]
    assert built.pipes[0]["WATERTYPE"] == "Potable"
    assert len(build(PIPES=mains(*drawn), FIELD_MAP="water_type=").pipes) == 4


def test_each_source_is_held_against_the_ground_and_the_mains(build):
    built = build(
        SOURCES=points(
            ("0 0", {"id": "unknown", "elevation_m": 0, "init_level_m": 45}),
            ("400 900", {"id": "far", "head_m": 340}),
            ("800 0", {"id": "low", "head_m": 40}),
        ),
        CUSTOMERS=points(("700 5", {"demand_lps": 10, "elevation_m": 300}), ("9 5", {"id": "k", "demand_lps": -1})),
    )
    assert next(row["head_m"] for row in built.nodes if row["id"] == "unknown") == 345
    assert built.kinds() == [("far source", "far"), ("heights do not fit", "low"), ("negative demand", "k")]


def test_a_valve_without_a_geometry_is_left_out(build):
    built = build(ISOLATION_VALVES=points(("400 0", {"id": "v"}), ("", {"id": "lost"})))
    assert [row["id"] for row in built.valves] == ["v"]
    assert "1 feature without a geometry left out" in built.log


@pytest.mark.parametrize("capacity, diameter_m", [(100_000, pytest.approx(8.89, abs=0.01)), (0.5, None)])
def test_a_us_tank_s_capacity_is_in_gallons_or_is_not_read(build, capacity, diameter_m):
    tank = {"id": "t", "elevation": 120, "max_level": 20, "CAPACITY": capacity}
    built = build(TANKS=points(("800 0", tank)), UNITS=3)
    assert next(row["tank_diameter_m"] for row in built.nodes if row["id"] == "t") == diameter_m
    assert ("too small for a tank" in built.log) == (diameter_m is None)


def test_a_valve_that_was_a_point_shows_on_the_map(build):
    pipes = build(VALVES=points(("400 0", {"valve_type": "PRV", "setting": 25}))).layers["OUTPUT_PIPES"]
    built_pipes(pipes)
    view = QgsMapSettings()
    view.setLayers([pipes])
    view.setOutputSize(QSize(100, 100))
    view.setExtent(QgsRectangle(350, -50, 450, 50))
    job = QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    assert job.renderedImage().pixelColor(50, 48).lightness() < 100 < job.renderedImage().pixelColor(20, 48).lightness()


@pytest.mark.parametrize(
    "tank, levels",
    [
        ({"COTE_RADIER": 40, "COTE_TP": 45, "VOLUME": 500}, (0, 5)),
        ({"COTA_FUNDO": 40, "NA_MAX": 45, "NA_MIN": 40.5, "VOLUME_M3": 500}, (0.5, 5)),
        ({"COTA": 40, "ALTURA": 6, "CAPACIDAD": 500}, (0, 6)),
        ({"BASE_ELEV": 40, "OVERFLOW": 47, "DIAMETER": 10}, (0, 7)),
        ({"elevation": 40, "overflow": "NO", "volume": 500}, (0, 4)),
    ],
)
def test_a_tank_s_levels_as_utilities_give_them(build, tank, levels):
    [row] = [row for row in build(TANKS=points(("800 0", tank))).nodes if row["type"] == "tank"]
    assert (row["elevation_m"], row["min_level_m"], row["max_level_m"]) == pytest.approx((40, *levels))


def test_air_valves_are_no_control_valves_and_horsepower_is_a_power(build):
    built = build(VALVES=points(("300 0", {"VALVETYPE": "Air Release"})), PUMPS=points(("20 0", {"HORSEPOWER": 10})))
    assert [row["power_kw"] for row in built.pipes if row["type"] != "pipe"] == [pytest.approx(7.457, abs=0.001)]
    assert built.kinds() == []
