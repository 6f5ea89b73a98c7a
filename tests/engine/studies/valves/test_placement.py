import numpy as np
import pytest

import mainsmith
from mainsmith import InputError
from mainsmith.benchmarks.valve_peers import every_placement, front_of, out_percent, sites_of
from mainsmith.engine.core.tables import records, select
from mainsmith.engine.studies.valves import starts
from mainsmith.engine.studies.valves.settings import ValveSettings
from mainsmith.engine.studies.valves.study import place_valves
from mainsmith.tests.support import PUMPED, Log, random_network, ring

PRICES = {"diameter_mm": [100, 150, 200, 300], "valve_cost": [300, 500, 800, 1700]}
PRICE = dict(zip(*PRICES.values()))


@pytest.fixture(autouse=True)
def little_enumeration(monkeypatch):
    monkeypatch.setattr(starts, "MOST_VISITS", 3e6)


def place(network, feedback=None, **settings):
    settings = ValveSettings(**{"device_costs": PRICES, "evaluations": 30_000, **settings})
    return place_valves(network, settings, feedback or Log())


def demand_of(network):
    return {node.id: node.demand_lps for node in network.nodes}


def some_valves(network, seed, count):
    sites = sites_of(network)
    chosen = [sites[index] for index in np.random.default_rng(seed).choice(len(sites), count, replace=False)]
    return chosen, {"pipe": [pipe for pipe, _ in chosen], "node": [node for _, node in chosen]}


def added_by(result, number):
    rows = select(result.tables["placements"], result.tables["placements"]["solution"] == number)
    return list(zip(rows["pipe"], rows["node"]))


@pytest.mark.parametrize("seed", range(3))
def test_the_front_of_three_valves_equals_brute_force_even_by_annealing_alone(seed, monkeypatch):
    network = random_network(seed, side=3, fittings=True)
    existing, table = some_valves(network, seed, 6)
    price = {link.id: PRICE[link.diameter_mm] for link in network.links}
    expected = front_of(
        (sum(price[pipe] for pipe, _ in added), mean)
        for added, mean in every_placement(network, existing, 3, demand_of(network))
    )
    for most_visits in (starts.MOST_VISITS, 0):
        monkeypatch.setattr(starts, "MOST_VISITS", most_visits)
        front = place(network, isolation_valves=table, max_valves=3, evaluations=100_000).tables["front"]
        assert np.column_stack([front["cost"], front["mean_out_percent"]]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("seed", range(4))
def test_every_row_and_every_gain_can_be_recounted(seed):
    network = random_network(seed, fittings=True)
    existing, table = some_valves(network, seed, 5 * seed + 1)
    result, demand = place(network, isolation_valves=table, front_size=12), demand_of(network)
    front = records(result.tables["front"])
    assert len(front) == 12
    assert (front[0]["solution"], front[0]["valves"], front[0]["cost"]) == (0, 0, 0)
    for row in front:
        added = added_by(result, row["solution"])
        assert len(set(added) - set(existing)) == row["valves"]
        assert (row["mean_out_percent"], row["worst_out_percent"]) == pytest.approx(
            out_percent(network, existing + added, demand)
        )
    chosen = existing + added_by(result, result.solution)
    for valve in records(select(result.tables["valves"], result.tables["valves"]["new"] == 1)):
        without = out_percent(network, set(chosen) - {(valve["pipe"], valve["node"])}, demand)[0]
        assert valve["gain_percent"] == pytest.approx(without - front[result.solution]["mean_out_percent"])


def test_assess_gives_the_same_figures_where_pressure_is_ample():
    network = ring(head=200)
    valves = {"id": list("abc"), "pipe": ["RA", "AB", "BC"], "position": [0.5, 0.2, 0.5], "status": ["open"] * 3}
    valves["status"][2] = "closed"
    result = place(network, isolation_valves=valves, max_valves=3)
    mean = result.tables["front"]["mean_out_percent"]
    direct = mainsmith.assess(network, isolation_valves=result.tables["valves"], segment_weights=1)
    assert 100 * (1 - direct.figures["isolation_satisfaction"]) == pytest.approx(mean[-1], abs=1e-4)
    each = mainsmith.assess(network, isolation_valves=valves, solutions=result.tables["placements"], segment_weights=1)
    assert 100 * (1 - each.tables["indicators"]["isolation_satisfaction"]) == pytest.approx(mean, abs=1e-4)
    assert each.solution == result.solution == len(mean) - 1


def test_failure_rates_draw_the_valve_to_the_pipe_that_fails():
    network = ring()
    network.links[:] = [link._replace(extra={"failure_rate": float(link.id == "BD")}) for link in network.links]
    result = place(network, segment_weights=2, max_valves=1)
    assert added_by(result, 1) == [("BD", "B")]
    assert result.figures["chosen_mean_out_percent"] == pytest.approx(100 * 4 / 30)


def test_a_budget_is_kept_and_one_that_buys_nothing_says_so():
    network = random_network(1)
    result = place(network, budget=4000)
    assert 3000 < result.figures["chosen_cost"] == result.tables["front"]["cost"].max() <= 4000
    nothing = place(network, budget=100)
    assert nothing.solution == 0
    assert nothing.finding.startswith("No new valve was found that helps within your limit")


def test_the_result_does_not_depend_on_the_threads_and_survives_a_cancel():
    network = random_network(2)
    one, two = (place(network, threads=threads).tables["placements"] for threads in (1, 2))
    assert records(one) == records(two)
    cancelled = place(network, Log(cancel_at=0.01), evaluations=0, time_limit=20)
    assert cancelled.cancelled
    assert cancelled.solution > 0


def test_the_report_opens_with_the_valves_to_add(tmp_path):
    result = place(mainsmith.read_inp(PUMPED), max_valves=2)
    mainsmith.save(result, tmp_path)
    report = (tmp_path / "report.html").read_text()
    assert report.index("Add 2 valves for") < report.index("Valves to add") < report.index("Assumptions")
    again = mainsmith.assess(PUMPED, isolation_valves=tmp_path / "valves.csv")
    assert len(again.tables["segments"]["segment"]) > 1


def test_bad_input_is_named():
    network = ring()
    with pytest.raises(InputError, match="has no field 'failure_rate'"):
        place(network, segment_weights=2)
    with pytest.raises(InputError, match="row 1: node must be an end of pipe 'BD'"):
        mainsmith.assess(network, solutions={"solution": [1], "pipe": ["BD"], "node": ["A"]})
    network.nodes[:] = [node._replace(demand_lps=0.0) for node in network.nodes]
    with pytest.raises(InputError, match="ring has no demand"):
        place(network)
