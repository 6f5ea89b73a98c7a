"""Valves' states, parallel pipes, plans, and fires at several hydrants."""

from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith.engine.core.tables import records
from mainsmith.engine.network.units import Units
from mainsmith.tests.support import PRICES, random_network, ring, simulate, with_day

VALVES = {"id": ["v1", "v2", "v3", "v4"], "pipe": ["AB", "AB", "BC", "BD"], "position": [0.1, 0.9, 0.5, 0.5]}


def segments_of(result):
    return {row["pipes"]: row for row in records(result.tables["segments"])}


def test_a_normally_closed_valve_feeds_nothing_and_is_not_one_to_close():
    states = {**VALVES, "status": ["open", "open", "CLOSED", "open"]}
    assert segments_of(mainsmith.assess(ring(200), isolation_valves=VALVES))["AB"]["satisfaction"] == pytest.approx(1)
    found = segments_of(mainsmith.assess(ring(200), isolation_valves=states))
    assert (found["AB"]["satisfaction"], found["AB"]["beyond_lps"]) == pytest.approx((14 / 30, 16))
    assert found["AB, BC, BD"]["valves"] == "v2, v4"


def test_a_parallel_pipe_does_not_bypass_the_valves_beside_it(tmp_path):
    doubled = {"solution": [1], "pipe": ["AB"], "action": ["parallel"], "diameter_mm": [150]}
    result = mainsmith.assess(ring(200), isolation_valves=VALVES, solutions=doubled, solution=1)
    mainsmith.write_inp(result.network, tmp_path / "built.inp")
    for found in map(segments_of, (result, mainsmith.assess(tmp_path / "built.inp", isolation_valves=VALVES))):
        assert len(found) == 5
        assert found["AB_parallel"]["valves"] == "v1_parallel, v2_parallel"
        assert found["AB, BC, BD, AB_parallel"]["satisfaction"] == pytest.approx(14 / 30)


def test_a_plan_keeps_its_leakage_its_closures_and_its_pressure_valve():
    plan = {
        "solution": [1, 1],
        "pipe": ["AB", "BC"],
        "device": ["prv", "valve"],
        "outlet_node": ["B", ""],
        "setting_m": [25, None],
        "assumed_leakage_percent": [20, 20],
    }
    today, result = (mainsmith.assess(ring(), isolation_valves=VALVES, solutions=plan, solution=n) for n in (0, 1))
    assert today.network.links[0].extra["flow_lps"] == pytest.approx(30 / 0.8, abs=0.01)
    run = simulate(mainsmith.to_wntr(result.network))
    assert result.network.nodes[2].extra["pressure_m"] == pytest.approx(25, abs=1e-3)
    assert 30 < result.network.links[0].extra["flow_lps"] < 37
    assert result.network.links[0].extra["flow_lps"] == pytest.approx(1000 * run.link["flowrate"]["RA"][0], abs=0.01)
    assert segments_of(result)["AB"]["beyond_lps"] == pytest.approx(16)
    assert "v3" not in ", ".join(result.tables["segments"]["valves"])


def test_a_hydrant_passes_exactly_if_its_available_flow_is_enough():
    for row in records(mainsmith.assess(random_network(3), fire_flow=45, residual_pressure=35).tables["hydrants"]):
        assert (row["result"] == "pass") == (row["available_lps"] >= 45)


def test_a_solution_loses_the_hydrants_that_fall_below_their_duty():
    thinner = {"solution": [1, 2], "pipe": ["BD", "BD"], "diameter_mm": [195, 150]}
    kept, strict = (
        mainsmith.assess(ring(), solutions=thinner, fire_flow=60, fire_rule=rule).tables["indicators"]
        for rule in (0, 1)
    )
    today = mainsmith.assess(ring(), fire_flow=60).tables["hydrants"]
    assert today["result"].tolist() == ["pass", "pass", "pass", "fail"]
    assert (kept["lost_hydrants"].tolist(), strict["lost_hydrants"].tolist()) == ([0, 1], [1, 1])


