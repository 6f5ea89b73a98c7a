"""Sectorizing real models with fire and water age held. Reports go to `.build/towns`, for their maps."""

from __future__ import annotations

from itertools import product
from typing import Any

from ..engine import api
from .cases import ROOT, real_model
from .measuring import header, over_seeds, row, spread, timed, verdict
from .plans import greatest_saver, judged

NETWORKS = "town", "Net3_trace", "ky4", "d-town", "KL", "L-TOWN"
HELD: dict[str, Any] = {"fire_flow": 16, "max_age_increase": 24}
CONTROLS: dict[str, dict[str, Any]] = {
    "None": {},
    "Modulated": {"pressure_control": 2, "demand_includes_leakage": True, "sources_metered": False},
}


def _sectorized(case: tuple[str, str], search: dict[str, Any]) -> tuple:
    name, control = case
    result, seconds = timed(api.sectorize, network := real_model(name), **HELD, **CONTROLS[control], **search)
    api.save(result, ROOT / ".build" / "towns" / f"{name}-{control.lower()}-{search['seed']}")
    (chosen, faults), (best, more) = judged(network, result, (result.solution, greatest_saver(result)))
    return (
        seconds,
        result.figures["solution_count"],
        result.tables["dmas"]["feeds"].max(),
        chosen,
        best,
        [*faults, *more],
    )


def run(seconds: float = 60, seeds: int = 1, threads: int = 2) -> None:
    header("Network", "Valves", "Seconds in all", "Plans", "Most inlets", "Cut, recommended", "Cut, best", "Checker")
    for case, runs in over_seeds(_sectorized, list(product(NETWORKS, CONTROLS)), seconds, seeds, threads):
        *counts, chosen, best, faults = zip(*runs)
        row(*case, *map(spread, counts), f"{spread(chosen, '.1f')} %", f"{spread(best, '.1f')} %", verdict(faults))
