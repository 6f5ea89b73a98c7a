import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import mainsmith
from mainsmith import InputError, NoSolutionError
from mainsmith.benchmarks.cases import dma_case
from mainsmith.benchmarks.plans import as_found, judged
from mainsmith.engine.core.tables import records, select
from mainsmith.engine.formats.tables.device_prices import device_prices
from mainsmith.engine.optimize.pareto import nondominated
from mainsmith.engine.studies.districts.centroids import Decoder
from mainsmith.engine.studies.districts.graph import Plans
from mainsmith.tests.engine.studies.districts.plans import DEVICES, LIMITS, PUMPED_LIMITS, screen_of, split, works_of
from mainsmith.tests.support import (
    PUMPED,
    Log,
    assert_mapped_as_at_the_peak,
    needs_shared,
    random_network,
    ring,
    simulate,
    with_day,
)


@pytest.mark.parametrize("case, method", [("day", 0), ("day", 1), ("pumped", 0), ("pumped", 1)])
def test_wntr_gives_the_same_pressures_leakage_cost_and_deviation(case, method):
    network = with_day(random_network(1)) if case == "day" else mainsmith.read_inp(PUMPED)
    network.operations.times["REPORT TIMESTEP"] = 300
    result = split(
        network,
        method=method,
        min_pressure=20,
        min_connections=200,
        max_connections=2800,
        evaluations=3000,
        tank_tolerance=2,
        sources_metered=False,
        days=1,
    )
    assert_mapped_as_at_the_peak(result.network)
    today = None
    for row in records(result.tables["front"]):
        changes = works_of(network, result, row["solution"])
        model = mainsmith.to_wntr(as_found(network, result, row["solution"]))
        run, names = simulate(model), model.junction_name_list
        pressure = run.node["pressure"][names].iloc[:-1].astype(float)
        demand = np.array(
            [[model.get_node(name).demand_timeseries_list.at(time) for name in names] for time in pressure.index]
        )
        leakage = 300 * (run.node["demand"][names].iloc[:-1].to_numpy(float) - demand).sum()
        today = run if today is None else today
        before = today.node["pressure"][names].iloc[:-1].to_numpy(float)
        lost = (demand * (before - pressure.to_numpy())).sum(axis=1) / (demand * (before - 20)).sum(axis=1)
        deviation = lost[pressure.index % 3600 == 0].max()
        size = {
            change.pipe: np.searchsorted(DEVICES["diameter_mm"], model.get_link(change.pipe).diameter * 1000 - 1e-6)
            for change in changes
        }
        investment = sum(
            DEVICES[f"{change.word}_cost"][size[change.pipe]]
            for change in changes
            if not (change.word == "valve" and change.pipe == "bypass")
        )
        assert row["leakage_m3_day"] == pytest.approx(leakage, rel=1e-3)
        assert row["investment"] == investment
        assert row["resilience_deviation"] == pytest.approx(deviation, abs=1e-3)
        assert row["min_pressure_m"] == pytest.approx(
            run.node["pressure"][names].to_numpy()[:, demand[0] > 0].min(), abs=0.005 if case == "day" else 0.1
        )
        assert row["total_cost"] == pytest.approx(0.5 * 0.05 * investment + 0.5 * 365 * 0.5 * leakage, rel=1e-3)
        assert all(
            (run.node["head"] - today.node["head"])[tank].loc[43_200:].mean() > -2 for tank in model.tank_name_list
        )
        if row["solution"] == 0:
            assert leakage / (leakage + 300 * demand.sum()) == pytest.approx(0.15, abs=5e-4)
            assert row["payback_years"] is None


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_districts_are_connected_supplied_bounded_and_within_the_limits(seed, method):
    network = with_day(random_network(seed, 6, fittings=True))
    network.links[:] = [
        link._replace(extra={"never_close": number % 9 == 0}) for number, link in enumerate(network.links)
    ]
    result = split(network, method=method, max_dmas=4, budget=20_000, max_feeds=2, min_pressure=15)
    load = {
        node.id: 3000 * node.demand_lps / sum(other.demand_lps for other in network.nodes) for node in network.nodes
    }
    for row in records(result.tables["front"])[1:]:
        members = select(result.tables["membership"], result.tables["membership"]["solution"] == row["solution"])
        dma = dict(zip(members["node"], members["dma"]))
        changes = works_of(network, result, row["solution"])
        device = {change.pipe: change.word for change in changes}
        assert set(device) == {link.id for link in network.links if dma[link.from_node] != dma[link.to_node]}
        assert not any(
            device.get(link.id) == "valve" and link.extra["never_close"] and link.status != "closed"
            for link in network.links
        )
        assert all(
            change.cost == 0 and change.word == "valve"
            for change in changes
            if network.links[network.link_index[change.pipe]].status == "closed"
        )
        inner = nx.Graph([link[1:3] for link in network.links if link.id not in device and link.status != "closed"])
        inner.add_nodes_from(dma)
        districts = [piece for piece in nx.connected_components(inner) if dma[min(piece)]]
        assert {name for name in dma if not dma[name]} == {name for name in dma if name.startswith("R")}
        assert len(districts) == len(set(dma.values()) - {0}) == row["dmas"] <= 4
        assert row["investment"] <= 20_000
        assert all(399.999 <= sum(map(load.get, district)) <= 1500.001 for district in districts)
        run = simulate(mainsmith.to_wntr(as_found(network, result, row["solution"])))
        assert run.node["pressure"][[name for name in load if load[name]]].min().min() > 14.998
        flow = run.link["flowrate"]
        inlets = [
            dma[end]
            for link in network.links
            if device.get(link.id) == "meter"
            for end, sign in ((link.to_node, 1), (link.from_node, -1))
            if dma[end] and (sign * flow[link.id] > 1e-5).any()
        ]
        assert max(map(inlets.count, inlets), default=0) <= 2
    boundaries, frequency = result.tables["boundaries"], result.tables["closure_frequency"]
    assert frequency["closed_count"].tolist() == [
        ((boundaries["pipe"] == name) & (boundaries["device"] == "valve")).sum() for name in frequency["id"]
    ]


