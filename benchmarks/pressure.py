"""The leakage that modulated valves save with fire held, beside that of lowering every source alike."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import api
from ..engine.hydraulics.batch import Variants
from ..engine.hydraulics.epanet.steady import EpanetSolver
from ..engine.network.elements import Network
from ..engine.network.model import freeze
from .cases import real_model
from .measuring import header, over_seeds, row, spread, verdict
from .plans import as_found, greatest_saver, judged

NETWORKS = "town", "modena", "KL"
SETTINGS: dict[str, Any] = {"fire_flow": 16, "pressure_control": 2, "max_feeds": 0}
MIN_PRESSURE_M, ROUNDS = 20, 8


def baseline_cut(network: Network) -> float:
    """In percent, if all sources are lowered alike in each period of the day until a customer has the minimum."""
    model, leaks = freeze(network), []
    for time_s in model.day_times()[: max(model.duration_s // model.pattern_step_s, 1)]:
        snapshot, rates = model.at(time_s), []
        for _ in range(ROUNDS):
            solved = EpanetSolver(snapshot).solve(Variants())
            rates.append(solved.leakage.sum())
            spare = (solved.head[0] - snapshot.elevation)[snapshot.demand > 0].min() - MIN_PRESSURE_M
            snapshot = replace(snapshot, head=snapshot.head - max(spare, 0))
        leaks.append((rates[0], rates[-1]))
    before, after = np.sum(leaks, axis=0)
    return 100 * (1 - after / before)


def _cuts(name: str, search: dict[str, Any]) -> tuple[float, float, float, list[str]]:
    """The baseline's, the best plan's and the recommended plan's, and the faults of those plans."""
    result = api.sectorize(network := real_model(name), **SETTINGS, **search)
    (best, faults), (chosen, more) = judged(network, result, (greatest_saver(result), result.solution))
    return baseline_cut(as_found(network, result, 0)), best, chosen, [*faults, *more]


def run(seconds: float = 60, seeds: int = 3, threads: int = 2) -> None:
    header("Network", "Sources lowered, %", "Best plan, %", "Recommended plan, %", "Checker")
    for name, runs in over_seeds(_cuts, NETWORKS, seconds, seeds, threads):
        *cuts, faults = zip(*runs)
        row(name, *(spread(each, ".1f") for each in cuts), verdict(faults))
