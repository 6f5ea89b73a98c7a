from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import mainsmith
from mainsmith import InputError, NoSolutionError
from mainsmith.benchmarks.cases import design_case, refereed
from mainsmith.benchmarks.grids import looped_and_branched
from mainsmith.engine.core.tables import records
from mainsmith.engine.hydraulics.batch import Variants
from mainsmith.engine.hydraulics.epanet.steady import EpanetSolver
from mainsmith.engine.optimize.pareto import nondominated
from mainsmith.engine.studies.sizing import study
from mainsmith.engine.studies.sizing.problem import build_problem
from mainsmith.engine.studies.sizing.settings import OBJECTIVE_COLUMNS, DesignSettings
from mainsmith.engine.studies.sizing.swarm import block_count
from mainsmith.tests.support import (
    PRICES,
    PUMPED,
    Log,
    assert_mapped_as_at_the_peak,
    needs_shared,
    random_network,
    ring,
    simulate,
    solutions_of,
    with_day,
)


def size(network, **settings):
    return mainsmith.design(network, **{"catalogue": PRICES, "evaluations": 20_000, "front_size": 8, **settings})


def resimulated(network, result):
    """Each row of the front, with WNTR's model and results for its design."""
    networks = solutions_of(network, result.tables["designs"])
    for row in records(result.tables["front"]):
        model = mainsmith.to_wntr(networks[row["solution"]])
        yield row, model, simulate(model)


@cache
def every_design_of_the_ring():
    """The figures of each that keeps 35 m in EPANET."""
    problem = build_problem(ring(), DesignSettings(catalogue=PRICES, min_pressure=35), Log())
    designs = np.array(list(product(range(4), repeat=5)), np.uint8)
    peak = problem.indices.snapshot
    solved = EpanetSolver(peak).solve(Variants(len(designs), problem.menu.diameters(designs)))
    holds = (solved.head - peak.elevation)[:, 1:].min(axis=1) >= 35
    return problem.figures(designs[holds], solved.head[holds], solved.flow[holds], ["loop_uniformity"])


@pytest.mark.parametrize("objectives, method", [(0, 0), (1, 0), (0, 1), (2, 0), (2, 1)])
def test_the_front_is_that_of_brute_force(objectives, method):
    figures = every_design_of_the_ring()
    points = np.column_stack([figures["cost"], *(-figures[name] for name in OBJECTIVE_COLUMNS[objectives])])
    front = size(
        ring(), min_pressure=35, objectives=objectives, method=method, front_size=500, evaluations=40_000
    ).tables["front"]
    found = np.column_stack([front["cost"], *(-front[name] for name in front["objectives"][0].split())])
    slack = (0, 1e-4) if objectives < 2 else (0, 0.004, 0.008)
    assert np.mean([(found <= point + slack).all(axis=1).any() for point in points[nondominated(points)]]) >= (
        1 if method == 0 else 0.8
    )


@pytest.mark.parametrize("seed, headloss", [(0, "H-W"), (1, "D-W"), (2, "C-M")])
def test_wntr_confirms_costs_limits_and_resilience(seed, headloss):
    import wntr

    network = random_network(seed, 4, headloss, fittings=True)
    result = size(network, min_pressure=38, max_velocity=1.0, node_rules={"id": ["1-1"], "min_pressure_m": [43]})
    price = dict(zip(*PRICES.values()))
    for row, model, run in resimulated(network, result):
        pressure = run.node["pressure"].iloc[0][model.junction_name_list]
        assert pressure.min() == pytest.approx(row["min_pressure_m"], abs=2e-3)
        assert pressure.min() > 37.998
        assert pressure["1-1"] > 42.998
        assert run.link["velocity"].iloc[0].max() == pytest.approx(row["max_velocity_ms"], abs=1e-3)
        assert row["max_velocity_ms"] < 1.001
        assert sum(price[round(pipe.diameter * 1000)] * pipe.length for _, pipe in model.pipes()) == pytest.approx(
            row["cost"]
        )
    for row, model, run in resimulated(network, size(network, min_pressure=30, objectives=1, front_size=3)):
        todini = wntr.metrics.todini_index(
            run.node["head"], run.node["pressure"], run.node["demand"], run.link["flowrate"], model, 30
        )
        assert todini[0] == pytest.approx(row["resilience"], abs=1e-3)