def test_trunk_mains_stay_open_outside_every_district_and_old_valves_are_free():
    network = random_network(0, 6)
    network.links[:] = [
        link._replace(diameter_mm=400.0) if link.to_node.startswith("0-") else link for link in network.links
    ]
    valves = {
        "pipe": [link.id for link in network.links],
        "operable": [number % 2 for number in range(len(network.links))],
    }
    result = split(network, trunk_diameter=400, isolation_valves=valves, max_feeds=0, sources_metered=False)
    assert all((node.extra["dma"] == 0) for node in result.network.nodes if node.id.startswith("0-"))
    boundaries = records(result.tables["boundaries"])
    assert max(row["diameter_mm"] for row in boundaries) < 400
    assert all((row["cost"] == 0) == (row["device"] == "valve" and int(row["pipe"][1:]) % 2 == 1) for row in boundaries)


def test_prices_take_the_next_size_and_are_extrapolated_with_a_warning():
    log = Log()
    assert device_prices(DEVICES, ["valve"], np.array([80, 100, 101, 400.0]), log)[0].tolist() == [200, 200, 500, 2100]
    assert "extrapolated" in log.text


def test_leakage_can_be_taken_out_of_the_demands():
    result = split(random_network(1), leakage_percent=20, demand_includes_leakage=True)
    supplied = sum(node.demand_lps for node in random_network(1).nodes) * 86.4
    assert result.tables["front"]["leakage_m3_day"][0] == pytest.approx(0.2 * supplied, rel=1e-3)


def test_a_node_already_too_low_may_lose_only_the_tolerance():
    network = random_network(1)
    network.nodes[12] = network.nodes[12]._replace(elevation_m=45.0, demand_lps=1.0)
    result = split(network)
    lowest = result.tables["front"]["min_pressure_m"]
    assert lowest[0] < 20
    assert lowest[1:].min() >= lowest[0] - 0.501
    assert any("at most 0.5 m more: 2-2." in text for text in result.assumptions)


def test_nothing_is_solved_twice_or_in_vain():
    screen = screen_of(with_day(ring()), **{**LIMITS, "max_connections": 2000, "min_pressure": 38, "method": 1})
    solves = []
    for solver in (loading.solver for loading in screen.lessons.loadings):
        solver.solve = lambda variants, solve=solver.solve: solves.append(variants.count) or solve(variants)
    halves, lopsided = [0, 1, 2, 1, 2], [0, 1, 1, 1, 2]

    def solves_for(district, *shut):
        solves.clear()
        plans = Plans.blank(screen.graph, 2)
        plans.district[:], plans.shut[:] = district, [link.id in shut for link in ring().links]
        screen.score(plans)
        return solves

    assert solves_for(halves, "BC") == [1] * 5  # six periods, of which two are alike
    assert solves_for(halves, "BC") == []
    assert solves_for(halves, "AB", "BC") == []
    assert solves_for(lopsided) == []
    assert solves_for(halves, "AB") == [1]  # it fails at the peak


