"""Fields are found under their usual names, and read in the units that they give."""

import pytest

from mainsmith import InputError
from mainsmith.engine.formats.reading import parse, read_network
from mainsmith.engine.formats.tables.element_rules import pressure_limits
from mainsmith.engine.formats.tables.field_map import with_mapped_fields
from mainsmith.engine.formats.tables.fittings import read_fittings
from mainsmith.engine.formats.tables.materials import Materials
from mainsmith.engine.formats.tables.network_reader import NetworkTables
from mainsmith.engine.formats.tables.settings import LayerSettings
from mainsmith.engine.formats.tables.user_table import as_user_table
from mainsmith.tests.support import Log, ring

PIPE = {"id": "p", "from_node": "R", "to_node": "A", "length_m": 300, "diameter_mm": 150, "roughness": 120}
NODE = {"id": "A", "elevation_m": 10, "demand_lps": 2}


def table(*rows):
    names = dict.fromkeys(name for row in rows for name in row)
    return as_user_table({name: [row.get(name) for row in rows] for name in names}, "layer", Log())


def tables(pipes=(PIPE,), nodes=(NODE,), **others):
    layers = {"pipes": pipes, "nodes": nodes, "reservoirs": [{"id": "R", "head_m": 50}], **others}
    return NetworkTables({role: table(*rows) for role, rows in layers.items()})


def read(field_map="", **layers):
    return read_network(tables(**layers), LayerSettings(field_map=field_map), Log())


def without(row, name):
    return {key: value for key, value in row.items() if key != name}


@pytest.mark.parametrize(
    "field, value, mm",
    [
        ("diameter_mm", "DN 150", 150),
        ("diameter_in", "DN150 PN16", 150),
        ("diameter", '8"', 203.2),
        ("diameter_mm", "12-inch", 304.8),
        ("size", '1 1/2"', 38.1),
        ("size", "2½″", 63.5),
        ("Diámetro", "Ø110", 110),
        ("Durchmesser", "110 x 6,6", 96.8),
        ("DIAM_IN", 6, 152.4),
        ("DiamIn", "6", 152.4),
        ("DIAMMM", 150, 150),
        ("diameter_i", 6, 152.4),
        ("Diamètre (cm)", "15,5", 155),
        ("main_diam_in", 6, 152.4),
        ("diameter_m", 0.15, 150),
        ("diameter_m", 150, 150),
    ],
)
def test_diameters(field, value, mm):
    assert read(pipes=[without(PIPE, "diameter_mm") | {field: value}]).links[0].diameter_mm == pytest.approx(mm)


@pytest.mark.parametrize(
    "ours, field, value, expected",
    [
        ("elevation_m", "ELEV_FT", 100, 30.48),
        ("elevation_m", "Ground elev (ft)", 100, 30.48),
        ("elevation_m", "Höhe", 12, 12),
        ("elevation_m", "elevation", "100 ft", 30.48),
        ("demand_lps", "base_demand_gpm", 15.8503, 1),
        ("demand_lps", "Demanda (m³/día)", 86.4, 1),
        ("demand_lps", "Jahresverbrauch m3/a", 31557.6, 1),
    ],
)
def test_units_in_the_names_of_node_fields(ours, field, value, expected):
    node = read(nodes=[without(NODE, ours) | {field: value}]).nodes[0]
    assert getattr(node, ours) == pytest.approx(expected, rel=1e-5)


def test_units_in_the_tables_of_the_studies():
    network = read(nodes=[NODE | {"max_pressure_bar": 6}])
    limits = pressure_limits(network, 20, None, {"id": ["A"], "min_pressure_psi": [43.33]}, Log())
    assert (limits.least[0], limits.most[0]) == pytest.approx((30.48, 61.18), abs=0.01)
    [hydrant] = read_fittings({"node": ["A"], "fire_flow_gpm": [1000]}, "hydrant", network, Log())
    assert hydrant.flow_lps == pytest.approx(63.09, abs=0.01)
    prices = table({"diameter_in": 6, "cost_per_ft": 30.48})
    assert [
        prices.number(prices.rows[0], prices.find(name)) for name in ("diameter_mm", "cost_per_m")
    ] == pytest.approx([152.4, 100])


