"""Files of EPANET 2.3 mean the same after reading and writing, to 2.3 and, without leakage, to 2.2."""

import numpy as np
import pytest

import mainsmith
from mainsmith.engine.formats.reading import read_network
from mainsmith.engine.formats.tables.network_reader import NetworkTables
from mainsmith.engine.formats.tables.network_writer import link_table, node_table, operations_table
from mainsmith.engine.formats.tables.settings import LayerSettings
from mainsmith.engine.formats.tables.user_table import as_user_table
from mainsmith.engine.hydraulics.batch import PressureDriven, Variants
from mainsmith.engine.hydraulics.epanet.simulation import Simulator
from mainsmith.engine.hydraulics.epanet.steady import EpanetSolver
from mainsmith.engine.hydraulics.epanet.stretch import Stretch
from mainsmith.engine.hydraulics.kernel.solver import KernelSolver
from mainsmith.engine.network.model import freeze
from mainsmith.tests import epanet23
from mainsmith.tests.support import Log, epanet_heads, read_text, simulate

PER_METRE = {"METERS": 1, "FEET": 3.281, "PSI": 1.422, "KPA": 9.81, "BAR": 0.0981}
# A litre a second, a metre and a millimetre in each system.
SYSTEMS = {"LPS": (1, 1, 1), "CMS": (0.001, 1, 1), "CMH": (3.6, 1, 1), "GPM": (15.85, 3.281, 1 / 25.4)}


def model(flow="LPS", pressure="METERS", valve=None, more=""):
    (q, m, mm), p = SYSTEMS[flow], PER_METRE[pressure]
    regulated = f"""[CONTROLS]
LINK v {25 * p} AT TIME 1
LINK side OPEN IF NODE B BELOW {16 * p}
[RULES]
RULE 1
IF JUNCTION V PRESSURE < {26 * p}
AND SYSTEM TIME >= 2.5
AND VALVE v SETTING < {27 * p}
THEN VALVE v SETTING IS {40 * p}
"""
    return f"""[JUNCTIONS]
A 0 0
V 0 0
B {2 * m} {8 * q} day
[RESERVOIRS]
R {70 * m}
[PIPES]
p1 R A {500 * m} {200 * mm} 120
p2 V B {500 * m} {100 * mm} 120
side A B {3000 * m} {50 * mm} 120 0 CLOSED
[VALVES]
v A V {150 * mm} {valve or f"PRV {30 * p}"}
[EMITTERS]
B {0.2 * q}
[PATTERNS]
day 1 0.6 1.2 1 1
[TIMES]
DURATION 4:00
[OPTIONS]
UNITS {flow}
PRESSURE {pressure}
{"" if valve else regulated}
{more}
"""


def assert_means_the_same(tmp_path, text, in_version_22=True):
    network = read_text(tmp_path, text)
    expected = epanet23.heads(tmp_path / "model.inp")
    writers = {"pipes": link_table, "nodes": node_table, "operations": operations_table}
    tables = {role: as_user_table(write(network), role, Log()) for role, write in writers.items()}
    for written in (network, read_network(NetworkTables(tables), LayerSettings(), Log())):
        mainsmith.write_inp(written, tmp_path / "again.inp")
        assert epanet23.heads(tmp_path / "again.inp") == pytest.approx(expected, abs=0.01)
    if in_version_22:
        older = epanet_heads(tmp_path / "again.inp")
        assert {(hour, name): older[3600 * hour][name] for hour, name in expected} == pytest.approx(expected, abs=0.02)
    return network, expected


@pytest.mark.parametrize("pressure", PER_METRE)
@pytest.mark.parametrize("flow", SYSTEMS)
def test_any_pressure_unit_with_any_flow_unit(tmp_path, flow, pressure):
    _, heads = assert_means_the_same(tmp_path, model(flow, pressure))
    assert [heads[hour, "V"] for hour in (0, 1, 4)] == pytest.approx([30, 25, 40], abs=0.05)


