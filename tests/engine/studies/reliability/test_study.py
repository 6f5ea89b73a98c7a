from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import wntr

import mainsmith
from mainsmith import InputError
from mainsmith.benchmarks.cases import SHARED
from mainsmith.engine.analysis.segments import find_segments
from mainsmith.engine.core.tables import records
from mainsmith.engine.hydraulics.epanet.steady import EpanetSolver
from mainsmith.engine.hydraulics.kernel.solver import KernelSolver
from mainsmith.engine.network.elements import Node
from mainsmith.engine.network.fittings import Fitting
from mainsmith.engine.network.model import freeze
from mainsmith.tests.support import PRICES, PUMPED, Log, needs_shared, random_network, ring, simulate


def test_a_small_case_by_hand():
    valves = {
        "id": ["v1", "v2", "v3", "v4", "broken"],
        "pipe": ["RA", "AB", "BC", "BD", "AC"],
        "position": [0.5, 0.2, 0.5, 0.25, 0.5],
        "operable": [1, 1, 1, 1, 0],
    }
    result = mainsmith.assess(ring(head=200), isolation_valves=valves, connections=300, segment_weights=1)
    columns = "pipes valves length_m inside_lps beyond_lps inside_customers beyond_customers".split()
    assert [
        [row[name] if isinstance(row[name], str) else round(row[name], 6) for name in columns]
        for row in records(result.tables["segments"])
    ] == [
        ["RA", "v1", 250, 0, 30, 0, 300],
        ["RA, AB, AC, BC", "v1, v2, v3", 1150, 14, 16, 140, 160],
        ["AB, BC, BD", "v2, v3, v4", 800, 12, 4, 120, 40],
        ["BD", "v4", 300, 4, 0, 40, 0],
    ]
    assert result.figures["isolation_satisfaction"] == pytest.approx((800 * 14 / 30 + 300 * 26 / 30) / 2500)
    assert result.tables["nodes"]["mean_supply"][1:] == pytest.approx(np.array([1100, 300, 1100, 0]) / 2500)
    assert result.tables["nodes"]["worst_segment"].tolist() == [None, 1, 1, 1, 1]


@pytest.mark.parametrize("seed", range(8))
def test_segments_equal_those_of_wntr(seed):
    network = random_network(seed)
    model = mainsmith.to_wntr(network)
    layer = wntr.network.generate_valve_layer(model, "random", 25, seed=seed)
    theirs = wntr.metrics.valve_segments(model.to_graph(), layer)
    valves = [
        Fitting("", link, float(model.get_link(link).end_node_name == node))
        for link, node in zip(layer["link"], layer["node"])
    ]
    ours = find_segments(network, freeze(network).base, valves, need_pipe=False)
    pairs = set(zip(ours.of_node, theirs[0][list(network.node_index)])) | set(
        zip(ours.of_piece[ours.end > ours.start], theirs[1][list(network.link_index)])
    )
    assert len(pairs) == ours.total == len(theirs[2])


def test_the_valve_rules():
    assert mainsmith.assess(ring()).tables["segments"]["valve_count"].tolist() == [2] * 5
    # Among equal pipes, the first at a junction goes without: A joins RA, B joins AB, C joins AC and D joins BD.
    assert mainsmith.assess(ring(), valve_rule=1).tables["segments"]["valve_count"].tolist() == [3, 3, 2, 2, 1]


