"""Fields are found under their usual names, and read in the units that they give."""

import pytest

import mainsmith
from mainsmith import InputError
from mainsmith.engine.formats.reading import parse, read_network
from mainsmith.engine.formats.tables.element_rules import pressure_limits
from mainsmith.engine.formats.tables.field_map import with_mapped_fields
from mainsmith.engine.formats.tables.fittings import read_fittings
from mainsmith.engine.formats.tables.materials import Materials
from mainsmith.engine.formats.tables.network_reader import NetworkTables
from mainsmith.engine.formats.tables.settings import LayerSettings
from mainsmith.engine.formats.tables.states import state_of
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
        ("WM_DIAMETE", 150, 150),
        ("Watermain Diameter", "PVC 110", 110),
        ("size", '6" DIP', 152.4),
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


@pytest.mark.parametrize(
    "field, litres_a_day",
    [
        ("use_kL_per_day", 1000),
        ("DailyUse_kL", 1000),
        ("TAGESVERBRAUCH_M3", 1000),
        ("usage_1000_gal_day", 3785.41),
        ("use_kGal_day", 3785.41),
        ("demand imperial gallons per day", 4.546),
        ("use_100cf_day", 2831.68),
        ("use_cubic_metres_day", 1000),
        ("use_acre_ft_day", 1_233_482),
    ],
)
def test_a_volume_of_several_words_is_not_taken_for_its_last(field, litres_a_day):
    network = read(nodes=[without(NODE, "demand_lps") | {field: 1}])
    assert network.nodes[0].demand_lps * 86_400 == pytest.approx(litres_a_day, rel=1e-4)


@pytest.mark.parametrize(
    "state, words",
    [
        ("in service", "As Constructed|To be abandoned|Proposed abandonment|Commissioned|In use|En uso|In Betrieb"),
        ("closed", "Deactivated|Not active|Fuera de operación|Fuera de uso|Nicht in Betrieb|Hors d'usage|Not open"),
        ("abandoned", "Desactivado|Désactivé|Inexistente|En desuso|Cut and capped|Decommissioned"),
        ("planned", "Not built|Under construction|To be constructed"),
        (None, "Non-operational|Inoperable|Good"),
    ],
)
def test_a_status_is_not_taken_for_a_word_within_it(state, words):
    assert {word: state_of(word) for word in words.split("|")} == dict.fromkeys(words.split("|"), state)


def three_pipes(**columns):
    pipes = [{"id": name, "from_node": "R", "to_node": "A", "length_m": 300} for name in "abc"]
    return [pipe | {name: values[at] for name, values in columns.items()} for at, pipe in enumerate(pipes)]


@pytest.mark.parametrize(
    "columns, statuses",
    [
        ({"status": [1, 0, 1]}, "open closed open"),
        ({"status": [1, 0, 4]}, "open open open"),
        ({"lifecyclestatus": [1, 0, 1]}, "open open open"),
        ({"STATUS": "CCC"}, "open open open"),
        ({"initial_status": [1, 0, 3]}, "open closed cv"),
        ({"state": [1, 0, 2], "expl_id": [1, 1, 1]}, "open"),
        ({"IN_SERVICE": ["Yes", "No", ""]}, "open closed open"),
        ({"IN_SERVICE": [1987, 1990, 2001]}, "open open open"),
    ],
)
def test_a_code_closes_a_pipe_only_where_it_plainly_means_that(columns, statuses):
    network = read(pipes=three_pipes(diameter_mm=[150] * 3, roughness=[120] * 3, **columns))
    assert [link.status for link in network.links] == statuses.split()


def test_each_row_may_give_the_unit_of_its_diameter():
    pipes = three_pipes(DIAMETER=[6, 110, 18], DIAM_UNITS=["Inches", "mm", "imperial"], roughness=[120] * 3)
    assert [link.diameter_mm for link in read(pipes=pipes).links] == pytest.approx([152.4, 110, 457.2])


@pytest.mark.parametrize("field", ["MNL_MATERI", "PIPE_TYPE"])
def test_the_only_field_that_holds_materials_is_read_and_named(field):
    others = {"STATE": ["CA"] * 3, "LINING_TYPE": ["PE", "CON", "PE"], "ROAD_TYPE": ["ST", "AVE", "ST"]}
    pipes, log = three_pipes(diameter_mm=[150] * 3, **{field: ["Lined DI", "PVC", "CI"]}, **others), Log()
    assert [link.roughness for link in read_network(tables(pipes), LayerSettings(), log).links] == [130, 145, 100]
    assert f"{field} is read as material" in log.text


def test_of_two_fields_that_could_be_the_diameter_neither_is_guessed():
    with pytest.raises(InputError, match="diameter_mm=A_DIAM"):
        read(pipes=[without(PIPE, "diameter_mm") | {"A_DIAM": 150, "B_DIAM": 200}])


@pytest.mark.parametrize(
    "field, values",
    [
        ("ACTION", ["Flush", "Inspect", "Flush"]),
        ("ACTION", ["Replace", "Reline", "Monitor"]),
        ("action", ["Replace", "Reline", "Monitor"]),
        ("GROUP", ["North"] * 3),
        ("CLASS", ["PN10", "PN16", "52"]),
    ],
)
def test_a_utility_s_own_field_changes_no_design(field, values):
    def designs(**own):
        network = read(pipes=three_pipes(diameter_mm=[150] * 3, roughness=[120] * 3, **own))
        return (
            mainsmith.design(network, evaluations=200, front_size=3, threads=1, seed=1).tables["front"]["cost"].tolist()
        )

    assert designs(**{field: values}) == designs()


def test_a_cell_of_the_operations_may_hold_several_lines():
    network = read(operations=[{"section": "PATTERNS", "text": "day 0.5 1.5\r\nnight 2"}])
    assert network.operations.patterns == {"day": [0.5, 1.5], "night": [2]}
