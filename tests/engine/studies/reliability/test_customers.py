"""Who is affected by each shutdown, for how long supply holds, and one shutdown on its own."""

from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith import Feedback, InputError
from mainsmith.benchmarks.cases import SHARED
from mainsmith.benchmarks.lasting import epanet_shutdowns, in_short_steps, our_shutdowns
from mainsmith.engine.core.tables import records
from mainsmith.engine.network.elements import Link, Node
from mainsmith.engine.network.model import freeze
from mainsmith.engine.studies.reliability.enquiry import Enquiry
from mainsmith.engine.studies.reliability.lasting import window_of
from mainsmith.engine.studies.reliability.settings import AssessSettings
from mainsmith.tests.support import PUMPED, needs_shared, random_network, ring, simulate, with_day

VALVES = {"id": list("1234"), "pipe": ["AB", "AB", "BC", "BD"], "position": [0.2, 0.8, 0.5, 0.5]}
CUSTOMERS = {
    "id": ["before", "between", "after", "far"],
    "name": ["", "", "", "St <Anne>"],
    "pipe": ["AB", "AB", "AB", "BD"],
    "position": [0.1, 0.5, 0.9, 1],
    "critical": ["no", "", 0, "yes"],
}


def affected_by(result):
    pipes = dict(zip(result.tables["segments"]["segment"], result.tables["segments"]["pipes"]))
    found = {name: {} for name in pipes.values()}
    for row in records(result.tables["affected"]):
        found[pipes[row["segment"]]][row["customer"]] = row
    return found


def test_a_customer_along_a_pipe_is_on_its_own_side_of_each_valve(tmp_path):
    result = mainsmith.assess(ring(200), isolation_valves=VALVES, customers=CUSTOMERS)
    inside, beyond = "in the segment", "cut off"
    assert {pipes: {name: row["cause"] for name, row in own.items()} for pipes, own in affected_by(result).items()} == {
        "RA, AB, AC, BC": {"before": inside, "between": beyond, "after": beyond, "far": beyond},
        "AB": {"between": inside},
        "AB, BC, BD": {"after": inside, "far": beyond},
        "BD": {"far": inside},
    }
    assert result.tables["segments"]["critical_customers"].tolist() == [1, 0, 1, 1]
    assert result.finding.startswith("Critical customers lose water, or get too little, in 3 shutdowns: St <Anne>.")
    mainsmith.save(result, tmp_path)
    report = (tmp_path / "report.html").read_text()
    assert report.split("<h2>")[1].startswith("Critical customers")
    assert "<Anne>" not in report


def test_a_closed_valve_parts_a_customer_from_the_far_end_of_the_pipe():
    valves = {**VALVES, "status": ["open", "closed", "open", "open"]}
    found = affected_by(mainsmith.assess(ring(200), isolation_valves=valves, customers=CUSTOMERS))
    assert set(found["AB"]) == {"between"}
    assert set(found["AB, BC, BD"]) == {"after", "far"}
    with pytest.raises(InputError, match="Customer 'before': critical is 'maybe'"):
        mainsmith.assess(ring(), customers={**CUSTOMERS, "critical": ["maybe"] * 4})


def pressure_driven(network, least):
    model = mainsmith.to_wntr(network)
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDA", least
    return model


def test_low_pressure_is_found_as_in_epanet():
    network = random_network(4, side=4)
    nodes = [node.id for node in network.nodes if node.demand_lps]
    found = affected_by(mainsmith.assess(network, min_pressure=56, customers={"id": nodes, "node": nodes}))
    model = pressure_driven(network, 56)

    def shares():
        demand = simulate(model).node["demand"].iloc[0]
        return {name: demand[name] / model.get_node(name).base_demand for name in nodes}

    usual, short = shares(), 0
    for name, pipe in model.pipes():
        pipe.initial_status = "CLOSED"
        expected = {node: share for node, share in shares().items() if share < usual[node] - 0.005}
        pipe.initial_status = "OPEN"
        assert {node: row["supply_share"] for node, row in found[name].items()} == pytest.approx(expected, abs=1e-3)
        short += sum(row["cause"] == "low pressure" for row in found[name].values())
    assert short >= 3


def with_tower(volume_m3):
    network = ring(45)
    across_m = float(np.sqrt(4 * volume_m3 / 2 / np.pi))
    network.nodes.append(Node("T", "tank", 40, head_m=42, min_level_m=0, max_level_m=4, tank_diameter_m=across_m))
    network.links.append(Link("TC", "T", "C", "pipe", 100.0, 250.0, 120.0))
    return network


