"""Pressure-reducing valves, fire, water age, feeds and the order of works, judged by plain EPANET or by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith import InputError, NoSolutionError
from mainsmith.benchmarks.plans import as_found, greatest_saver, judged
from mainsmith.engine.core.tables import records
from mainsmith.engine.network.elements import Link, Network, Node
from mainsmith.engine.report.studies import study_report
from mainsmith.engine.solutions.interventions import apply
from mainsmith.engine.studies.districts.examination import examine
from mainsmith.engine.studies.districts.graph import Plans
from mainsmith.engine.studies.districts.works import meter_bore
from mainsmith.tests.checker import Checker
from mainsmith.tests.engine.studies.districts.plans import DEVICES, PUMPED_LIMITS, screen_of, split, works_of
from mainsmith.tests.random_models import random_model
from mainsmith.tests.support import PUMPED, random_network, read_text, ring, simulate, with_day

PRICES = DEVICES | {"prv_cost": [3000, 4000, 5000], "controller_cost": [700] * 3}


def hillside():
    """A reservoir at 80 m feeds ground at 40 m, and through it ground at 10 m. The pipes lose next to no head."""
    nodes = [Node("R", "reservoir", 80.0, head_m=80.0, point=(0.0, 0.0))]
    nodes += [
        Node(name, "junction", ground, 1.0, emitter=0.01, point=(100.0 * at, 0.0))
        for at, (name, ground) in enumerate({"high": 40.0, "low": 10.0}.items(), 1)
    ]
    links = [Link(f"{a}-{b}", a, b, "pipe", 10.0, 300.0, 140.0) for a, b in (("R", "high"), ("high", "low"))]
    return Network(nodes, links)


@pytest.mark.parametrize("control, controller", [(1, 0), (2, 700)])
def test_each_step_of_a_hillside_gets_a_valve_at_the_minimum_pressure(control, controller):
    result = split(hillside(), pressure_control=control, device_costs=PRICES, min_pressure=20, evaluations=1000)
    best = greatest_saver(result)
    valves, row = works_of(hillside(), result, best), records(result.tables["front"])[best]
    assert [(item.word, item.outlet_node) for item in valves] == [("prv", "high"), ("prv", "low")]
    assert [item.setting_m for item in valves] == pytest.approx([20.05, 20.05], abs=0.02)
    assert [item.cost for item in valves] == [5000 + controller, 2900 + 5000 + controller]
    assert row["leakage_cut_percent"] == pytest.approx(100 * (1 - 2 * 20.06**0.5 / (40**0.5 + 70**0.5)), abs=0.05)
    assert result.tables["front"]["prvs"].tolist()[:3] == [0, 0, 1]


@pytest.mark.parametrize("seed, control", [(0, 1), (1, 2)])
def test_plain_epanet_gives_the_leakage_claimed_and_keeps_every_hydrant(seed, control):
    network = with_day(random_network(seed))
    network.operations.times["START CLOCKTIME"] = 5400 * seed
    result = split(network, pressure_control=control, fire_flow=10, max_age_increase=6, evaluations=1500, front_size=2)
    front = result.tables["front"]
    verdicts = judged(network, result, front["solution"][1:])
    assert [faults for _, faults in verdicts if faults] == []
    assert [cut for cut, _ in verdicts] == pytest.approx(front["leakage_cut_percent"][1:], abs=0.05)
    assert front["leakage_cut_percent"].max() > 15
    assert (np.diff(front["investment"]) > 0).all()
    assert (np.diff(front["running_cost"][1:]) < 0).all()


@pytest.mark.parametrize("seed", [0, 2])
def test_valves_beside_pumps_tanks_and_old_valves_hold_for_a_week(tmp_path, seed):
    network = read_text(tmp_path, random_model(seed))
    settings = {"min_connections": 200, "max_connections": 1000, "evaluations": 800, "front_size": 2}
    result = mainsmith.sectorize(network, pressure_control=2, fire_flow=12, demand_includes_leakage=True, **settings)
    assert [faults for _, faults in judged(network, result, result.tables["front"]["solution"][1:]) if faults] == []
    old = [link for link in network.links if link.type == "valve"]
    assert [link._replace(extra={}) for link in result.network.links if link.id == old[0].id] == old


def test_the_screen_foresees_what_valves_save():
    screen = screen_of(with_day(ring(70.0)), connections=3000, max_connections=2500, pressure_control=2, method=1)
    plan = Plans.blank(screen.graph, 1)
    plan.district[:], plan.shut[:], plan.regulated[:] = [0, 1, 2, 1, 2], [False, False, False, True, False], True
    foreseen, found = screen.score(plan).objectives[0], examine(screen.problem, plan, bool).objectives
    assert foreseen[0] == found[0]
    assert foreseen[1] == pytest.approx(found[1], rel=0.03)


def test_every_stage_holds_and_saves_what_it_says(tmp_path):
    network = with_day(random_network(1, 6))
    valves = {"pipe": [link.id for link in network.links], "id": [f"<V{link.id}>" for link in network.links]}
    result = split(
        network, pressure_control=2, fire_flow=10, max_connections=900, isolation_valves=valves, evaluations=1500
    )
    works, solution = records(result.tables["stages"]), works_of(network, result, result.solution)
    assert sorted((row["pipe"], row["device"], row["cost"]) for row in works) == sorted(
        (item.pipe, item.word, item.cost) for item in solution
    )
    mainsmith.write_inp(today := as_found(network, result, 0), tmp_path / "today.inp")
    checker, cuts = Checker(tmp_path / "today.inp", 30, 10), {row["stage"]: row["leakage_cut_percent"] for row in works}
    assert list(cuts) == list(range(1, len(cuts) + 1))
    assert len(cuts) > 1
    for stage, cut in cuts.items():
        done = {row["pipe"] for row in works if row["stage"] <= stage}
        mainsmith.write_inp(apply(today, [item for item in solution if item.pipe in done]), tmp_path / "stage.inp")
        found = checker.judge(tmp_path / "stage.inp", True)
        assert found.faults() == {}
        assert 100 * (1 - found.leakage_m3_day[1] / found.leakage_m3_day[0]) == pytest.approx(cut, abs=0.05)

    report, flow = study_report(result), simulate(mainsmith.to_wntr(result.network)).link["flowrate"].iloc[0]
    assert all(f"&lt;V{item.pipe}&gt;" in report for item in solution if item.word == "valve")
    assert report.count("Critical point, at which") == result.figures["chosen_dmas"]
    meters = [row for row in works if row["device"] != "valve"]
    assert [row["night_flow_lps"] for row in meters] == pytest.approx(
        [1000 * flow[row["pipe"]] for row in meters], abs=0.01
    )
    for district in records(result.tables["dmas"]):
        signs = {
            row["pipe"]: (row["to_dma"] == district["dma"]) - (row["from_dma"] == district["dma"]) for row in works
        }
        assert 1000 * sum(flow[pipe] * sign for pipe, sign in signs.items()) == pytest.approx(
            district["night_flow_lps"], abs=0.01
        )


@pytest.mark.parametrize(
    "night_lps, most_lps, bore", [(4, 30, 200), (1, 10, 100), (0.1, 20, 100), (0, 200, 200)], ids=str
)
def test_a_slow_meter_gets_the_widest_bore_that_reads_and_still_carries_the_peak(night_lps, most_lps, bore):
    assert meter_bore(200, night_lps / 1000, most_lps / 1000) == bore


def test_the_pipes_of_sources_are_metered_and_priced_when_asked():
    network = random_network(1)
    from_sources = {link.id for link in network.links if link.from_node.startswith("R")}
    for is_metered, price in ((True, 0), (False, 2900)):
        works = records(split(network, sources_metered=is_metered, evaluations=500).tables["stages"])
        assert {row["pipe"]: (row["device"], row["cost"]) for row in works if row["pipe"] in from_sources} == (
            dict.fromkeys(from_sources, ("meter", price))
        )


def test_no_plan_draws_more_from_a_source_than_it_has():
    network = next(each for seed in range(9) if (each := random_network(seed)).nodes[-2].type == "reservoir")

    def outflows(result):
        runs = [simulate(mainsmith.to_wntr(as_found(network, result, n))) for n in result.tables["front"]["solution"]]
        return -1000 * np.array([run.node["demand"].filter(regex="^R").iloc[0] for run in runs])

    free = outflows(split(network, evaluations=2000))
    source = (free.max(axis=0) - free[0]).argmax()
    most = max(free[0, source], 0) + 1
    assert free[:, source].max() > most
    capped = split(network, evaluations=2000, node_rules={"id": [f"R{source}"], "max_supply_lps": [most]})
    assert outflows(capped)[:, source].max() <= most + 0.01


def test_pump_energy_joins_the_cost():
    network = mainsmith.read_inp(PUMPED)
    result = split(network, energy_cost=0.2, days=1, evaluations=500, front_size=1, **PUMPED_LIMITS)
    for row in records(result.tables["front"]):
        model = mainsmith.to_wntr(as_found(network, result, row["solution"]))
        model.options.time.report_timestep = 60
        run = simulate(model)
        lift = run.node["head"]["works"] - run.node["head"]["intake"]
        kwh = 24 * (9.81 * run.link["flowrate"]["lift"] * lift).mean() / 0.75
        assert row["pumping_kwh_day"] == pytest.approx(kwh, rel=0.03)
        yearly = 365 * (0.5 * row["leakage_m3_day"] + 0.2 * row["pumping_kwh_day"])
        assert row["total_cost"] == pytest.approx(0.025 * row["investment"] + 0.5 * yearly)


def test_a_standby_feed_supplies_its_district_alone():
    network = random_network(1)
    result = split(network, min_feeds=2, min_pressure=20, max_connections=1000, evaluations=1000)
    works, dma = records(result.tables["stages"]), {node.id: node.extra["dma"] for node in result.network.nodes}
    assert len(needy := result.tables["dmas"]["dma"][result.tables["dmas"]["feeds"] < 2])
    for district in needy:
        standby = next(row["pipe"] for row in works if str(district) in (row["standby_for"] or "").split())
        inlets = [
            link.id
            for link in result.network.links
            if link.extra["device"] == "meter"
            and dma[link.to_node if link.extra["flow_lps"] > 0 else link.from_node] == district
        ]
        status = {standby: "open"} | dict.fromkeys(inlets, "closed")
        links = [link._replace(status=status.get(link.id, link.status)) for link in result.network.links]
        pressure = simulate(mainsmith.to_wntr(replace(result.network, links=links))).node["pressure"].iloc[0]
        assert min(pressure[node.id] for node in network.nodes if dma[node.id] == district and node.demand_lps) > 20


def five_sources():
    """Two customers, one of whom has five reservoirs, so that no plan has as few as three inlets."""
    network = hillside()
    network.nodes.extend(network.nodes[0]._replace(id=f"R{number}") for number in range(4))
    network.links.extend(network.links[0]._replace(id=f"P{number}", from_node=f"R{number}") for number in range(4))
    return network


def test_a_default_gives_way_only_where_fire_is_held_and_the_user_left_it():
    settings = {"connections": 3000, "evaluations": 600}
    result = mainsmith.sectorize(five_sources(), fire_flow=10, **settings)
    assert "default MAX_FEEDS of 3, so it gave way: a district may have up to 5" in result.finding
    assert result.tables["dmas"]["feeds"].tolist() == [5, 1]
    for own in ({"fire_flow": 10, "max_feeds": 4}, {}):
        with pytest.raises(NoSolutionError, match="set MAX_FEEDS to 5"):
            mainsmith.sectorize(five_sources(), **settings, **own)


def test_a_village_too_small_for_the_default_sizes_gets_smaller_districts():
    assert "default MIN_CONNECTIONS of 500" in mainsmith.sectorize(hillside(), fire_flow=10, evaluations=300).finding
    with pytest.raises(InputError, match="cannot fill 2 districts"):
        mainsmith.sectorize(hillside(), fire_flow=10, min_connections=450)


def test_a_bulk_customer_counts_toward_no_district():
    network = random_network(1)
    network.nodes[:] = [
        node._replace(extra={"connections": 9000 if node.id == "2-2" else 100}) for node in network.nodes
    ]
    result = split(network, evaluations=1000)
    assert any("bulk customer" in text and text.endswith("2-2.") for text in result.assumptions)
    assert result.tables["dmas"]["connections"].max() >= 9000