def wntr_scenarios(network, least, stride):
    """A pressure-driven run of WNTR for one in `stride` of the pipes and of the hydrants."""
    model = mainsmith.to_wntr(replace(network, operations=replace(network.operations, statements={})))
    model.options.time.duration = 0
    model.options.hydraulic.demand_model = "PDA"
    model.options.hydraulic.required_pressure = least
    demand = {name: value for name, node in model.junctions() if (value := node.demand_timeseries_list.at(0)) > 0}

    def received(run, fed):
        return sum(
            demand[name] * np.sqrt(np.clip(run.node["pressure"][name][0] / least, 0, 1))
            for name in demand
            if name in fed
        ) / sum(demand.values())

    shutdowns, fires, discharges = [], [], []
    for name, pipe in list(model.pipes())[::stride]:
        was = (pipe.initial_status, pipe.check_valve)
        graph = nx.DiGraph([("source", source) for source in model.reservoir_name_list + model.tank_name_list])
        for link in (link for link in network.links if link.id != name and link.status != "closed"):
            graph.add_edges_from([link[1:3], link[2:0:-1]][: 2 if link.status == "open" and link.type == "pipe" else 1])
        pipe.initial_status, pipe.check_valve = "CLOSED", False
        shutdowns.append(received(simulate(model, 1e-5), nx.descendants(graph, "source")))
        pipe.initial_status, pipe.check_valve = was
    for name in list(demand)[::stride]:
        model.get_node(name).emitter_coefficient = 0.025 / np.sqrt(14)
        run = simulate(model, 1e-5)
        fires.append(received(run, demand))
        discharges.append(np.sqrt(max(run.node["pressure"][name][0], 0) / 14))
        model.get_node(name).emitter_coefficient = None
    return shutdowns, fires, discharges


@pytest.mark.parametrize(
    "case", ["pumped", pytest.param("HAN", marks=needs_shared), pytest.param("MOD", marks=needs_shared)]
)
def test_indicators_agree_with_wntr(case):
    network = mainsmith.read_inp(PUMPED if case == "pumped" else SHARED / "design" / case / "network.inp")
    if case == "HAN":
        network.links[:] = [
            link._replace(diameter_mm=1016.0 if number < 22 else 508.0) for number, link in enumerate(network.links)
        ]
    least, stride = {"MOD": (20, 30), "HAN": (30, 3), "pumped": (30, 1)}[case]
    result = mainsmith.assess(network, min_pressure=least)
    segments, hydrants = result.tables["segments"], result.tables["hydrants"]
    ours = segments["satisfaction"], hydrants["satisfaction"], hydrants["discharge_lps"] / 25
    for name, own, theirs in zip(("isolation", "fire", "hydrant"), ours, wntr_scenarios(network, least, stride)):
        assert own[::stride] == pytest.approx(theirs, abs=0.002)
        assert result.figures[f"{name}_satisfaction"] == pytest.approx(own.mean())


@pytest.mark.parametrize("seed", range(10))
def test_satisfaction_is_a_share_and_a_cut_off_node_receives_nothing(seed):
    network = random_network(seed, fittings=True)
    result = mainsmith.assess(network, min_pressure=45, valve_rule=seed % 2)
    segments = result.tables["segments"]
    nodes = result.tables["nodes"]
    total = sum(node.demand_lps for node in network.nodes)
    shares = np.concatenate(
        [
            segments["satisfaction"],
            result.tables["hydrants"]["satisfaction"],
            nodes["mean_supply"][nodes["demand_lps"] > 0],
        ]
    )
    assert ((shares >= 0) & (shares <= 1)).all()
    assert segments["satisfaction"] * total + segments["inside_lps"] + segments["beyond_lps"] + segments[
        "shortfall_lps"
    ] == pytest.approx(total)
    graph = nx.Graph([link[1:3] for link in network.links if link.status != "closed"])
    dead_ends = [
        network.node_index[name]
        for name, degree in graph.degree
        if degree == 1 and network.nodes[network.node_index[name]].demand_lps
    ]
    assert (nodes["worst_supply"][dead_ends] == 0).all()


def test_a_hydrant_along_a_pipe_and_its_available_flow():
    hydrants = {"id": ["h1", "h2"], "pipe": ["BD", "BD"], "position": [0.25, 0.75], "required_flow_lps": [20, 90]}
    first, second = records(mainsmith.assess(ring(), hydrants=hydrants, residual_pressure=25).tables["hydrants"])
    assert (first["result"], second["result"]) == ("pass", "fail")
    model = wntr.morph.split_pipe(mainsmith.to_wntr(ring()), "BD", "rest", "H", split_at_point=0.25)
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDA", 20
    model.get_node("H").emitter_coefficient = 0.020 / np.sqrt(14)
    run = simulate(model)
    assert (first["discharge_lps"], first["residual_pressure_m"]) == pytest.approx(
        (1000 * run.node["demand"]["H"][0], run.node["pressure"]["H"][0]), abs=0.01
    )
    model.get_node("H").emitter_coefficient = None
    model.options.hydraulic.demand_model = "DDA"
    model.get_node("H").add_demand(first["available_lps"] / 1000, None)
    assert simulate(model).node["pressure"].iloc[0][list("ABCD")].min() == pytest.approx(25, abs=0.05)