def test_the_cascade_opens_the_path_of_least_resistance_that_a_check_valve_allows():
    def opened(network):
        decoder = Decoder(screen_of(network, **{**LIMITS, "max_connections": 2000, "method": 1}).problem)
        plans = decoder.decode(np.array([2]), np.array([[0, 1]]), np.array([1.0]))
        return [link.id for link, shut in zip(network.links, plans.shut[0]) if not shut]

    network = ring()
    assert opened(network) == ["RA", "AB"]
    network.links[1] = network.links[1]._replace(from_node="B", to_node="A", status="cv")
    assert opened(replace(network)) == ["RA", "BC"]


@needs_shared
def test_centroid_nsga2_finds_the_front_of_enumeration_on_the_25_node_case():
    inp, settings = dma_case("25-node")
    screen = screen_of(mainsmith.read_inp(inp), method=1, **settings)
    cases = [
        (count, (*spots, 0)[:3], blend)
        for count in (2, 3)
        for spots in combinations(range(22), count)
        for blend in np.linspace(0, 1, 201)
    ]
    scores = screen.score_fully(Decoder(screen.problem).decode(*map(np.array, zip(*cases))))
    points = scores.objectives[scores.violation == 0]
    front = mainsmith.sectorize(inp, method=1, evaluations=200_000, **settings).tables["front"]
    assert np.column_stack([front["total_cost"], front["resilience_deviation"]])[1:] == pytest.approx(
        points[nondominated(points)], rel=1e-4
    )
    assert front["leakage_m3_day"][0] == pytest.approx(2578.6, abs=0.05)


@pytest.mark.parametrize("settings", [{"budget": 100}, {"min_pressure": 43, "max_feeds": 1, "max_connections": 700}])
def test_the_values_that_the_diagnosis_names_let_a_plan_through(settings):
    with pytest.raises(NoSolutionError, match="set [A-Z_]+ to") as failure:
        split(random_network(1), **settings)
    advice = {
        name.lower(): float(value.replace(",", ""))
        for name, value in re.findall(r"set ([A-Z_]+) to ([\d,]*\.?\d+)", str(failure.value))
    }
    assert split(random_network(1), **{**settings, **advice, "evaluations": 40_000}).figures["solution_count"] > 0


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"max_dmas": 2, "max_connections": 900}, "Raise MAX_DMAS to 4"),
        ({"min_connections": 1600, "max_connections": 2000}, "Lower it to 1,500"),
        ({"min_connections": 2000}, "is above MAX_CONNECTIONS"),
    ],
)
def test_contradictory_limits_are_refused_before_the_search(settings, message):
    with pytest.raises(InputError, match=message):
        split(random_network(1), **settings)


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize("case", ["grid", "pumped"])
def test_whole_plans_depend_on_the_seed_and_not_on_the_threads(case, method):
    network = with_day(random_network(1)) if case == "grid" else mainsmith.read_inp(PUMPED)
    settings = {"pressure_control": 2, "fire_flow": 5} | (PUMPED_LIMITS if case == "pumped" else {})

    def plans(threads, seed):
        tables = split(network, method=method, threads=threads, seed=seed, evaluations=1500, **settings).tables
        return [records(tables[name]) for name in ("front", "boundaries", "membership")]

    assert (first := plans(1, 1)) == plans(3, 1)
    assert case == "pumped" or first != plans(3, 2)


@pytest.mark.parametrize("method", [0, 1])
def test_plans_kept_after_a_cancel_hold_for_a_week_with_tanks(method):
    network = mainsmith.read_inp(PUMPED)
    result = split(network, Log(cancel_at=0.01), method=method, evaluations=200_000, **PUMPED_LIMITS)
    assert result.cancelled
    assert "7 days" in result.finding
    heads = []
    for number in result.tables["front"]["solution"]:
        model = mainsmith.to_wntr(as_found(network, result, number))
        model.options.time.duration = 7 * 86_400
        run = simulate(model, 1e-4)
        assert run.node["pressure"][[node.id for node in network.nodes if node.demand_lps > 0]].min().min() > 19.99
        heads.append(run.node["head"][model.tank_name_list].loc[302_400:].mean().to_numpy())
    assert (np.array(heads[1:]) > heads[0] - 2).all()


def test_many_threads_search_in_larger_teams_and_find_plans_that_hold():
    network = random_network(1)
    result = split(network, threads=8, evaluations=0, time_limit=1, front_size=2)
    assert [faults for _, faults in judged(network, result, result.tables["front"]["solution"][1:]) if faults] == []
    assert result.figures["best_leakage_cut"] > 0
