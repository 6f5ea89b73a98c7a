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
from .cases import SHARED
from .measuring import header, row
from .plans import as_found, greatest_saver, judged
from .towns import TOWN

NETWORKS = TOWN, SHARED / "dma" / "modena.inp", SHARED / "networks" / "KL.inp"
SETTINGS: dict[str, Any] = {"fire_flow": 16, "pressure_control": 2, "max_feeds": 0}
SEEDS, MIN_PRESSURE_M, ROUNDS = (1, 2, 3), 20, 8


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


def run(seconds: float = 60) -> None:
    header("Network", "Sources lowered", "Best cut, median", "Range", "Cut of the recommended plan", "Checker")
    for path in NETWORKS:
        network, verdicts = api.read_inp(path), []
        for seed in SEEDS:
            result = api.sectorize(network, time_limit=seconds, seed=seed, **SETTINGS)
            verdicts.append(judged(network, result, (greatest_saver(result), result.solution)))
        best, chosen = np.array([[cut for cut, _ in pair] for pair in verdicts]).T
        row(
            path.stem,
            f"{baseline_cut(as_found(network, result, 0)):.1f} %",
            f"{np.median(best):.1f} %",
            f"{best.min():.1f} to {best.max():.1f}",
            f"{np.median(chosen):.1f} %",
            ", ".join(name for pair in verdicts for _, found in pair for name in found) or "no fault",
        )
