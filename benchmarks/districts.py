"""Both sectorization methods on the published cases, and the speed of their evaluator."""

from __future__ import annotations

import numpy as np

from ..engine import api
from ..engine.analysis.trial import EPANET_ACCURACY
from ..engine.hydraulics.epanet.simulation import Simulator
from ..engine.network.model import DAY_S, freeze
from ..engine.optimize.metrics import hypervolume_ratio
from ..engine.optimize.pareto import nondominated
from .cases import dma_case
from .measuring import header, in_parallel, row, timed

CASES = (("25-node", 3), ("Modena loose", 3), ("Modena tight", 0))
THESIS_EVALUATIONS, SAMPLED_DAYS = 25_000, 1000


def _front(name: str, settings: dict) -> np.ndarray:
    """Total cost, resilience deviation and leakage cut of each plan."""
    inp, case = dma_case(name)
    try:
        front = api.sectorize(inp, **case, **settings).tables["front"]
    except api.NoSolutionError:
        return np.zeros((0, 3))
    return np.column_stack(
        [front[column][1:] for column in ("total_cost", "resilience_deviation", "leakage_cut_percent")]
    )


def _epanet_seconds_per_day(name: str) -> float:
    """In memory, from a compiled loop, at EPANET's default accuracy."""
    model, simulator = freeze(api.read_inp(dma_case(name)[0])), Simulator()

    def days(count: int) -> None:
        for _ in range(count):
            list(simulator.steps(model, DAY_S, EPANET_ACCURACY, False))

    days(1)
    return timed(days, SAMPLED_DAYS)[1] / SAMPLED_DAYS


def run(seconds: float = 60) -> None:
    """Both methods have the same limits, the same time and one thread."""
    _front("25-node", {"evaluations": 200})
    ours = timed(_front, "Modena loose", {"method": 1, "evaluations": THESIS_EVALUATIONS, "threads": 1})[1]
    theirs = THESIS_EVALUATIONS * _epanet_seconds_per_day("Modena loose")
    header("Method 1, 25,000 evaluations", "EPANET, 25,000 days", "Ratio")
    row(f"{ours:.1f} s", f"{theirs:.0f} s", f"{ours / theirs:.3f}")
    header("Case", "MAX_FEEDS", "Best cut, method 0", "Method 1", "Hypervolume, method 0", "Method 1")
    for name, feeds in CASES:
        settings = {"time_limit": seconds, "max_feeds": feeds, "threads": 1}
        fronts = list(in_parallel(_front, [(name, settings | {"method": method}) for method in (0, 1)]))
        merged = np.vstack(fronts)[:, :2]
        best = merged[nondominated(merged)]
        cuts = (f"{front[:, 2].max():.2f} %" if len(front) else "no plan" for front in fronts)
        volumes = (f"{hypervolume_ratio(front[:, :2], best) if len(front) else 0:.3f}" for front in fronts)
        row(name, feeds, *cuts, *volumes)
