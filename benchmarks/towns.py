"""Sectorizing real models with fire and water age held. Reports go to `.build/towns`, for their maps."""

from __future__ import annotations

from pathlib import Path

from ..engine import api
from ..engine.network.model import DAY_S
from .cases import SHARED
from .measuring import header, row, timed
from .plans import greatest_saver, judged

ROOT = Path(__file__).resolve().parents[1]
TOWN = ROOT / "examples" / "town.inp"
NETWORKS = (TOWN, *(SHARED / "networks" / f"{name}.inp" for name in ("Net3_trace", "ky4", "d-town", "KL", "L-TOWN")))
HELD = {"fire_flow": 16, "max_age_increase": 24}
CONTROLS = {"None": {}, "Modulated": {"pressure_control": 2, "demand_includes_leakage": True, "sources_metered": False}}


def run(seconds: float = 60) -> None:
    header("Network", "Valves", "Time in all", "Plans", "Most inlets", "Cut, recommended", "Cut, best", "Checker")
    for path in NETWORKS:
        network = api.read_inp(path)
        if path.stem == "ky4":  # it is published as one steady moment
            network.operations.times["DURATION"] = DAY_S
        for control, settings in CONTROLS.items():
            result, taken = timed(api.sectorize, network, time_limit=seconds, **HELD, **settings)
            api.save(result, ROOT / ".build" / "towns" / f"{path.stem}-{control.lower()}")
            verdicts = judged(network, result, (result.solution, greatest_saver(result)))
            counts = result.figures["solution_count"], result.tables["dmas"]["feeds"].max()
            faults = ", ".join(name for _, found in verdicts for name in found) or "no fault"
            row(path.stem, control, f"{taken:.0f} s", *counts, *(f"{cut:.1f} %" for cut, _ in verdicts), faults)
