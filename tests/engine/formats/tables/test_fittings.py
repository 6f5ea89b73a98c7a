import pytest

from mainsmith.engine.formats.tables.fittings import read_fittings, read_valves
from mainsmith.tests.support import Log, ring

PIPES = ["AB", "AC", "BC"]


def closed_pipes(log=None, **columns):
    network, _ = read_valves({"pipe": PIPES, **columns}, ring(), log or Log())
    return [link.id for link in network.links if link.status == "closed"]


@pytest.mark.parametrize(
    "field, is_open, is_closed",
    [
        ("status", "Open", "CLOSED"),
        ("NORMALPOSI", 1, 0),
        ("Normal position", "N.O.", "N.C."),
        ("position", "Open", "Shut"),
        ("NORMALLYOP", "Y", "N"),
        ("closed", False, True),
        ("state", "Partially closed", "Normally Closed"),
        ("Estado", "Abierta", "Cerrada"),
        ("Situação", "Aberto", "Fechado"),
        ("État", "Ouverte", "Fermée"),
        ("Stellung", "auf", "zu"),
        ("stato", "aperta", "chiusa"),
        ("fermée", "non", "oui"),
    ],
)
def test_a_closed_valve_closes_its_pipe_however_it_is_spelt(field, is_open, is_closed):
    assert closed_pipes(**{field: [is_open, None, is_closed]}) == ["BC"]


def test_the_normal_position_outranks_todays_and_a_life_cycle_says_nothing_of_it():
    assert closed_pipes(status=["closed", "open", "Active"], normally_open=[1, 1, 0]) == ["BC"]


def test_a_state_that_is_not_understood_is_named_and_closes_nothing():
    log = Log()
    assert closed_pipes(log, status=["Z7", "open", "open"]) == closed_pipes(log, status=[0, 0, 0]) == []
    assert "status 'Z7' not understood" in log.text
    assert "status would close most valves" in log.text


@pytest.mark.parametrize(
    "field, main, other",
    [
        ("valve_type", "Main", "Hydrant"),
        ("FUNCTION", "Isolation", "Fire Hydrant Lead"),
        ("tipo", "Compuerta", "Acometida"),
        ("Art", "Streckenschieber", "Hausanschlussschieber"),
        ("type", "Gate", "Air release"),
        ("HYDRFLAG", 0, 1),
        ("lifecyclestatus", "In Service", "Abandoned"),
    ],
)
def test_a_valve_that_cannot_shut_a_main_is_left_out_and_listed(field, main, other):
    log = Log()
    valves = read_fittings({"id": ["a", "b", "c"], "pipe": PIPES, field: [main, other, None]}, "valve", ring(), log)
    assert [valve.id for valve in valves] == ["a", "c"]
    assert "1 valve left out" in log.text


def test_a_valve_beside_the_main_without_a_type_is_flagged():
    log = Log()
    read_fittings({"id": ["a", "b", "c"], "pipe": PIPES, "distance_m": [0, 0.1, 4]}, "valve", ring(), log)
    assert "1 valve beside the mains, while most are on them: c (4 m)" in log.text


def test_a_broken_valve_closes_nothing_and_cannot_be_turned():
    columns = {"pipe": PIPES, "status": ["Open", "Inoperable", "Open"], "OPERABLE": ["Unknown", "", "No"]}
    valves = read_fittings(columns, "valve", ring(), Log())
    assert [(valve.closed, valve.operable) for valve in valves] == [(False, True), (False, False), (False, False)]


@pytest.mark.parametrize(
    "field, flows, lps", [("FIRE_FLOW", [0, 20, 30], [None, 20, 30]), ("FIRE_FLOW", [900, 1500, 0], [None] * 3)]
)
def test_a_hydrant_s_own_flow_is_read_only_where_it_can_be_litres_a_second(field, flows, lps):
    log = Log()
    assert [it.flow_lps for it in read_fittings({"pipe": PIPES, field: flows}, "hydrant", ring(), log)] == lps
    assert "FIELD_MAP" in log.text
