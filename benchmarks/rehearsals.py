"""What whole runs on the kernel add to a sizing search: the same time with them, and with EPANET's checks alone."""

from __future__ import annotations

from contextlib import nullcontext
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

from ..engine import api
from ..engine.optimize.metrics import hypervolume_ratio
from ..engine.optimize.pareto import nondominated
from ..engine.studies.sizing import search as sizing_search
from .cases import real_model
from .measuring import header, over_seeds, row, spread

NETWORKS = ("ky4", "d-town", "L-TOWN")


def _front(case: tuple[str, bool], search: dict[str, Any]) -> np.ndarray:
    """Cost as a share of today's, and the negative of resilience."""
    name, is_rehearsed = case
    with nullcontext() if is_rehearsed else patch.object(sizing_search, "can_rehearse", return_value=False):
        try:
            result = api.design(real_model(name), **search)
        except api.NoSolutionError:
            return np.zeros((0, 2))
    front = result.tables["front"]
    return np.column_stack([front["cost"] / result.figures["today_cost"], -front["network_resilience"]])


def run(seconds: float = 60, seeds: int = 3, threads: int = 1) -> None:
    header("Network", "Rehearsed", "Designs", "Cheapest", "Hypervolume, of all runs together")
    results = over_seeds(_front, list(product(NETWORKS, (True, False))), seconds, seeds, threads)
    for pair in zip(results, results):
        merged = np.vstack([front for _, fronts in pair for front in fronts])
        for (name, is_rehearsed), fronts in pair:
            volumes = (hypervolume_ratio(front, merged[nondominated(merged)]) if len(front) else 0 for front in fronts)
            cheapest = spread(costs, ".3f") if (costs := [front[:, 0].min() for front in fronts if len(front)]) else ""
            row(name, "yes" if is_rehearsed else "no", spread(map(len, fronts)), cheapest, spread(volumes, ".2f"))