@pytest.mark.parametrize("hours", [1.3, 2.7, 3.01, 4.55])
def test_supply_fails_when_the_tank_has_given_its_volume(hours):
    result = mainsmith.assess(with_tower(0.030 * 3600 * hours), shutdown_hours=8, customers=CUSTOMERS)
    main, _, _, _, dead_end, _ = records(result.tables["segments"])
    assert [main[f"{name}_after_h"] for name in ("fails", "spreads", "tank_empty")] == pytest.approx(
        [hours] * 3, abs=0.02
    )
    assert (main["empty_tank"], main["satisfaction"]) == ("T", pytest.approx(hours / 8, abs=1e-3))
    assert (dead_end["fails_after_h"], dead_end["spreads_after_h"]) == (0, None)
    assert affected_by(result)["RA"]["far"]["fails_after_h"] == pytest.approx(hours, abs=0.01)


def test_emitters_feed_nobody_once_the_tank_is_empty():
    network = with_tower(300)
    network.nodes[1] = network.nodes[1]._replace(elevation_m=20.0, emitter=3.0)
    main = records(mainsmith.assess(network, shutdown_hours=8).tables["segments"])[0]
    assert main["satisfaction"] == pytest.approx(main["tank_empty_after_h"] / 8, abs=0.01)


def test_a_lasting_shutdown_of_a_steady_network_equals_its_snapshot():
    network = random_network(5, side=4, fittings=True)
    rules = {"id": ["1-1", "3-3"], "min_pressure_m": [70, 30]}
    now, lasting = (
        mainsmith.assess(network, min_pressure=48, node_rules=rules, shutdown_hours=hours).tables for hours in (0, 2)
    )
    assert lasting["segments"]["satisfaction"] == pytest.approx(now["segments"]["satisfaction"], abs=2e-4)
    assert lasting["nodes"]["worst_supply"] == pytest.approx(now["nodes"]["worst_supply"], abs=2e-3, nan_ok=True)


@pytest.mark.parametrize(("case", "hours"), [("pumped", 10), ("tower", 6), ("tower", 20)])
def test_lasting_shutdowns_agree_with_epanet_from_the_start_of_its_run(case, hours):
    network = in_short_steps(mainsmith.read_inp(PUMPED) if case == "pumped" else with_day(with_tower(300)))
    result = mainsmith.assess(network, shutdown_hours=hours)
    segments, compared = result.tables["segments"], 0
    assert case == "pumped" or window_of(freeze(network), hours).start_s == {6: 5, 20: 22}[hours] * 3600
    for row, theirs in zip(records(segments), epanet_shutdowns(network, segments["pipes"], hours)):
        if theirs:
            # EPANET on its own lets an empty tank supply for one more step.
            assert row["satisfaction"] == pytest.approx(theirs.satisfaction, abs=0.1 / hours)
            assert row["fails_after_h"] == pytest.approx(theirs.fails_after_h, abs=0.1)
            compared += 1
    assert compared > 4
    assert np.nanmax(result.tables["segments"]["spreads_after_h"]) > 0


@needs_shared
def test_a_shutdown_is_followed_to_its_end_where_epanet_runs_out_of_trials():
    network = mainsmith.read_inp(SHARED / "networks" / "d-town.inp")
    ((satisfaction, _),) = our_shutdowns(network, [3])
    assert 0 < satisfaction < 0.5  # its tank is dry within the hour


def test_one_shutdown_agrees_with_the_assessment_and_widens_past_a_stuck_valve():
    network, settings = ring(200), AssessSettings(isolation_valves=VALVES, customers=CUSTOMERS)
    enquiry = Enquiry(network, settings, Feedback())
    found = enquiry.shutdown(network.link_index["AB"], 0.5)
    assert (found.valves["valve"].tolist(), found.customers["customer"].tolist()) == (["1", "2"], ["between"])
    assert found.lines == [[(580.0, 60.0), (820.0, 240.0)]]
    wider = enquiry.shutdown(network.link_index["AB"], 0.5, {"2"})
    assert dict(zip(wider.valves["valve"], wider.valves["stuck"])) == {"1": 0, "3": 0, "4": 0, "2": 1}
    assert wider.customers["customer"].tolist() == ["far", "between", "after"]
    assert wider.finding.startswith("To work on pipe AB, close 3 valves. That shuts 900 m of main, and leaves 3 cus")
    assert enquiry.shutdown(network.link_index["AB"], 0.5).finding == found.finding
    by_rule = Enquiry(network, replace(settings, isolation_valves=None, customers=None), Feedback())
    assert by_rule.shutdown(network.link_index["BD"], 1.0).customers["customer"].tolist() == ["D"]
