"""Each solution of each study, on random models, is written as an INP file and judged by plain EPANET."""

import re

import pytest

import mainsmith
from mainsmith.engine.studies.sizing.settings import METHODS
from mainsmith.tests.checker import Checker
from mainsmith.tests.random_models import random_model
from mainsmith.tests.support import PRICES, Log, solutions_of

HELD = {"fire_flow": 12, "max_age_increase": 12}


def faults_of(result, table, today_inp, folder, held):
    checker = Checker(today_inp, fire_flow=held.get("fire_flow"), with_age=bool(held))
    found = {}
    for number, network in solutions_of(mainsmith.read_inp(today_inp), result.tables[table]).items():
        mainsmith.write_inp(network, folder / "proposed.inp")
        found[number] = checker.judge(folder / "proposed.inp", True).faults(0.5, held.get("max_age_increase", 1e9))
    assert len(found) > 1
    return {number: faults for number, faults in found.items() if faults}


def model_file(folder, seed):
    (folder / "today.inp").write_text(random_model(seed))
    return folder / "today.inp"


@pytest.mark.parametrize("seed", range(6))
def test_designs(tmp_path, seed):
    inp, held = model_file(tmp_path, seed), HELD if seed % 2 else {}
    settings = {"default_action": seed // 4, "evaluations": 12_000, "front_size": 6}
    if seed % 3 < 2 and seed > 0:  # without rules, designs are rehearsed on the kernel
        inp.write_text(re.sub(r"\[RULES][^[]*", "", inp.read_text()))
    result = mainsmith.design(inp, catalogue=PRICES, seed=seed, **settings, **held)
    assert faults_of(result, "designs", inp, tmp_path, held) == {}
    assert result.figures["least_cost"] <= 0.95 * result.figures["today_cost"]
    assert "at every step of 7 days" in result.finding


@pytest.mark.parametrize("method", [1, 2, 7], ids=METHODS.__getitem__)
def test_designs_of_published_methods(tmp_path, method):
    inp = model_file(tmp_path, 10 + method)
    result = mainsmith.design(inp, catalogue=PRICES, method=method, evaluations=2000, front_size=5, **HELD)
    assert faults_of(result, "designs", inp, tmp_path, HELD) == {}


def test_designs_after_a_cancel(tmp_path):
    inp = model_file(tmp_path, 20)
    result = mainsmith.design(inp, Log(cancel_at=0.002), catalogue=PRICES, time_limit=200, front_size=6, fire_flow=12)
    assert result.cancelled
    assert faults_of(result, "designs", inp, tmp_path, {"fire_flow": 12}) == {}


@pytest.mark.parametrize("seed", range(4))
def test_plans(tmp_path, seed):
    inp, held = model_file(tmp_path, seed), HELD if seed % 2 else {}
    inp.write_text(inp.read_text().replace("[END]", "[EMITTERS]\nJ11 0.1\nJ22 0.1\nJ30 0.1\nmeadow 0.1\n[END]"))
    result = mainsmith.sectorize(inp, seed=seed, evaluations=1500, front_size=5, **held)
    assert faults_of(result, "boundaries", inp, tmp_path, held) == {}


def test_the_checker_objects_to_a_starved_network(tmp_path):
    inp = model_file(tmp_path, 0)
    starved = (
        inp.read_text().replace("works J00 400 250", "works J00 400 60").replace("meadow 300 150", "meadow 300 50")
    )
    (tmp_path / "starved.inp").write_text(starved)
    checker = Checker(inp, fire_flow=12)
    assert checker.judge(inp).faults() == {}
    assert {"customers_short", "tanks_drained", "hydrants_lost", "tank_fall_m"} <= set(
        checker.judge(tmp_path / "starved.inp").faults()
    )
