import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import mainsmith
from mainsmith.engine.analysis.trial import plan_run, try_today
from mainsmith.engine.hydraulics.batch import PressureDriven, Variants
from mainsmith.engine.hydraulics.epanet.steady import EpanetSolver
from mainsmith.engine.hydraulics.kernel.solver import KernelSolver
from mainsmith.engine.network.elements import Link, Node
from mainsmith.engine.network.model import freeze
from mainsmith.engine.runtime.threads import Workers
from mainsmith.tests.support import PUMPED, Log, epanet_heads, random_network, ring

SOLVERS = (KernelSolver, EpanetSolver)


def assert_agree(snapshot, variants, pressure_driven=None, tolerance=1e-3):
    ours, theirs = (solver(snapshot, pressure_driven).solve(variants) for solver in SOLVERS)
    assert ours.converged.all()
    assert theirs.converged.all()
    assert np.abs(ours.head - theirs.head).max() < tolerance
    assert np.abs(ours.delivered - theirs.delivered).max() < 1e-5
    assert np.abs(ours.hydrant_flow - theirs.hydrant_flow).max() < 1e-5
    return ours


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_pipe_by_hand(solver):
    flow = 0.030
    loss = 10.667 * 500 * flow**1.852 / (120**1.852 * 0.2**4.871)
    assert solver(freeze(ring()).at(0)).solve(Variants()).head[0, 1] == pytest.approx(50 - loss, abs=1e-3)


@pytest.mark.parametrize("headloss", ["H-W", "D-W", "C-M"])
@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_agrees_with_epanet_within_a_millimetre(seed, headloss):
    snapshot = freeze(random_network(seed, 6, headloss, fittings=True)).at(0)
    rng = np.random.default_rng(seed)
    count = 20
    closed = (rng.random((count, snapshot.links)) < 0.3) & snapshot.check_valve
    scale = [rng.uniform(0.8, 1.3, (count, snapshot.links)) for _ in range(2)]
    # The smallest demands make the flow laminar or transitional.
    demand = snapshot.demand * rng.choice([0.03, 0.3, 1], (count, 1))
    assert_agree(snapshot, Variants(count, snapshot.diameter * scale[0], snapshot.roughness * scale[1], closed, demand))


@pytest.mark.parametrize("exponent", [0.5, 1.18])
@pytest.mark.parametrize("seed", range(6))
def test_leaks_hydrants_and_pressure_driven_demand(seed, exponent):
    snapshot, rng = freeze(random_network(seed)).at(0), np.random.default_rng(seed)
    elevation = np.where(np.arange(snapshot.nodes) == 7, 70, snapshot.elevation)
    snapshot = replace(
        snapshot, elevation=elevation, emitter=~snapshot.is_source * 5e-4 / 40**exponent, emitter_exponent=exponent
    )
    variants = Variants(10, hydrant_node=np.arange(10), hydrant_coefficient=rng.uniform(0.005, 0.03, 10))
    solved = assert_agree(snapshot, variants, PressureDriven(5.0, rng.uniform(35, 50, snapshot.nodes)))
    assert (solved.leakage[:, 7] == 0).all()
    assert solved.hydrant_flow[7] == 0
    assert (solved.delivered < snapshot.demand * 0.99).any()


DEVICES = {
    **{
        f"{kind} {setting}": {"valve_type": kind, "setting": setting}
        for kind, settings in {
            "PRV": (20, 90),
            "PSV": (45.9, 10, 60),
            "FCV": (5, 90),
            "TCV": (40,),
            "PBV": (2,),
        }.items()
        for setting in settings
    },
    "GPV": {"valve_type": "GPV", "curve": "loss"},
    "open valve": {"valve_type": "PRV", "setting": 20, "status": "open", "minor_loss": 3.0},
    "power": {"type": "pump", "power_kw": 3.0},
    **{
        f"{curve} at {speed}": {"type": "pump", "curve": curve, "setting": speed}
        for curve in ("one", "three", "many")
        for speed in (1.0, 0.8)
    },
}


@pytest.mark.parametrize("name", DEVICES)
def test_pumps_and_valves(name, tmp_path):
    network = ring()
    details = {"type": "valve", "status": "open" if "type" in DEVICES[name] else "active", **DEVICES[name]}
    network.nodes.append(Node("X", elevation_m=2.0))
    network.links[1:2] = [Link("AX", "A", "X", diameter_mm=150.0, **details), network.links[1]._replace(from_node="X")]
    curves = {
        "loss": [(0, 0), (10, 1), (40, 9)],
        "one": [(30, 8)],
        "three": [(0, 12), (25, 9), (50, 2)],
        "many": [(0, 12), (15, 11), (30, 8), (60, 1)],
    }
    network.operations.curves.update(curves)
    network.operations.options["ACCURACY"] = "0.00001"
    snapshot = freeze(network).at(0)
    solved = assert_agree(snapshot, Variants(4, demand=snapshot.demand * np.array([[1], [0.2], [0.6], [1.6]])))
    mainsmith.write_inp(network, tmp_path / "model.inp")
    assert solved.head[0] == pytest.approx(
        [epanet_heads(tmp_path / "model.inp")[0][node.id] for node in network.nodes], abs=2e-3
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_variant_that_fails_harms_no_other(solver):
    snapshot = freeze(random_network(1)).at(0)
    diameter = snapshot.diameter * np.linspace(0.9, 1.3, 20)[:, None]
    sound = solver(snapshot).solve(Variants(20, diameter))
    diameter[3, 2], diameter[17, 0] = np.nan, 0
    spoilt = solver(snapshot).solve(Variants(20, diameter))
    assert np.flatnonzero(~spoilt.converged).tolist() == [3, 17]
    assert np.abs(spoilt.head - sound.head)[spoilt.converged].max() < 1e-4


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_change_nothing(solver):
    snapshot = freeze(random_network(2)).at(0)
    variants = Variants(100, snapshot.diameter * np.random.default_rng(0).uniform(0.8, 1.2, (100, snapshot.links)))
    with Workers(3) as workers:
        assert (
            np.abs(solver(snapshot).solve(variants, workers).head - solver(snapshot).solve(variants).head).max() < 1e-6
        )


@pytest.mark.parametrize("hour", [0, 9, 15, 23])
def test_a_snapshot_holds_what_tanks_controls_and_rules_have_done(hour):
    model = freeze(mainsmith.read_inp(PUMPED))
    heads = assert_agree(try_today(model, plan_run(model, 1), Log()).snapshot_at(hour * 3600), Variants()).head[0]
    expected = epanet_heads(PUMPED)[hour * 3600]
    assert heads == pytest.approx([expected[node.id] for node in model.network.nodes], abs=5e-3)


def test_without_numba_epanet_does_all_three_jobs_and_the_log_says_so():
    script = f"""
import sys, mainsmith
inp = {str(PUMPED)!r}
results = mainsmith.assess(inp), mainsmith.design(inp, evaluations=400)
results += (mainsmith.sectorize(inp, evaluations=400, tank_tolerance=5),)
told = all("EPANET does every solve" in " ".join(result.assumptions) for result in results)
print("numba" in sys.modules, told, results[0].figures["isolation_satisfaction"])
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=dict(os.environ, MAINSMITH_KERNEL="off"), text=True
    ).split()
    assert printed[:2] == ["False", "True"]
    assert float(printed[2]) == pytest.approx(mainsmith.assess(PUMPED).figures["isolation_satisfaction"], abs=1e-4)