def test_an_empty_or_unnamed_id_gives_way():
    assert read(nodes=[NODE | {"id": None, "DC_ID": "A"}]).nodes[0].id == "A"
    assert read(nodes=[NODE | {"id": 17, "name": "A"}]).nodes[0].id == "A"
    assert read(nodes=[NODE | {"demand_lps": None, "BaseDem": 3}]).nodes[0].demand_lps == 3


def test_a_mapping_reaches_the_fields_that_studies_read():
    mapping = "connections=homes; min_pressure_m=need [psi]; group=street; action="
    network = read(
        mapping, nodes=[NODE | {"homes": 40, "need": 43.33}], pipes=[PIPE | {"street": "High", "ACTION": "flush"}]
    )
    assert (network.nodes[0].extra["connections"], network.nodes[0].extra["min_pressure_m"]) == (
        "40",
        pytest.approx(30.48),
    )
    assert network.links[0].extra == {"street": "High", "own_ACTION": "flush", "group": "High"}


def test_a_mapping_reaches_valves_and_hydrants():
    valves = table({"pipe": "AB", "status": "open", "POS": "shut"})
    [valve] = read_fittings(
        with_mapped_fields(valves, "isolation_valves", "isolation_valves.status=POS"), "valve", ring(), Log()
    )
    hydrants = with_mapped_fields(table({"node": "A", "NFF": 90}), "hydrants", "hydrants.required_flow=NFF [m3/h]")
    assert (valve.closed, read_fittings(hydrants, "hydrant", ring(), Log())[0].flow_lps) == (True, pytest.approx(25))


def test_abandoned_pipes_are_left_out_with_their_idle_nodes():
    pipes = [PIPE | {"etat": "En service"}, PIPE | {"id": "old", "to_node": "B", "etat": "Abandonnée"}]
    network, faults = parse(tables(pipes, [NODE, NODE | {"id": "B", "demand_lps": 0}]), LayerSettings(), Log())
    assert ([link.id for link in network.links], [node.id for node in network.nodes]) == (["p"], ["A", "R"])
    assert [(fault.severity, fault.id) for fault in faults] == [("warning", "old")]


def test_a_postal_state_is_no_status():
    assert read(pipes=[PIPE | {"STATE": "NC"}]).links[0].status == "open"


def test_lengths_in_feet_that_do_not_say_so_are_caught():
    layers = tables([without(PIPE, "length_m") | {"length": 984.25}])
    layers.by_role["pipes"].rows[0].length_m = 300
    with pytest.raises(InputError, match="seems to be in feet"):
        read_network(layers, LayerSettings(), Log())


@pytest.mark.parametrize(
    "roughness, names",
    [
        (130, "DI|DIP|Ductile Iron Pipe|fonte ductile|GGG|ghisa sferoidale|Ferro fundido dúctil"),
        (100, "CI|CIP|Fundición gris|Grauguss|ghisa|FoFo"),
        (145, "PVCO|PVC C900|HDPE|PEAD|PE100 SDR 11|Polyéthylène|polietilene"),
        (135, "AC|Fibrocemento|cimento amianto|amiante-ciment|Transite"),
        (120, "STL|Acero|Aço|Stahl|PCCP|CPP|hormigón|Stahlbeton"),
        (110, "GALV|Acero galvanizado|Stahl verzinkt"),
        (None, "UNK|other|wood"),
    ],
)
def test_materials(roughness, names):
    materials = Materials(None, "H-W", Log())
    assert {name: materials.roughness(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), roughness)


def test_pipes_with_a_material_need_no_roughness():
    assert read(pipes=[without(PIPE, "roughness") | {"Werkstoff": "GGG"}]).links[0].roughness == 130
