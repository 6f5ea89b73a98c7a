"""Sectorizing real models with fire and water age held. Reports go to `.build/towns`, for their maps."""

from __future__ import annotations

import time
from typing import Any

from ..engine import api
from .cases import ROOT, real_model
from .measuring import header, row, timed
from .plans import greatest_saver, judged

NETWORKS = "town", "Net3_trace", "ky4", "d-town", "KL", "L-TOWN"
HELD: dict[str, Any] = {"fire_flow": 16, "max_age_increase": 24}
CONTROLS: dict[str, dict[str, Any]] = {
    "None": {},
    "Modulated": {"pressure_control": 2, "demand_includes_leakage": True, "sources_metered": False},
}


def run(seconds: float = 60) -> None:
    api.sectorize(real_model("town"), evaluations=200, front_size=1, **HELD, **CONTROLS["Modulated"])  # compiles
    header("Network", "Valves", "Time", "Cores busy", "Plans", "Most inlets", "Cut, chosen", "Cut, best", "Checker")
    for name in NETWORKS:
        network = real_model(name)
        for control, settings in CONTROLS.items():
            began = time.process_time()
            result, taken = timed(api.sectorize, network, time_limit=seconds, **HELD, **settings)
            spent = f"{taken:.0f} s", f"{(time.process_time() - began) / taken:.1f}"
            api.save(result, ROOT / ".build" / "towns" / f"{name}-{control.lower()}")
            verdicts = judged(network, result, (result.solution, greatest_saver(result)))
            counts = result.figures["solution_count"], result.tables["dmas"]["feeds"].max()
            faults = ", ".join(fault for _, found in verdicts for fault in found) or "no fault"
            row(name, control, *spent, *counts, *(f"{cut:.1f} %" for cut, _ in verdicts), faults)
