from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith import InputError, NoSolutionError
from mainsmith.benchmarks.cases import SHARED
from mainsmith.engine.core.tables import records
from mainsmith.tests.support import PRICES, needs_shared, ring, simulate, solutions_of

RELINING = {**PRICES, "roughness": [140] * 4, "reline_cost_per_m": [8, 10, 12, 15], "reline_roughness": [125] * 4}


def size(network, **settings):
    return mainsmith.design(network, **{"catalogue": RELINING, "evaluations": 12_000, "front_size": 12, **settings})


def encrusted():
    extras = ({"install_year": 1950 + count, "FAILURE_RATE": "0.2"} for count in range(5))
    return replace(
        ring(), links=[link._replace(roughness=60.0, extra=extra) for link, extra in zip(ring().links, extras)]
    )


def lowest_pressure(network):
    return simulate(mainsmith.to_wntr(network)).node["pressure"].iloc[0][list("ABCD")].min()


def test_the_front_starts_with_no_works_where_none_are_needed():
    result = size(encrusted(), default_action=1)
    front = result.tables["front"]
    assert (front["cost"][0], set(result.tables["designs"]["action"][:5])) == (0, {"keep"})
    assert front["network_resilience"][0] == pytest.approx(result.figures["today_resilience"])


def test_the_cheapest_works_by_hand():
    # The main loses 11.5 m of the 15 m that are lost in all, so relining it alone, at 12 a metre, is enough.
    network = encrusted()
    assert lowest_pressure(network) < 38
    result = size(network, default_action=1, min_pressure=38, budget=6000)
    assert records(result.tables["works"]) == [
        {"pipe": "RA", "action": "reline", "old_diameter_mm": 200, "diameter_mm": 200, "length_m": 500, "cost": 6000}
        | {"failure_rate": 0.2, "install_year": 1950}
    ]
    assert [link.extra["works"] for link in result.network.links] == ["reline", None, None, None, None]
    assert lowest_pressure(result.network) >= 38


def test_every_design_fits_the_budget_and_a_budget_too_small_says_what_is_needed():
    assert 15_000 < size(encrusted(), default_action=1, budget=20_000).tables["front"]["cost"].max() <= 20_000
    with pytest.raises(NoSolutionError, match="budget of 1,000 .* costs 6,000"):
        size(encrusted(), default_action=1, min_pressure=38, budget=1000)


def test_rules_and_a_selection_limit_the_works():
    rules = {"id": ["RA", "AB", "AC"], "action": ["replace", "reline+parallel", "renew"]}
    designs = size(encrusted(), pipe_rules=rules, selection={"id": ["RA", "AB", "BD"]}, front_size=50).tables["designs"]
    actions = {pipe: set(designs["action"][designs["pipe"] == pipe]) for pipe in set(designs["pipe"])}
    assert actions == {"RA": {"keep", "replace"}, "AB": {"keep", "reline", "parallel"}}


def test_relining_needs_a_price():
    with pytest.raises(InputError, match="'RA' may be relined, but at no known price"):
        size(ring(), catalogue=PRICES, pipe_rules={"id": ["RA"], "action": ["reline"]})


def test_hydraulics_use_the_inner_diameter_and_no_pipe_exceeds_its_class():
    catalogue = {
        "diameter_mm": [160, 160, 250, 250],
        "inner_diameter_mm": [141, 131, 220, 205],
        "max_pressure_m": [60, 100, 60, 100],
        "cost_per_m": [20, 28, 45, 60],
    }
    # D lies so low that only its own pipe sees more than 60 m.
    network = replace(
        ring(), nodes=[node._replace(elevation_m=-25.0) if node.id == "D" else node for node in ring().nodes]
    )
    result = size(network, catalogue=catalogue)
    cheapest = [row for row in records(result.tables["designs"]) if row["solution"] == 1]
    assert [(row["diameter_mm"], row["inner_diameter_mm"]) for row in cheapest] == [(160, 141)] * 4 + [(160, 131)]
    built = solutions_of(network, result.tables["designs"])[1]
    assert [link.diameter_mm for link in built.links] == [141] * 4 + [131]
    assert lowest_pressure(built) == pytest.approx(result.tables["front"]["min_pressure_m"][0], abs=2e-3)


def test_the_gradient_and_a_source_capacity_hold():
    network = ring()
    network.nodes.append(network.nodes[0]._replace(id="S"))
    network.links.append(network.links[0]._replace(id="SC", from_node="S", to_node="C"))
    result = size(network, max_headloss_gradient=2, node_rules={"id": ["S"], "max_supply_lps": [8]})
    for design in solutions_of(network, result.tables["designs"]).values():
        run = simulate(mainsmith.to_wntr(design))
        assert 1000 * run.link["headloss"].iloc[0].max() < 2.001
        assert 1000 * run.link["flowrate"]["SC"][0] < 8.01


def test_the_places_that_fail_are_named_with_a_remedy_that_is_no_lower_limit():
    network = replace(
        ring(), nodes=[node._replace(elevation_m=44.0) if node.id == "D" else node for node in ring().nodes]
    )
    with pytest.raises(NoSolutionError, match="worst at 'D'.* 14 m too high for its source.* booster pump") as raised:
        size(network)
    assert "MIN_PRESSURE" not in str(raised.value)
    table, points = raised.value.places
    assert (table["id"].tolist(), points) == (["D"], [(1300, 300)])


def test_the_report_has_today_on_the_chart_and_the_works(tmp_path):
    mainsmith.save(size(encrusted(), default_action=1, min_pressure=38), tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Today&#x27;s network", "Works list", "Relined", "Install year", "Mean water age"):
        assert words in report
    assert (tmp_path / "works.csv").is_file()


@needs_shared
def test_gesslers_problem():
    tables = {
        name: SHARED / "renewal" / f"{name}.csv" for name in ("catalogue", "loadings", "node_rules", "pipe_rules")
    }
    result = size(SHARED / "renewal" / "network.inp", min_pressure=35.22, evaluations=60_000, **tables)
    assert np.round(result.figures["least_cost"]) == 1_750_103
