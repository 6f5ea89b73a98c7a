"""The recommended search against the best-known fronts of 2015."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import api
from ..engine.optimize.pareto import thinned
from ..engine.studies.sizing.settings import DesignSettings
from .cases import SHARED, design_case, refereed
from .measuring import header, over_seeds, row, spread
from .referee import scored

NETWORKS = ("TLN", "HAN", "BLA", "NYT", "FOS", "PES", "MOD", "BIN")
# About as many points as the best-known fronts have. Exeter's designs take longer to check.
FULL_FRONT, FULL_FRONTS = 3000, {"EXN": 600}


def _scores(name: str, search: dict[str, Any]) -> tuple[dict[str, float], dict[str, float]]:
    """Of the full front, and of the part of it that the default FRONT_SIZE would have reported."""
    inp, case = design_case(name)
    tables = api.design(inp, **case, **search, front_size=FULL_FRONTS.get(name, FULL_FRONT)).tables
    points = np.column_stack([tables["front"]["cost"], tables["front"]["network_resilience"]])
    usual = points[thinned(points * (1, -1), DesignSettings.front_size)]
    return refereed(name, tables["designs"]), scored(usual, SHARED / "design" / name)


def run(seconds: float = 60, seeds: int = 3, threads: int = 2, networks: tuple[str, ...] = NETWORKS) -> None:
    header("Network", "Hypervolume ratio", "Matched, %", "Ratio of 200", "Matched, %", "Least cost", "Infeasible")
    for name, runs in over_seeds(_scores, networks, seconds, seeds, threads):
        full, usual = zip(*runs)
        row(
            name,
            spread((score["hypervolume_ratio"] for score in full), ".4f"),
            spread((100 * score["matched"] for score in full), ".1f"),
            f"{np.median([score['hypervolume_ratio'] for score in usual]):.4f}",
            f"{np.median([100 * score['matched'] for score in usual]):.0f}",
            spread(score["least_cost"] for score in full),
            sum(score["infeasible"] for score in full),
        )
