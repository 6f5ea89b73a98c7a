from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mainsmith
from mainsmith.engine.runtime.budget import Budget
from mainsmith.engine.studies.sizing.fire_floor import FireFloor
from mainsmith.engine.studies.sizing.first_screen import first_screen
from mainsmith.engine.studies.sizing.problem import build_problem
from mainsmith.engine.studies.sizing.settings import DesignSettings
from mainsmith.engine.studies.sizing.shortlist import Shortlist
from mainsmith.tests.checker import Checker
from mainsmith.tests.support import PRICES, Log, random_network, ring, solutions_of


def size(network, **settings):
    return mainsmith.design(network, **{"catalogue": PRICES, "evaluations": 12_000, "front_size": 4, **settings})


def judged(folder, today, proposals, **settings):
    mainsmith.write_inp(today, folder / "today.inp")
    checker = Checker(folder / "today.inp", **settings)
    for network in proposals:
        mainsmith.write_inp(network, folder / "proposed.inp")
        yield checker.judge(folder / "proposed.inp")


def test_the_cheapest_fire_safe_design_is_that_of_brute_force(tmp_path):
    network, cost = ring(), size(ring(), fire_flow=30).figures["least_cost"]
    lengths, price = np.array([link.length_m for link in network.links]), dict(zip(*PRICES.values()))
    # The main carries 60 L/s in a fire, which rules out its smallest sizes.
    designs = [
        sizes for sizes in product((200, 300), *[price] * 4) if lengths @ [price[size] for size in sizes] <= cost
    ]
    networks = (
        replace(network, links=[link._replace(diameter_mm=float(size)) for link, size in zip(network.links, sizes)])
        for sizes in designs
    )
    safe = [
        sizes for sizes, found in zip(designs, judged(tmp_path, network, networks, fire_flow=30)) if not found.faults()
    ]
    assert min(lengths @ [price[size] for size in sizes] for sizes in safe) == cost


@pytest.mark.parametrize("seed, headloss", [(0, "H-W"), (1, "D-W"), (2, "C-M")])
def test_no_design_loses_a_hydrant_and_assess_agrees(tmp_path, seed, headloss):
    network = random_network(seed, 5, headloss, fittings=True)
    result = size(network, fire_flow=30)
    found = judged(tmp_path, network, solutions_of(network, result.tables["designs"]).values(), fire_flow=30)
    assert not any(findings.faults() for findings in found)
    assert result.figures["least_cost"] < 0.9 * result.figures["today_cost"]
    assessed = mainsmith.assess(network, solutions=result.tables["designs"], fire_flow=30)
    assert not assessed.tables["indicators"]["lost_hydrants"].any()


def test_a_run_without_fire_says_what_it_would_lose(tmp_path):
    network = random_network(0)
    result = size(
        network, catalogue={"diameter_mm": [50, 80, 200], "cost_per_m": [10, 15, 90]}, front_size=2, budget=2e5
    )
    (found,) = judged(tmp_path, network, [result.network], fire_flow=25)
    assert result.figures["hydrants_lost"] == len(found.hydrants_lost) > 0
    assert f"it would lose {len(found.hydrants_lost)} of the" in result.finding
    assert "Set FIRE_FLOW" in result.finding
    assert any("50 mm, is too small to carry a hydrant" in text for text in result.assumptions)


def test_hydrants_along_pipes_have_their_own_flows_and_the_rule_can_ask_more_than_today():
    network = replace(
        ring(), links=[link._replace(diameter_mm=100.0) if link.id == "BD" else link for link in ring().links]
    )
    hydrants = {"id": ["H"], "pipe": ["BD"], "position": [0.5], "required_flow_lps": [55]}
    no_worse, passing = (size(network, hydrants=hydrants, fire_rule=rule) for rule in (0, 1))
    spur = [result.tables["designs"]["diameter_mm"][4] for result in (no_worse, passing)]
    assert spur[0] < spur[1]
    assert "nine tenths of today's flow" in no_worse.finding
    assert "nine tenths" not in passing.finding


@pytest.mark.parametrize("headloss", ["H-W", "D-W"])
def test_a_reading_predicts_the_effect_of_each_step(headloss):
    problem = build_problem(random_network(1, 4, headloss), DesignSettings(catalogue=PRICES, fire_flow=30), Log())
    floor = FireFloor(Shortlist(problem, first_screen(problem.menu, problem.standard)), np.random.default_rng(1))
    design, fire = floor.design, floor.fires[0]
    steps = np.column_stack([design.clip(min=1) - 1, (design + 1).clip(max=3)]).astype(np.int64)
    reading = floor.read_fire(fire, design, steps, Budget(1).cancelled)
    predicted, actual = [], []
    for gene, side in product(range(len(design)), range(2)):
        stepped = np.where(np.arange(len(design)) == gene, steps[:, side], design).astype(np.uint8)
        actual.append(floor.read_fire(fire, stepped, steps, bool).margin[:, 0] - reading.margin[:, 0])
        predicted.append((reading.change[:, 0, :, side] * (reading.group[:, 0] == gene)).sum(axis=1))
    assert np.abs(actual).max() > 5
    assert np.array(predicted) == pytest.approx(np.array(actual), rel=0.35, abs=0.25)
