"""Designs hold at every step of the run, wherever its worst moment is."""

import pytest
import wntr

import mainsmith
from mainsmith.benchmarks.cases import SHARED
from mainsmith.tests.checker import Checker, run_week
from mainsmith.tests.support import PRICES, Log, needs_shared, simulate, solutions_of

TWO_CUSTOMERS = """[JUNCTIONS]
A 0 30 day
B {b_elevation} 10 {b_pattern}
[RESERVOIRS]
R 50 {source_pattern}
[PIPES]
RA R A 800 300 120
AB A B 1500 300 120
[PATTERNS]
day 0.4 1.6 1 0.6
night 2.5 0.1 0.1 0.1
late 0.1 0.1 0.1 0.1 2.5
weekend 0.1 0.1 0.1 0.1 0.1 0.1 2.5 0.1
falls 1 1 1 0.5
[TIMES]
DURATION {hours}
PATTERN TIMESTEP 6
[OPTIONS]
UNITS LPS
"""


def two_customers(b_pattern="day", source_pattern="", hours=24, b_elevation=0):
    return TWO_CUSTOMERS.format(**locals())


def sized(folder, text, log=None, **settings):
    """The result, and an INP file of each design."""
    (today := folder / "today.inp").write_text(text)
    result = mainsmith.design(today, log, **{"catalogue": PRICES, "evaluations": 4000, "front_size": 5, **settings})
    files = []
    for number, network in solutions_of(mainsmith.read_inp(today), result.tables["designs"]).items():
        files.append(folder / f"{number}.inp")
        mainsmith.write_inp(network, files[-1])
    return result, files


@pytest.mark.parametrize(
    "model",
    [
        two_customers("night"),
        two_customers(source_pattern="falls"),
        two_customers("late"),
        two_customers("weekend", hours=48),
    ],
    ids=["night customer", "falling source", "last step", "second day"],
)
def test_the_cheapest_design_is_that_of_brute_force_over_the_run(tmp_path, model):
    result, files = sized(tmp_path, model)
    for file, claimed in zip(files, result.tables["front"]["min_pressure_m"]):
        assert min(run_week(file).lowest.values()) == pytest.approx(claimed, abs=0.01)
    feasible = []
    for first, first_price in zip(*PRICES.values()):
        for second, second_price in zip(*PRICES.values()):
            (file := tmp_path / "tried.inp").write_text(
                model.replace("800 300", f"800 {first}").replace("1500 300", f"1500 {second}")
            )
            feasible += [800 * first_price + 1500 * second_price] * int(min(run_week(file).lowest.values()) >= 20)
    assert result.figures["least_cost"] == min(feasible)


def test_a_customer_whom_no_sizes_help_at_some_hour_is_held_to_today_and_listed(tmp_path):
    result, files = sized(tmp_path, two_customers(source_pattern="falls", b_elevation=8))
    assert any(
        "cannot be kept at all hours at 1 junction" in text and text.endswith("B.") for text in result.assumptions
    )
    assert "or about today's level, at 1 junction listed" in result.finding
    assert [Checker(tmp_path / "today.inp").judge(file).faults() for file in files] == [{}] * len(files)


def test_a_control_on_pressure_acts_on_each_design_of_a_steady_model(tmp_path):
    text = two_customers(hours=0).replace(
        "[PATTERNS]", "second R B 3000 300 120\n[CONTROLS]\nLINK second CLOSED IF NODE A BELOW 45\n[PATTERNS]"
    )
    result, files = sized(tmp_path, text.replace(" day\n", "\n"))
    for file, claimed in zip(files, result.tables["front"]["min_pressure_m"]):
        assert min(run_week(file).lowest.values()) == pytest.approx(claimed, abs=0.01)
        assert claimed >= 20


def test_no_control_opens_a_pipe_that_was_not_laid(tmp_path):
    planned = "second R B 9000 300 120 0 CLOSED\n[CONTROLS]\nLINK second OPEN AT TIME 3\n[PATTERNS]"
    rules = {"id": ["RA", "AB", "second"], "action": ["size", "size", "optional"]}
    result, files = sized(tmp_path, two_customers().replace("[PATTERNS]", planned), pipe_rules=rules)
    assert "second" not in files[0].read_text()
    assert min(run_week(files[0]).lowest.values()) == pytest.approx(
        result.tables["front"]["min_pressure_m"][0], abs=0.01
    )


def test_a_steady_model_may_drain_its_tank_only_half_a_metre_a_day_faster(tmp_path):
    text = two_customers(hours=0).replace("[PATTERNS]", "BT B T 300 200 120\n[TANKS]\nT 44 4 0 8 30 0\n[PATTERNS]")
    result, files = sized(tmp_path, text)

    today, *designs = (
        simulate(wntr.network.WaterNetworkModel(str(file))).node["demand"]["T"][0] * 86_400 / (3.1416 * 15**2)
        for file in (tmp_path / "today.inp", *files)
    )
    assert today - min(designs) <= 0.5
    assert "0.5 m a day faster" in result.finding


def test_days_sets_the_length_of_the_run(tmp_path):
    result, _ = sized(tmp_path, two_customers("weekend", hours=48), Log(), days=1)
    assert "at every step of 24 hours" in result.finding
    assert result.figures["least_cost"] < sized(tmp_path, two_customers("weekend", hours=48))[0].figures["least_cost"]


@needs_shared
@pytest.mark.parametrize(
    "name", ["night-customer", "source-level-falls", "peak-in-last-step", "peak-on-second-day", "tank-must-refill"]
)
def test_the_models_that_release_1_got_wrong(tmp_path, name):
    _, files = sized(tmp_path, (SHARED / "cases" / "models" / f"{name}.inp").read_text(), catalogue=None)
    assert [Checker(tmp_path / "today.inp").judge(file).faults() for file in files] == [{}] * len(files)