@pytest.mark.parametrize("rule", [0, 1])
def test_no_design_loses_a_hydrant_when_assessed_with_the_same_settings(rule):
    network, fire = with_day(random_network(6, side=4)), {"fire_flow": 70, "residual_pressure": 25, "fire_rule": rule}
    held, free = (
        mainsmith.design(network, catalogue=PRICES, evaluations=3000, front_size=5, **own).tables["designs"]
        for own in (fire, {})
    )
    kept, lost = (mainsmith.assess(network, solutions=own, **fire).tables["indicators"] for own in (held, free))
    assert not kept["lost_hydrants"].any()
    assert kept["failing_hydrants"].any() == (rule == 0)
    assert lost["lost_hydrants"][0] > 0


def test_a_plan_is_assessed_with_the_leakage_that_its_study_assumed():
    network = with_day(random_network(1))
    split = mainsmith.sectorize(network, connections=3000, evaluations=500, leakage_percent=25, max_feeds=0)
    assessed = mainsmith.assess(network, solutions=split.tables["boundaries"]).network
    assert sum(node.emitter for node in assessed.nodes) > 0
    ours, theirs = ([node.extra["pressure_m"] for node in own.nodes] for own in (assessed, split.network))
    assert ours == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize("control", [1, 2])
def test_a_plan_is_assessed_with_its_pressure_valves(control):
    network = with_day(random_network(1))
    settings = {"connections": 3000, "max_feeds": 0, "water_cost": 50, "pressure_control": control}
    split = mainsmith.sectorize(network, evaluations=1500, front_size=4, **settings)
    assessed = mainsmith.assess(network, solutions=split.tables["boundaries"], solution=split.solution).network
    kept, planned = ([link.id for link in own.links if link.valve_type] for own in (assessed, split.network))
    assert planned
    assert kept == planned
    ours, theirs = ([node.extra["pressure_m"] for node in own.nodes] for own in (assessed, split.network))
    assert ours == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize("leak", [0.0, 0.02])
def test_hydrants_of_a_group_are_open_together(leak):
    network = replace(ring(), operations=replace(ring().operations, units=Units(emitter_exponent=1.18)))
    network.nodes[1] = network.nodes[1]._replace(emitter=leak)
    hydrants = {"id": list("xyz"), "node": list("DCA"), "group": ["mill", "mill", ""], "required_flow_lps": [45] * 3}
    x, y, z = records(mainsmith.assess(network, hydrants=hydrants).tables["hydrants"])
    assert [(row["result"], row["result_alone"], row["opened_with"]) for row in (x, y, z)] == [
        ("fail", "pass", "y"),
        ("fail", "pass", "x"),
        ("pass", "pass", None),
    ]

    def pressures(column):
        model = mainsmith.to_wntr(network)
        for node, row in (("D", x), ("C", y)):
            model.get_node(node).add_demand(row[column] / 1000, None)
        return simulate(model).node["pressure"].iloc[0]

    assert pressures("available_lps")[list("ABCD")].min() == pytest.approx(14, abs=0.1)
    both = mainsmith.assess(network, hydrants=hydrants, min_pressure=1).tables["hydrants"]
    x, y = records(both)[:2]
    assert pressures("discharge_lps")[["D", "C"]].tolist() == pytest.approx(both["residual_pressure_m"][:2], abs=0.01)
    assert both["discharge_lps"] == pytest.approx(45 * np.sqrt(both["residual_pressure_m"] / 14), abs=0.01)


def test_a_field_that_groups_whole_zones_is_not_read_as_one_fire():
    network = random_network(0)
    nodes = [node.id for node in network.nodes[:12]]
    result = mainsmith.assess(network, hydrants={"node": nodes, "group": ["north"] * 12})
    assert "opened_with" not in result.tables["hydrants"]
    assert any("name it fire_group" in text for text in result.assumptions)