def test_a_timed_search_on_many_threads_finds_the_same_small_front():
    counted, timed = size(ring(), front_size=2), size(ring(), front_size=2, evaluations=0, time_limit=1, threads=7)
    assert timed.figures["least_cost"] == counted.figures["least_cost"]
    assert [block_count(300, 7, is_repeatable) for is_repeatable in (True, False)] == [4, 7]


def test_maximum_pressure_and_minimum_velocity():
    for _, _, run in resimulated(ring(), size(ring(), min_pressure=10, max_pressure=46, min_velocity=0.1)):
        assert run.node["pressure"].iloc[0][list("ABCD")].max() < 46.001
        assert run.link["velocity"].iloc[0].min() > 0.0999


def test_kept_optional_parallel_grouped_and_classed_pipes():
    catalogue = {
        "diameter_mm": [100, 200, 100, 200],
        "cost_per_m": [10, 20, 30, 60],
        "class": ["field"] * 2 + ["road"] * 2,
        "roughness": [140] * 4,
    }
    rules = {
        "id": ["RA", "AB", "AC", "BC"],
        "action": ["parallel", "size", "size", "optional"],
        "class": ["field", "road", "field", "field"],
        "group": ["", "g", "g", ""],
    }
    result = size(ring(), catalogue=catalogue, pipe_rules=rules, min_pressure=40, front_size=50)
    designs = [
        {row["pipe"]: row["diameter_mm"] for row in records(result.tables["designs"]) if row["solution"] == number}
        for number in result.tables["front"]["solution"]
    ]
    assert designs[0] == {"RA": 0, "AB": 200, "AC": 200, "BC": 0}
    assert result.tables["front"]["cost"][0] == 500 * 60 + 500 * 20
    assert all(design["AB"] == design["AC"] for design in designs)
    assert designs[-1]["RA"] == 200
    for (row, model, run), design in zip(resimulated(ring(), result), designs):
        assert (model.num_pipes, model.get_link("RA").roughness, model.get_link("AB").roughness) == (
            4 + (design["RA"] > 0) + (design["BC"] > 0),
            120,
            140,
        )
        assert run.node["pressure"].iloc[0][list("ABCD")].min() == pytest.approx(row["min_pressure_m"], abs=2e-3)


def test_the_map_has_the_flows_of_a_design_that_adds_one_pipe_and_leaves_out_another():
    rules = {"id": ["RA", "AB", "AC"], "action": ["parallel", "size", "optional"]}
    result = size(ring(), pipe_rules=rules, min_pressure=44, front_size=2)
    assert [link.id for link in result.network.links] == ["RA", "AB", "BC", "BD", "RA_parallel"]
    assert_mapped_as_at_the_peak(result.network)


def test_rules_are_read_from_the_elements_own_fields():
    network = ring()
    network.links[4] = network.links[4]._replace(extra={"Action": "size"})
    network.nodes[4] = network.nodes[4]._replace(extra={"min_pressu": "43,5"})
    assert size(network).tables["designs"]["diameter_mm"].tolist()[0] == 150


def test_a_fire_flow_holds_beside_the_peak():
    network = with_day(ring())
    fire = {"name": ["fire"], "node": ["D"], "flow_lps": [30], "min_pressure_m": [15], "demand_factor": [0.5]}
    result = size(network, loadings=fire)
    assert result.figures["least_cost"] > size(network).figures["least_cost"]
    for row, model, run in resimulated(network, result):
        assert run.node["pressure"][list("ABCD")].min().min() == pytest.approx(row["min_pressure_m"], abs=2e-3)
        model.options.time.duration, model.get_pattern("day").multipliers = 0, [0.75]
        model.get_node("D").add_demand(0.030, None)
        assert simulate(model).node["pressure"].iloc[0][list("ABCD")].min() > 14.998