def test_indices_with_a_pump_and_a_filling_tank_by_hand():
    model = mainsmith.to_wntr(PUMPED)
    model.get_node("tower").init_level, model.options.time.duration = 1.0, 0
    model.options.hydraulic.demand_multiplier = 0.3
    run = simulate(model)
    head, demand = run.node["head"].iloc[0].astype(float), run.node["demand"].iloc[0].astype(float)
    assert demand["tower"] > 0
    required = {name: node.elevation + 20 for name, node in model.junctions()}
    supplied = -sum(demand[name] * head[name] for name in ("river", "tower")) + run.link["flowrate"]["lift"][0] * (
        head["works"] - head["intake"]
    )
    expected = sum(demand[name] * (head[name] - least) for name, least in required.items()) / (
        supplied - sum(demand[name] * least for name, least in required.items())
    )
    assert mainsmith.assess(model).tables["indicators"]["resilience"][0] == pytest.approx(expected, abs=1e-3)


def test_an_undefined_index_is_empty_with_its_reason():
    result = mainsmith.assess(ring(), min_pressure=60)
    assert np.isnan(result.tables["indicators"]["resilience"][0])
    assert any("resilience is undefined" in text for text in result.assumptions)


def test_a_scenario_that_fails_is_retried_and_then_reported(monkeypatch):
    def failing(solve):
        def wrapped(self, variants):
            solved = solve(self, variants)
            if variants.closed is not None:
                solved.converged[variants.closed[:, 4] & ~variants.closed[:, 0]] = False
            return solved

        return wrapped

    whole = mainsmith.assess(ring()).tables["segments"]["satisfaction"]
    monkeypatch.setattr(KernelSolver, "_solve", failing(KernelSolver._solve))
    assert mainsmith.assess(ring()).tables["segments"]["satisfaction"] == pytest.approx(whole, abs=1e-5)
    monkeypatch.setattr(EpanetSolver, "_solve", failing(EpanetSolver._solve))
    result = mainsmith.assess(ring())
    assert result.figures["isolation_satisfaction"] == pytest.approx(whole[:4].mean())
    assert result.tables["indicators"]["failed_scenarios"][0] == 1
    assert "leaves out 1 shutdown that could not be solved" in result.finding
    assert any("did not converge" in text and "segment 5" in text for text in result.assumptions)


def test_a_front_is_assessed_solution_by_solution():
    sized = mainsmith.design(ring(), catalogue=PRICES, evaluations=5000, front_size=6)
    result = mainsmith.assess(ring(), solutions=sized.tables["designs"])
    for name in ("solution", "cost", "network_resilience", "resilience", "loop_uniformity"):
        assert result.tables["indicators"][name] == pytest.approx(sized.tables["front"][name], abs=1e-6)
    assert result.solution == sized.solution
    assert result.figures["fire_satisfaction"] == mainsmith.assess(sized.network).figures["fire_satisfaction"]
    assert mainsmith.assess(ring(), solutions=sized.tables["designs"], solution=1).solution == 1
    cancelled = mainsmith.assess(ring(), Log(cancel_at=0.3), solutions=sized.tables["designs"])
    assert cancelled.cancelled
    assert len(cancelled.tables["indicators"]["solution"]) == 2
    with pytest.raises(InputError, match="row 1: grid 0 has no pipe 'RA'"):
        mainsmith.assess(random_network(0), solutions=sized.tables["designs"])


def test_demand_behind_a_closed_pipe_counts_as_unmet():
    network = ring()
    network.nodes.append(Node("E", demand_lps=10.0))
    network.links.append(network.links[4]._replace(id="DE", from_node="D", to_node="E", status="closed"))
    result = mainsmith.assess(network)
    assert result.tables["segments"]["satisfaction"].max() == pytest.approx(0.75)
    assert result.tables["hydrants"]["discharge_lps"][-1] == 0