@pytest.mark.parametrize("pressure", PER_METRE)
def test_a_heavier_fluid(tmp_path, pressure):
    assert_means_the_same(tmp_path, model("GPM", pressure, more="[OPTIONS]\nSPECIFIC GRAVITY 1.03"))


@pytest.mark.parametrize(
    "valve, more",
    [
        ("PCV 20 30", ""),
        ("PCV 100 30 c", "[STATUS]\nv 30"),
        ("PCV 90 30 c", "[CONTROLS]\nLINK v 25 AT TIME 1\nLINK v OPEN AT TIME 3"),
        ("PCV 90 30 c", "[RULES]\nRULE 1\nIF VALVE v SETTING > 80\nAND SYSTEM TIME > 1.5\nTHEN VALVE v SETTING IS 35"),
    ],
)
def test_positional_valves(tmp_path, valve, more):
    assert_means_the_same(tmp_path, model(valve=valve, more=f"[CURVES]\nc 20 5\nc 50 25\n{more}"))


@pytest.mark.parametrize("leaks", ["p1 12 0.1\np2 5 0.3", "p2 9 0", "p2 0 0.9\nside 1 0"])
@pytest.mark.parametrize("emitter", ["", "[EMITTERS]\nB 0"])
@pytest.mark.parametrize("flow", ["LPS", "GPM"])
def test_pipe_leakage_is_kept_and_every_solver_has_it(tmp_path, flow, emitter, leaks):
    text = model(flow, more=f"{emitter}\n[LEAKAGE]\n{leaks}")
    network, expected = assert_means_the_same(tmp_path, text, in_version_22=False)
    frozen, expected = freeze(network), np.array([[expected[hour, name] for name in "AVB"] for hour in range(5)])
    [steps] = Simulator().steps(frozen, 4 * 3600, 1e-6, with_age=False)
    assert steps.head[steps.time_s % 3600 == 0, :3] == pytest.approx(expected, abs=0.01)
    stretch = Stretch(frozen, PressureDriven(0, np.full(4, 1.0)), 0, 7200).moments(np.zeros(0, int), 1e-6)
    assert np.array([moment.head[:3] for moment in stretch if not moment.time_s % 3600]) == pytest.approx(
        expected[:2], abs=0.01
    )
    start = frozen.at(0)
    variants = Variants(3, demand=np.outer([1, 1.6, 3], start.demand))
    ours, theirs = (solver(start).solve(variants) for solver in (KernelSolver, EpanetSolver))
    assert ours.converged.all()
    assert ours.head == pytest.approx(theirs.head, abs=0.01)
    assert ours.leakage == pytest.approx(start.leak_rates(theirs.head), abs=1e-5)
    if ours.head[0, 2] > 18.1:  # or else a control has opened the side pipe
        assert ours.head[0, :3] == pytest.approx(expected[0], abs=0.01)


def test_a_design_and_a_wntr_model_have_the_pipes_leakage(tmp_path):
    network, expected = assert_means_the_same(tmp_path, model(valve="TCV 1", more="[LEAKAGE]\np2 12 0.3"), False)
    with pytest.warns(UserWarning, match="emitters stand in"):
        assert simulate(mainsmith.to_wntr(network)).node["head"]["B"][0] == pytest.approx(expected[0, "B"], abs=0.01)
    sized = mainsmith.design(network, evaluations=300, front_size=2, threads=1)
    mainsmith.write_inp(sized.network, tmp_path / "sized.inp")
    lowest = min(head - 2 for (_, name), head in epanet23.heads(tmp_path / "sized.inp").items() if name == "B")
    assert sized.tables["front"]["min_pressure_m"][sized.solution - 1] == pytest.approx(lowest, abs=0.02)


def test_wntr_gets_valve_settings_in_kilopascals_right(tmp_path):
    network, expected = assert_means_the_same(tmp_path, model(pressure="KPA"))
    heads = simulate(mainsmith.to_wntr(network)).node["head"]
    assert {(hour, name): heads[name][3600 * hour] for hour, name in expected} == pytest.approx(expected, abs=0.02)