def test_a_junction_that_no_sizes_help_is_exempted_and_listed():
    result = size(PUMPED)
    assert any("exempt from it: intake." in text for text in result.assumptions)
    assert result.tables["front"]["min_pressure_m"].min() >= 19.999


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"min_pressure": 49}, r"minimum pressure fails at 4 junctions, worst at 'D' by 1\.\d\d m"),
        ({"max_velocity": 0.3}, r"maximum velocity fails at 1 pipe, worst at 'RA' by 0\.12 m/s"),
    ],
)
def test_no_feasible_design_says_which_limit_where_and_by_how_much(settings, message):
    with pytest.raises(NoSolutionError, match=message):
        size(ring(), **settings)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"pipe_rules": {"id": ["XY"], "action": ["size"]}}, "row 1: the network has no pipe 'XY'"),
        ({"pipe_rules": {"id": ["AB"], "action": ["grow"]}}, "row 1: the action is 'grow'"),
        ({"pipe_rules": {"id": ["AB"], "action": ["keep"]}}, "no pipe to size"),
        ({"min_pressure": 30, "max_pressure": 20}, "MIN_PRESSURE .30 m. is above MAX_PRESSURE"),
        ({"time_limit": -1}, "TIME_LIMIT is -1"),
        ({"pressure": 3}, "no setting pressure"),
        ({"catalogue": {**PRICES, "roughness": [0.1] * 4}}, "H-W formula"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        size(ring(), **settings)


@pytest.mark.parametrize("method", range(8))
def test_a_seed_gives_the_same_designs_on_any_number_of_threads(method):
    network, evaluations = (random_network(3), 150) if method == 3 else (PUMPED, 2000)
    fire = {"fire_flow": 8} if method < 2 else {}
    results = [
        size(network, method=method, evaluations=evaluations, threads=threads, seed=seed, **fire)
        for threads, seed in ((1, 5), (3, 5), (3, 6))
    ]
    tables = [[records(result.tables[name]) for name in ("front", "designs")] for result in results]
    assert tables[0] == tables[1] != tables[2]


@pytest.mark.parametrize("method", range(8))
def test_a_cancel_keeps_what_was_found(method):
    log = Log(cancel_at=0.001)
    result = mainsmith.design(random_network(3), log, catalogue=PRICES, method=method, time_limit=600)
    assert result.cancelled
    assert result.figures["solution_count"] > 1
    assert "on the front: cost" in log.text
    assert max(fraction for fraction in log.fractions if fraction < 0.85) < 0.05


def test_only_the_default_front_is_thinned_to_fit_its_table(monkeypatch):
    network, log = random_network(3), Log()
    monkeypatch.setattr(study, "MOST_ROWS_BY_DEFAULT", 5 * len(network.links))
    assert mainsmith.design(network, log, catalogue=PRICES, evaluations=20_000).figures["solution_count"] == 5
    assert "so at most 5 are reported" in log.text
    assert size(network, front_size=9).figures["solution_count"] == 9


def test_three_objectives_lay_parallel_pipes_for_their_loops():
    network = looped_and_branched()
    twins = [link._replace(id=f"{link.id}b") for link in network.links[17:]]
    rules = {"id": [link.id for link in network.links + twins], "action": ["size"] * 29 + ["optional"] * 12}
    catalogue = {"diameter_mm": [100, 200, 400, 600], "cost_per_m": [231, 299, 439, 581]}
    front = size(
        replace(network, links=network.links + twins),
        catalogue=catalogue,
        pipe_rules=rules,
        objectives=2,
        front_size=40,
        evaluations=60_000,
    ).tables["front"]
    assert front["loop_uniformity"].max() > 0.95
    assert front["loop_uniformity"][0] < 17 / 29


@needs_shared
@pytest.mark.parametrize(
    "name, least",
    [
        ("TLN", 0.99),
        ("HAN", 0.99),
        ("BLA", 0.99),
        ("NYT", 0.99),
        ("FOS", 0.98),
        ("PES", 0.95),
        ("MOD", 0.95),
        ("BIN", 0.95),
        ("EXN", 0.5),
    ],
)
def test_the_referee_accepts_every_design(name, least):
    inp, settings = design_case(name)
    score = refereed(
        name,
        mainsmith.design(
            inp, evaluations=30_000 if name == "EXN" else 200_000, front_size=20 if name == "EXN" else 200, **settings
        ).tables["designs"],
    )
    assert score["infeasible"] == 0
    assert score["hypervolume_ratio"] > least
